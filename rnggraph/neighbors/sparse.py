"""Distances among sparse rows, which equal those of the same rows made dense, to the last bit.

A column in which both rows are 0 adds nothing to a reduced distance. So adding up the others, in
order, gives the dense sum. That is too slow for all pairs, and a search first rules most of them
out by a lower bound, which needs only the columns that two rows share.
"""

from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xxhash

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.sparse import Matrix, SparseRows, from_entries, sparse_rows
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.neighbors.distances import Space, from_rdist
from rnggraph.neighbors.locations import Locations, find_locations
from rnggraph.neighbors.metrics import HALF, IDENTITY, L1, L2, SQUARE_ROOT
from rnggraph.neighbors.pairwise import ALL, Distances, Rows

# One more norm, the number of columns that differ, and two formulas that make it a share.
_COUNT, _SHARE_OF_ALL, _SHARE_OF_UNION = -1, -1, -2
SPARSE_METRICS = {
    "euclidean": (L2, SQUARE_ROOT),
    "cosine": (L2, HALF),
    "manhattan": (L1, IDENTITY),
    "hamming": (_COUNT, _SHARE_OF_ALL),
    "jaccard": (_COUNT, _SHARE_OF_UNION),
}
# Between these, no square overflows or underflows, so the rows need no scaling by a power of two.
SMALLEST_VALUE, LARGEST_VALUE = 1e-60, 1e60
# Several times the relative error that one term adds to the sums of a bound and of a distance.
_ERROR_PER_TERM = 2.0**-48


def embed_sparse(rows: SparseRows, metric: str) -> tuple[SparseRows, Flags]:
    """Like `embed`. The vectors store no zero, and that of a row which is not usable is empty."""
    owner, usable = rows.rows(), np.ones(rows.shape[0], bool)
    usable[owner[~np.isfinite(rows.values)]] = False
    vectors = rows.where(usable[owner] & (rows.values != 0))
    if metric == "cosine":
        usable &= np.diff(vectors.starts) > 0
        _normalise(vectors)
    elif metric == "jaccard":
        vectors.values[:] = 1
    return vectors, usable


def _normalise(vectors: SparseRows) -> None:
    """Scale each row to length 1 in place, with the same rounding as a dense row."""
    squares = np.zeros(vectors.width)
    for start, stop in pairwise(vectors.starts):
        columns, values = vectors.columns[start:stop], vectors.values[start:stop]
        values /= np.abs(values).max(initial=0)
        squares[columns] = np.square(values)
        values /= np.sqrt(squares.sum())  # NumPy groups the terms of a sum by their positions.
        squares[columns] = 0


def sparse_locations(vectors: SparseRows, usable: Flags) -> Locations:
    """Group equal vectors, by a hash of 128 bits."""
    digests = b"".join(row_digest(vectors, row) for row in range(len(usable)))
    return find_locations(np.frombuffer(digests, np.uint32).reshape(-1, 4).astype(float), usable)


def row_digest(rows: SparseRows, row: int) -> bytes:
    """A hash of the entries that one row stores."""
    entries = slice(*rows.starts[row : row + 2])
    return xxhash.xxh3_128_digest(rows.columns[entries].tobytes() + rows.values[entries].tobytes())


class _Sized(NamedTuple):
    """Vectors, and (n,) their reduced distances from 0. Any that can round are a little too low."""

    vectors: SparseRows
    sizes: Floats


