"""The nine questions, defined once for every place where a graph is kept."""

import sys
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arguments import (
    check_eps,
    check_min_cluster_size,
    check_mpts,
    check_mpts_list,
    is_several,
    whole_number,
)
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import from_numpy
from rnggraph.errors import InputError
from rnggraph.query.ids import Id, Ids, NamedPoints, Points

Listing = tuple[pa.ChunkedArray, NDArray[Any]]
"""Some ids, as from `naming.id_column`, and a number for each."""

_PAIRS_AT_ONCE = 1 << 16


class Questions(NamedPoints):
    """Which points share a cluster, at which settings, and why.

    A cluster at (mpts, eps) is a connected component of the points whose core distance is at most
    eps, under the edges whose mutual reachability is at most eps. Points are named by id. A missing
    row is in no cluster, even at an infinite eps.

    A graph may hold only some mpts. Arrays over all mpts then have NaN for the others, and asking
    for one of those is an error.
    """

    @property
    @abstractmethod
    def kmax(self) -> int:
        """The largest mpts that the graph was built for."""

    def same_cluster(self, a: Id | Ids, b: Id | Ids, mpts: int, eps: float) -> Any:
        """Whether a and b share a cluster at (mpts, eps).

        A bool; or (pairs,) bools for arrays of ids, which are broadcast against each other.
        """
        eps = _finite_eps(eps)
        together = self.merge_eps(a, b, self._one_mpts(mpts)) <= eps
        return together if np.ndim(together) else bool(together)

    def merge_eps(self, a: Id | Ids, b: Id | Ids, mpts: int | Iterable[int] | None = None) -> Any:
        """(kmax,) the smallest eps at which a and b share a cluster; entry m - 1 is for mpts m.

        It never falls as mpts grows. For a point and itself it is the core distance, and with a
        missing row it is infinite.

        Args:
            a: an id, or an array of them, which makes the result (pairs, kmax).
            b: the same. Arrays are broadcast against each other.
            mpts: a list picks the entries of the last axis, and a single mpts drops that axis.
        """
        chosen = self._held_mpts()
        if mpts is not None:
            chosen = [self._one_mpts(m) for m in check_mpts_list(mpts, self.kmax)]
        first, second = _paired(self._points(a), self._points(b))
        merges = np.empty((first.size, len(chosen)))
        if merges.size:
            merges = self._merge_eps(first.ravel(), second.ravel(), chosen)
        merges = merges.reshape(*first.shape, len(chosen))
        if mpts is not None and not is_several(mpts):
            return merges[..., 0] if first.ndim else float(merges[0])
        return self._over_all_mpts(merges) if mpts is None else merges

    def together_eps(self, ids: Ids) -> Floats:
        """(kmax,) the smallest eps at which all of `ids` share one cluster."""
        points = self._points(ids).ravel()
        if len(points) == 0:
            raise InputError("ids is empty; name at least one point")
        # All are together exactly when each is with the first.
        blocks = np.split(points, range(_PAIRS_AT_ONCE, len(points), _PAIRS_AT_ONCE))
        held = self._held_mpts()
        merges = [self._merge_eps(points[:1].repeat(len(b)), b, held).max(axis=0) for b in blocks]
        return self._over_all_mpts(np.max(merges, axis=0))

    def cluster_of(self, a: Id, mpts: int, eps: float) -> NDArray[Any]:
        """The ids in a's cluster at (mpts, eps), a included, in row order; none if a is noise."""
        return self._cluster_of(self._point(a), self._one_mpts(mpts), _finite_eps(eps))

    def clusters(self, mpts: int, eps: float) -> pa.Table:
        """A table `id`, `cluster` of every point at (mpts, eps), in row order.

        Clusters count from 0 by falling size, then by first row; noise is -1.
        """
        return _table(self._clusters(self._one_mpts(mpts), _finite_eps(eps)), "cluster", np.int64)

    def companions(self, a: Id, eps: float) -> pa.Table:
        """A table `id`, `max_mpts`: who is with a at eps, for every mpts up to `max_mpts`.

        By falling `max_mpts`, then by row. It leaves out a, and points that are never with it.
        """
        return _table(self._companions(self._point(a), _finite_eps(eps)), "max_mpts", np.int64)

    def co_membership(self, a: Id, min_cluster_size: int = 5) -> pa.Table:
        """A table `id`, `share`: the part of all mpts whose labels put a point in a's cluster.

        By falling `share`, then by row. It leaves out a, and points that are never with it.
        """
        smallest = check_min_cluster_size(min_cluster_size)
        self._require_min_cluster_size(smallest)
        ids, times = self._co_membership(self._point(a), smallest)
        return _table((ids, times / len(self._held_mpts())), "share", np.float64)

    def cluster_counts(
        self, eps_values: float | Iterable[float], min_cluster_size: int = 5
    ) -> NDArray[Any]:
        """(kmax, len(eps_values)) how many clusters have at least `min_cluster_size` points.

        A `min_cluster_size` of 1 counts them all. Integers, unless some mpts need NaN.
        """
        smallest = min(whole_number("min_cluster_size", min_cluster_size, at_least=1), 2**62)
        self._require_min_cluster_size(smallest)
        given: Any = eps_values if is_several(eps_values) else [eps_values]
        levels = np.array([_finite_eps(eps, "each of eps_values") for eps in given], np.float64)
        return self._over_all_mpts(self._cluster_counts(levels, smallest).T).T

    def path(self, a: Id, b: Id, mpts: int) -> pa.Table:
        """A table `id`, `weight`: a chain of edges from a to b whose largest is their merge eps.

        Each weight is the mutual reachability of the edge that reaches its row. The first row is
        a, with its core distance. The table is empty if the two never share a cluster.
        """
        chain = self._path(self._point(a), self._point(b), self._one_mpts(mpts))
        return _table(chain, "weight", np.float64)

    def _one_mpts(self, value: object) -> int:
        mpts = check_mpts(value, self.kmax)
        self._require_mpts(mpts)
        return mpts

    def _over_all_mpts(self, values: NDArray[Any]) -> NDArray[Any]:
        """Widen the last axis from the mpts that are held to all of them."""
        if values.shape[-1] == self.kmax:
            return values
        widened = np.full((*values.shape[:-1], self.kmax), np.nan)
        widened[..., np.subtract(self._held_mpts(), 1)] = values
        return widened

    # A graph that holds only some settings overrides these three.

    def _held_mpts(self) -> Sequence[int]:
        """The mpts that the graph can answer for, rising."""
        return range(1, self.kmax + 1)

    def _require_mpts(self, mpts: int) -> None:
        """Refuse an mpts, from 1 to kmax, that is not held."""
        if mpts not in (held := self._held_mpts()):
            raise InputError(
                f"mpts is {mpts}, but the graph holds only {', '.join(map(str, held))}; "
                f"write it again with {mpts} among its mpts"
            )

    def _require_min_cluster_size(self, min_cluster_size: int) -> None:
        """Refuse a size that the graph cannot answer for, saying how to add it."""

    # The primitives. Their arguments are checked: points come from `_locate`, mpts are held, and
    # eps is finite. Each gives its rows in the order that its question documents.

    @abstractmethod
    def _merge_eps(self, a: Points, b: Points, mpts: Sequence[int]) -> Floats:
        """(pairs, len(mpts)) for (pairs,) points; neither axis is empty."""

    @abstractmethod
    def _cluster_of(self, a: Any, mpts: int, eps: float) -> NDArray[Any]:
        """Ids: int64, or objects of type str."""

    @abstractmethod
    def _clusters(self, mpts: int, eps: float) -> Listing:
        """Every point, with its cluster."""

    @abstractmethod
    def _companions(self, a: Any, eps: float) -> Listing:
        """Each companion, with the largest held mpts at which it is one."""

    @abstractmethod
    def _co_membership(self, a: Any, min_cluster_size: int) -> Listing:
        """Each fellow member, with the number of held mpts at which it is one."""

    @abstractmethod
    def _cluster_counts(self, eps_values: Floats, min_cluster_size: int) -> Counts:
        """(held mpts, len(eps_values))."""

    @abstractmethod
    def _path(self, a: Any, b: Any, mpts: int) -> Listing:
        """Each point of the chain, with its weight."""


def _finite_eps(value: object, name: str = "eps") -> float:
    """Missing rows merge at infinity, so the largest float takes in every point but them."""
    return min(check_eps(value, name), sys.float_info.max)


def _paired(a: Points, b: Points) -> Sequence[Points]:
    if a.shape == b.shape:
        return a, b
    try:
        shape = np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise InputError(
            f"a has the shape {a.shape} and b {b.shape}; give as many ids in each, or a single id"
        ) from None
    return np.broadcast_to(a, shape).copy(), np.broadcast_to(b, shape).copy()


def _table(listing: Listing, name: str, dtype: type[np.generic]) -> pa.Table:
    ids, values = listing
    return pa.Table.from_arrays([ids, from_numpy(values.astype(dtype, copy=False))], ["id", name])
