"""Blocks of pairwise distances, under any metric. A caller never needs all n² at once.

`Distances` is the interface, and `Contents.distances` gives the one for a graph's rows. A pair has
one value, to the last bit: in either order, in any block, and in the graph's edges.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import row_blocks
from rnggraph.neighbors.distances import Space, distance_between
from rnggraph.neighbors.formulas import Formula, hashed
from rnggraph.neighbors.metric_params import Params, fit_params
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import Scaling
from rnggraph.neighbors.space import embed, scaled_space

Rows = NDArray[np.integer[Any]] | slice
"""Some rows, by their positions."""

ALL = slice(None)
_DISTANCES_PER_BLOCK = 2**19


def distance_blocks(rows: int, columns: int) -> list[tuple[int, int]]:
    """Blocks of `rows`, each as (start, stop), whose distances to `columns` rows take a few MB."""
    return row_blocks(rows, _DISTANCES_PER_BLOCK // max(columns, 1))


class Distances(ABC):
    """The distances among some rows. They are symmetric, and 0 from a row to itself."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    @abstractmethod
    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) the distances between usable rows. The caller must not change them."""

    def lower_bounds(self, a: slice) -> Floats:
        """(len(a), n) the distances to all rows, or values just below if those are far quicker."""
        return self.between(a)

    def exact(self, a: int, b: Counts, bounds: Floats) -> Floats:  # noqa: ARG002
        """(len(b),) the distances from row `a`, given its (n,) `lower_bounds`."""
        return bounds[b]


class FormulaDistances(Distances):
    """The distances among embedded rows, under a pairwise metric."""

    def __init__(self, vectors: Floats, metric: str, params: Params) -> None:
        self.rows, self.formula = hashed(vectors), Formula(metric, params)
        self.params = params

    def __len__(self) -> int:
        return len(self.rows.hashes)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) the distances."""
        return self.formula(self.rows.take(a), self.rows.take(b))

    def from_vectors(self, vectors: Floats, b: Rows) -> Floats:
        """(q, len(b)) the distances from other embedded rows."""
        return self.formula(hashed(vectors), self.rows.take(b))


def fitted_distances(
    vectors: Floats, counts: Counts, metric: str, given: Params, columns: Sequence[str]
) -> FormulaDistances:
    """The distances among distinct embedded rows, once the metric is fitted and checked on them."""
    distances = FormulaDistances(
        vectors, metric, fit_params(metric, given, vectors, counts, columns)
    )
    distances.formula.check_function(distances.rows)
    return distances


class _NormDistances(Distances):
    """The same, under a metric that has a norm. It overwrites `vectors`."""

    def __init__(self, vectors: Floats, metric: str, columns: Sequence[str]) -> None:
        # `scaled_space` sets a constant column to 0, so new rows must be shifted to match.
        self._origin = np.where((vectors == vectors[0]).all(axis=0), vectors[0], 0.0)
        self._space = scaled_space(vectors, metric, columns)

    def __len__(self) -> int:
        return len(self._space.points)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        return _norm_distances(self._space, self._space.points[a], self._space.points[b])

    def from_vectors(self, vectors: Floats, b: Rows) -> Floats:
        with np.errstate(over="ignore"):
            points = (vectors - self._origin) / self._space.unit
        return _norm_distances(self._space, points, self._space.points[b])


class RowDistances(Distances):
    """The distances among rows of coordinates, and from new rows to them.

    Args:
        coordinates: (n, d) rows as they were given.
        metric: The name of the metric.
        columns: The names of the columns.
        scaling: It is applied to these rows and to new ones.
        present: (n,) which rows count, if not all do.
        params: All the metric's parameters, if it has any.
    """

    def __init__(
        self,
        coordinates: Floats,
        metric: str,
        columns: Sequence[str],
        scaling: Scaling | None = None,
        present: Flags | None = None,
        params: Params | None = None,
    ) -> None:
        self._metric, self._columns, self._scaling = metric, columns, scaling
        vectors, usable = self._embed(coordinates)
        usable = usable if present is None else usable & present
        vectors = np.where(usable[:, None], vectors, vectors[usable.argmax()])
        self._among = (
            FormulaDistances(vectors, metric, params or {})
            if METRICS[metric].pairwise
            else _NormDistances(vectors, metric, columns)
        )

    def __len__(self) -> int:
        return len(self._among)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) the distances between usable rows."""
        return self._among.between(a, b)

    def from_new(self, X: Floats, b: Rows = ALL) -> Floats:
        """(q, len(b)) the distances from (q, d) unscaled rows. A missing row's are infinite."""
        vectors, usable = self._embed(X)
        of_usable = self._among.from_vectors(vectors[usable], b)
        found = np.full((len(X), of_usable.shape[1]), np.inf)
        found[usable] = of_usable
        return found

    def _embed(self, X: Floats) -> tuple[Floats, Flags]:
        rows = (
            np.require(X, np.float64, ["C", "W"])
            if self._scaling is None
            else self._scaling.apply(X)
        )
        return embed(rows, self._metric, self._columns, warn=False)


@kernel
def _norm_distances(space: Space, first: Floats, second: Floats) -> Floats:
    found = np.empty((len(first), len(second)))
    for i in range(len(first)):
        for j in range(len(second)):
            found[i, j] = distance_between(space, first[i], second[j])
    return found