class SparseDistances(Distances):
    """The distances among the vectors from `embed_sparse`, and from new rows to them."""

    def __init__(self, vectors: SparseRows, metric: str) -> None:
        self._metric, self._positions = metric, np.arange(vectors.shape[0])
        self._space = Space(np.empty((0, 0)), *SPARSE_METRICS[metric], 1.0)
        self._own = self._sized(vectors)

    def __len__(self) -> int:
        return len(self._positions)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) the distances between usable rows."""
        return _distances(self._space, self._own, self._at(a), self._own, self._at(b))

    def lower_bounds(self, a: slice) -> Floats:
        """(len(a), n) values that are below the distances by no more than rounding."""
        return _lower_bounds(self._space, self._own, self._at(a), self._transpose, self._own.sizes)

    def exact(self, a: int, b: Counts, bounds: Floats) -> Floats:  # noqa: ARG002
        """(len(b),) the distances from row `a`."""
        return self.between(slice(a, a + 1), b).ravel()

    def from_new(self, X: Matrix, b: Rows = ALL) -> Floats:
        """(q, len(b)) the distances from (q, d) rows. A missing row's are infinite."""
        vectors, usable = embed_sparse(sparse_rows(X), self._metric)
        new, rows = self._sized(vectors), np.arange(len(usable))
        found = _distances(self._space, new, rows, self._own, self._at(b))
        found[~usable] = np.inf
        return found

    def from_new_if_near(self, X: Matrix, b: Indices, k: int, least: Floats) -> Floats:
        """Like `from_new`, but a distance may be given as infinite if it is above two limits.

        They are the row's k-th smallest distance, and its minimum of `max(distance, least)`.
        """
        vectors, usable = embed_sparse(sparse_rows(X), self._metric)
        new, rows, others = self._sized(vectors), np.arange(len(usable)), self._at(b)
        bounds = _lower_bounds(self._space, new, rows, self._transpose, self._own.sizes)[:, b]
        found = np.full(bounds.shape, np.inf)
        for i in rows[usable]:
            exact = partial(_distances, self._space, new, rows[i : i + 1], self._own)
            best = np.maximum(bounds[i], least).argmin()
            tried = np.append(np.argpartition(bounds[i], min(k, len(b)) - 1)[:k], best)
            near = bounds[i] <= max(exact(others[tried]).max(), least[best])
            found[i, near] = exact(others[near])[0]
        return found

    def matrix(self, workers: Workers) -> Floats:
        """(n, n) all the distances. Only those on one side of the diagonal are computed."""
        matrix, blocks = np.empty((len(self), len(self))), row_blocks(len(self), 64)
        parts = workers.map("distances", self._to_earlier, blocks)
        for (start, stop), part in zip(blocks, parts, strict=True):
            matrix[start:stop, :stop], matrix[:stop, start:stop] = part, part.T
        return matrix

    def _to_earlier(self, block: tuple[int, int]) -> Floats:
        return self.between(slice(*block), slice(block[1]))

    def _at(self, rows: Rows) -> Counts:
        return np.ascontiguousarray(self._positions[rows])

    def _sized(self, vectors: SparseRows) -> _Sized:
        if self._space.norm == _COUNT:
            return _Sized(vectors, np.diff(vectors.starts).astype(np.float64))
        with np.errstate(over="ignore"):  # A new row can be of any size.
            terms = np.abs(vectors.values) ** self._space.norm
        sizes = np.bincount(vectors.rows(), terms, vectors.shape[0]).astype(np.float64)
        return _Sized(vectors, sizes * (1 - _ERROR_PER_TERM * (vectors.width + 8)))

    @cached_property
    def _transpose(self) -> SparseRows:
        vectors = self._own.vectors
        order = np.argsort(vectors.columns, kind="stable")
        entries = vectors.columns[order], vectors.rows()[order], vectors.values[order]
        return from_entries(*entries, vectors.shape[::-1])


@kernel
def _distances(space: Space, first: _Sized, a: Counts, second: _Sized, b: Counts) -> Floats:
    found = np.empty((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            rdist = _rdist(space.norm, first.vectors, a[i], second.vectors, b[j])
            sizes = first.sizes[a[i]] + second.sizes[b[j]]
            found[i, j] = _from_rdist(space, rdist, sizes, first.vectors.width)
    return found


@inline
def _rdist(norm: int, first: SparseRows, a: int, second: SparseRows, b: int) -> float:
    i, i_stop = first.starts[a], first.starts[a + 1]
    j, j_stop = second.starts[b], second.starts[b + 1]
    rdist = 0.0
    while i < i_stop and j < j_stop:
        # Multiplying by these avoids a branch that the processor cannot predict.
        in_first = int(first.columns[i] <= second.columns[j])
        in_second = int(second.columns[j] <= first.columns[i])
        rdist += _term(norm, first.values[i] * in_first - second.values[j] * in_second)
        i, j = i + in_first, j + in_second
    for rest in range(i, i_stop):
        rdist += _term(norm, first.values[rest])
    for rest in range(j, j_stop):
        rdist += _term(norm, second.values[rest])
    return rdist


@inline
def _term(norm: int, difference: float) -> float:
    if norm == _COUNT:
        return 1.0 if difference else 0.0
    return abs(difference) if norm == L1 else difference * difference


@inline
def _from_rdist(space: Space, rdist: float, sizes: float, width: int) -> float:
    if space.formula == _SHARE_OF_ALL:
        return rdist / width
    if space.formula == _SHARE_OF_UNION:
        return 2 * rdist / max(sizes + rdist, 1.0)
    return from_rdist(space, rdist)


@kernel
def _lower_bounds(
    space: Space, first: _Sized, a: Counts, transpose: SparseRows, sizes: Floats
) -> Floats:
    """Two rows that share no column are the sum of their sizes apart. Each shared one corrects it.

    No partial sum exceeds twice the sum of the sizes, so their margin covers all the rounding.
    """
    vectors, norm = first.vectors, space.norm
    bounds = np.zeros((len(a), len(sizes)))
    for i in range(len(a)):
        row, size = bounds[i], first.sizes[a[i]]
        for entry in range(vectors.starts[a[i]], vectors.starts[a[i] + 1]):
            column, x = vectors.columns[entry], vectors.values[entry]
            start, stop = transpose.starts[column], transpose.starts[column + 1]
            others, values = transpose.columns[start:stop], transpose.values[start:stop]
            for at in range(len(others)):
                y = values[at]
                row[np.uint32(others[at])] += _term(norm, x - y) - _term(norm, x) - _term(norm, y)
        for other in range(len(row)):
            both = size + sizes[other]
            row[other] = _from_rdist(space, max(both + row[other], 0.0), both, vectors.width)
    return bounds
