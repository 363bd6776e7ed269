"""The nine public questions, defined once for graphs in memory and in Neo4j.

Each public method checks its arguments, calls an abstract method that a subclass implements, and
shapes the answer. This module must not import numba: a graph in Neo4j does not need it.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arguments import (
    check_min_cluster_size,
    check_mpts,
    check_mpts_list,
    finite_eps,
    is_several,
    whole_number,
)
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import from_numpy
from rnggraph.errors import InputError
from rnggraph.query.ids import Id, Ids, NamedPoints, Points

Listing = tuple[pa.ChunkedArray, NDArray[Any]]
"""The two columns of an answer: some ids, as `id_column` makes them, and a number for each."""

_PAIRS_AT_ONCE = 1 << 16


class Questions(NamedPoints):
    """Questions about which points share a cluster, at which mpts and eps, and why.

    A cluster at (mpts, eps) is a connected component of the points whose core distance is at most
    eps, under the edges whose mutual reachability is at most eps. Every other point is noise. A
    missing row is in no cluster, even at an infinite eps.

    Points are named by id. Ids are the row numbers from 0, unless the graph was built with an
    `id_column`. An unknown id raises `UnknownIdError`.

    In an array over mpts, entry m - 1 is for mpts m. A graph in Neo4j may hold only some values of
    mpts. Such an array then has NaN for the others, and asking for one of them raises `InputError`.
    """

    @property
    @abstractmethod
    def kmax(self) -> int:
        """The largest mpts that the graph was built for."""

    def same_cluster(self, a: Id | Ids, b: Id | Ids, mpts: int, eps: float) -> Any:
        """Whether two points are in the same cluster at (mpts, eps).

        Args:
            a: An id, or an array of ids.
            b: An id, or an array of ids. `a` and `b` are broadcast against each other.
            mpts: From 1 to kmax.
            eps: A distance, in the metric's unit.

        Returns:
            A bool for two single ids, and otherwise an array of bools of the broadcast shape.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.same_cluster(0, 2, mpts=2, eps=2)
            True
            >>> g.same_cluster(0, [1, 5], mpts=2, eps=2).tolist()
            [True, False]
        """
        eps = finite_eps(eps)
        together = self.merge_eps(a, b, self._one_mpts(mpts)) <= eps
        return together if np.ndim(together) else bool(together)

    def merge_eps(self, a: Id | Ids, b: Id | Ids, mpts: int | Iterable[int] | None = None) -> Any:
        """The smallest eps at which two points are in the same cluster, for each mpts.

        It never decreases as mpts grows. For a point and itself it is the core distance. If either
        row is missing it is infinite.

        Args:
            a: An id, or an array of ids.
            b: An id, or an array of ids. `a` and `b` are broadcast against each other.
            mpts: One value or a list of values. The default is all of them.

        Returns:
            (kmax,) for two single ids, and (pairs, kmax) for arrays of ids. With a list of mpts the
            last axis follows the list. With a single mpts that axis is dropped, so that two single
            ids give a float.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.merge_eps(0, 1).tolist()
            [1.0, 1.0, 3.0]
            >>> g.merge_eps(0, [1, 5], mpts=2).tolist()
            [1.0, 7.0]
        """
        chosen = self._held_mpts()
        if mpts is not None:
            chosen = [self._one_mpts(m) for m in check_mpts_list(mpts, self.kmax)]
        first, second = _broadcast_pairs(self._points(a), self._points(b))
        merges = np.empty((first.size, len(chosen)))
        if merges.size:
            merges = self._merge_eps(first.ravel(), second.ravel(), chosen)
        merges = merges.reshape(*first.shape, len(chosen))
        if mpts is not None and not is_several(mpts):
            return merges[..., 0] if first.ndim else float(merges[0])
        return self._over_all_mpts(merges) if mpts is None else merges

    def together_eps(self, ids: Ids) -> Floats:
        """The smallest eps at which all of some points are in one cluster, for each mpts.

        Args:
            ids: One id or more.

        Returns:
            (kmax,) an eps for each mpts.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.together_eps([0, 1, 2]).tolist()
            [2.0, 2.0, 3.0]
        """
        points = self._points(ids).ravel()
        if len(points) == 0:
            raise InputError("ids is empty; name at least one point")
        # All are in one cluster exactly when each is in the cluster of the first.
        blocks = np.split(points, range(_PAIRS_AT_ONCE, len(points), _PAIRS_AT_ONCE))
        held = self._held_mpts()
        merges = [self._merge_eps(points[:1].repeat(len(b)), b, held).max(axis=0) for b in blocks]
        return self._over_all_mpts(np.max(merges, axis=0))

    def cluster_of(self, a: Id, mpts: int, eps: float) -> NDArray[Any]:
        """The points in the same cluster as one point at (mpts, eps).

        Args:
            a: The point's id.
            mpts: From 1 to kmax.
            eps: A distance, in the metric's unit.

        Returns:
            An array of ids in row order, which includes `a`. It is empty if `a` is noise.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.cluster_of(4, mpts=2, eps=2).tolist()
            [3, 4, 5]
        """
        return self._cluster_of(self._point(a), self._one_mpts(mpts), finite_eps(eps))

    def clusters(self, mpts: int, eps: float) -> pa.Table:
        """The cluster of every point at (mpts, eps).

        Args:
            mpts: From 1 to kmax.
            eps: A distance, in the metric's unit.

        Returns:
            A table with the columns `id` and `cluster`, in row order. Clusters are numbered from 0
            by decreasing size, and then by their first row. Noise is -1.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.clusters(mpts=2, eps=1).to_pydict()
            {'id': [0, 1, 2, 3, 4, 5], 'cluster': [0, 0, -1, 1, 1, -1]}
        """
        return _table(self._clusters(self._one_mpts(mpts), finite_eps(eps)), "cluster", np.int64)

    def companions(self, a: Id, eps: float) -> pa.Table:
        """The points that share a cluster with one point at eps, and up to which mpts they do.

        Args:
            a: The point's id.
            eps: A distance, in the metric's unit.

        Returns:
            A table with the columns `id` and `max_mpts`. Each point is in the cluster of `a` at
            every mpts up to its `max_mpts`. The table is sorted by decreasing `max_mpts`, and then
            by row. It leaves out `a`, and the points that are not in its cluster at any mpts.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.companions(0, eps=2).to_pydict()
            {'id': [1, 2], 'max_mpts': [2, 2]}
        """
        return _table(self._companions(self._point(a), finite_eps(eps)), "max_mpts", np.int64)

    def co_membership(self, a: Id, min_cluster_size: int = 5) -> pa.Table:
        """How often, over all mpts, each point gets the same label as one point.

        No eps is needed: the clusters of each mpts are selected by excess of mass, as in `labels`.
        Two points that are both noise do not count as having the same label.

        Args:
            a: The point's id.
            min_cluster_size: The fewest points that a selected cluster may have.

        Returns:
            A table with the columns `id` and `share`, the fraction of all mpts that put the point
            in the cluster of `a`. It is sorted by decreasing `share`, and then by row. It leaves
            out `a`, and the points whose share is 0.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.co_membership(0, min_cluster_size=3).to_pydict()
            {'id': [1, 2], 'share': [1.0, 1.0]}
        """
        min_cluster_size = check_min_cluster_size(min_cluster_size)
        self._require_min_cluster_size(min_cluster_size)
        ids, times = self._co_membership(self._point(a), min_cluster_size)
        return _table((ids, times / len(self._held_mpts())), "share", np.float64)

    def cluster_counts(
        self, eps_values: float | Iterable[float], min_cluster_size: int = 5
    ) -> NDArray[Any]:
        """The number of clusters at every mpts, for each of some values of eps.

        Args:
            eps_values: One eps, or several.
            min_cluster_size: Only clusters with at least this many points count. It may be 1.

        Returns:
            (kmax, len(eps_values)) integers. If the graph holds only some mpts they are floats,
            with NaN for the other mpts.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.cluster_counts([1, 3, 7], min_cluster_size=2).tolist()
            [[2, 2, 1], [2, 2, 1], [0, 2, 1]]
        """
        size = min(whole_number("min_cluster_size", min_cluster_size, at_least=1), 2**62)
        self._require_min_cluster_size(size)
        given: Any = eps_values if is_several(eps_values) else [eps_values]
        levels = np.array([finite_eps(eps, "each of eps_values") for eps in given], np.float64)
        return self._over_all_mpts(self._cluster_counts(levels, size).T).T

    def path(self, a: Id, b: Id, mpts: int) -> pa.Table:
        """A path of edges between two points, which shows why they merge at the eps that they do.

        The largest weight on the path is `merge_eps(a, b, mpts)`. It need not be the shortest path
        with that property.

        Args:
            a: The id of the first point.
            b: The id of the last point.
            mpts: From 1 to kmax.

        Returns:
            A table with the columns `id` and `weight`, and a row for each point on the path. A
            weight is the mutual reachability of the edge from the point before. The first row is
            `a`, with its core distance. The table is empty if `a` or `b` is a missing row.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [10], [11], [13]], kmax=3)
            >>> g.path(0, 3, mpts=1).to_pydict()
            {'id': [0, 1, 2, 3], 'weight': [0.0, 1.0, 2.0, 7.0]}
        """
        path = self._path(self._point(a), self._point(b), self._one_mpts(mpts))
        return _table(path, "weight", np.float64)

    def _one_mpts(self, value: object) -> int:
        mpts = check_mpts(value, self.kmax)
        self._require_mpts(mpts)
        return mpts

    def _over_all_mpts(self, values: NDArray[Any]) -> NDArray[Any]:
        """Widen the last axis from the mpts that the graph holds to all mpts, filling with NaN."""
        if values.shape[-1] == self.kmax:
            return values
        widened = np.full((*values.shape[:-1], self.kmax), np.nan)
        widened[..., np.subtract(self._held_mpts(), 1)] = values
        return widened

    # A graph that holds only some settings overrides these three.

    def _held_mpts(self) -> Sequence[int]:
        """The mpts that the graph can answer for, in increasing order."""
        return range(1, self.kmax + 1)

    def _require_mpts(self, mpts: int) -> None:
        """Refuse an mpts that is from 1 to kmax, but that the graph does not hold."""
        if mpts not in (held := self._held_mpts()):
            raise InputError(
                f"mpts is {mpts}, but the graph holds only {', '.join(map(str, held))}; "
                f"write it again with {mpts} among its mpts"
            )

    def _require_min_cluster_size(self, min_cluster_size: int) -> None:
        """Refuse a `min_cluster_size` that the graph cannot answer for, and say how to add it."""

    # Subclasses implement the rest. The arguments are already checked: points come from `_locate`,
    # the graph holds each mpts, and eps is finite. Rows must be in the public method's order.

    @abstractmethod
    def _merge_eps(self, a: Points, b: Points, mpts: Sequence[int]) -> Floats:
        """(pairs, len(mpts)) the merge eps of two arrays of (pairs,) points. No axis is empty."""

    @abstractmethod
    def _cluster_of(self, a: Any, mpts: int, eps: float) -> NDArray[Any]:
        """The ids in the point's cluster: int64, or objects of type str."""

    @abstractmethod
    def _clusters(self, mpts: int, eps: float) -> Listing:
        """Every point, with its cluster."""

    @abstractmethod
    def _companions(self, a: Any, eps: float) -> Listing:
        """Each companion, with the largest held mpts at which it is in the cluster of `a`."""

    @abstractmethod
    def _co_membership(self, a: Any, min_cluster_size: int) -> Listing:
        """Each point, with the number of held mpts that select it into the cluster of `a`."""

    @abstractmethod
    def _cluster_counts(self, eps_values: Floats, min_cluster_size: int) -> Counts:
        """(held mpts, len(eps_values)) the number of clusters."""

    @abstractmethod
    def _path(self, a: Any, b: Any, mpts: int) -> Listing:
        """Each point on the path, with its weight."""


def _broadcast_pairs(a: Points, b: Points) -> Sequence[Points]:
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
