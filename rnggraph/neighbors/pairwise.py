"""Blocks of pairwise distances, under any metric. A caller never needs all n² at once.

`Distances` is the interface, and `Contents.distances` gives the one for a graph's rows. A pair has
one value, to the last bit: in either order, in any block, and in the graph's edges.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import row_blocks
from rnggraph.neighbors.distances import Space, distance_between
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


class RowDistances(Distances):
    """The distances among rows of coordinates, and from new rows to them.

    Args:
        coordinates: (n, d) rows as they were given.
        metric: The name of the metric.
        columns: The names of the columns.
        scaling: It is applied to these rows and to new ones.
        present: (n,) which rows count, if not all do.
    """

    def __init__(
        self,
        coordinates: Floats,
        metric: str,
        columns: Sequence[str],
        scaling: Scaling | None = None,
        present: Flags | None = None,
    ) -> None:
        self._metric, self._columns, self._scaling = metric, columns, scaling
        vectors, usable = self._embed(coordinates)
        usable = usable if present is None else usable & present
        vectors = np.where(usable[:, None], vectors, vectors[usable.argmax()])
        # `scaled_space` sets a constant column to 0, so new rows must be shifted to match.
        self._origin = np.where((vectors == vectors[0]).all(axis=0), vectors[0], 0.0)
        self._space = scaled_space(vectors, metric, columns)

    def __len__(self) -> int:
        return len(self._space.points)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) the distances between usable rows."""
        return _norm_distances(self._space, self._space.points[a], self._space.points[b])

    def from_new(self, X: Floats, b: Rows = ALL) -> Floats:
        """(q, len(b)) the distances from (q, d) unscaled rows. A missing row's are infinite."""
        vectors, usable = self._embed(X)
        with np.errstate(over="ignore", invalid="ignore"):
            points = (vectors - self._origin) / self._space.unit
        found = _norm_distances(self._space, points, self._space.points[b])
        found[~usable] = np.inf
        return found

    def _embed(self, X: Floats) -> tuple[Floats, Flags]:
        rows = np.require(X, np.float64, "CW") if self._scaling is None else self._scaling.apply(X)
        return embed(rows, self._metric, self._columns, warn=False)


@kernel
def _norm_distances(space: Space, first: Floats, second: Floats) -> Floats:
    found = np.empty((len(first), len(second)))
    for i in range(len(first)):
        for j in range(len(second)):
            found[i, j] = distance_between(space, first[i], second[j])
    return found
