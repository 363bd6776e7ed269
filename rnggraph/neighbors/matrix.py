"""A precomputed matrix of distances: its checks, and blocks of its entries."""

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats
from rnggraph._runtime.limits import check_matrix
from rnggraph.errors import InputError
from rnggraph.neighbors.pairwise import ALL, Distances, Rows
from rnggraph.neighbors.space import LARGEST_DISTANCE, SMALLEST_DISTANCE

# Matrices from dot products are symmetric, and zero on the diagonal, only to within rounding.
_ROUNDING = 1e-6
_BLOCK = 256


class MatrixDistances(Distances):
    """The entries of a symmetric matrix."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def __len__(self) -> int:
        return len(self._matrix)

    def between(self, a: Rows, b: Rows = ALL) -> Floats:
        """(len(a), len(b)) entries. Two slices give a view."""
        return self._matrix[a if isinstance(a, slice) or isinstance(b, slice) else a[:, None], b]


def checked_matrix(
    given: Floats, weights: Counts | None = None, *, allow_infinity: bool = False
) -> tuple[Floats, Flags]:
    """An exactly symmetric copy, and which rows are usable. A missing row's entries become 0."""
    if given.shape[0] != given.shape[1]:
        raise InputError(
            f"a precomputed matrix must be square, but this has {given.shape[0]} rows and "
            f"{given.shape[1]} columns; for coordinates choose another metric"
        )
    check_matrix(len(given))
    finite = np.isfinite(given)
    if weights is not None:
        finite[weights == 0] = finite[:, weights == 0] = False
    usable = finite.sum(axis=1) - finite.diagonal() > 0
    if weights is not None and not usable.any():
        usable = finite.diagonal() & (weights > 1)  # One row can still be near its own copies.
    del finite
    matrix = np.zeros_like(given)
    np.copyto(matrix, given, where=usable[:, None] & usable)
    for start in range(0, len(matrix), _BLOCK):
        _symmetrise(given, matrix, start, allow_infinity)
    return matrix, usable


def _symmetrise(given: Floats, matrix: Floats, start: int, allow_infinity: bool) -> None:
    """Check a block of rows against the same columns, and put the smaller entry in both."""
    rows, columns = matrix[start : start + _BLOCK], matrix[:, start : start + _BLOCK].T
    diagonal = np.eye(len(rows), len(matrix), k=start, dtype=bool)

    def refuse(wrong: Flags, fault: str) -> None:
        if wrong.any():
            i, j = np.argwhere(wrong)[0] + [start, 0]
            cause = fault.format(mirror=f"[{j}, {i}] is {given[j, i]:.10g}")
            raise InputError(f"entry [{i}, {j}] of the matrix is {given[i, j]:.10g}, {cause}")

    finite = np.isfinite(rows)
    if allow_infinity:
        refuse(np.isnan(rows), "but only a missing row may hold that; give infinity for no edge")
    else:
        refuse(~finite, "but a distance must be finite; a missing row has none that is")
    refuse(
        finite & (rows > LARGEST_DISTANCE), f"above the limit of {LARGEST_DISTANCE:g}; rescale it"
    )
    noise = _ROUNDING * rows.max(axis=1, keepdims=True, where=finite, initial=0)
    refuse(rows < -_ROUNDING * noise, "but a distance cannot be negative")
    refuse(diagonal & (rows > noise), "but the diagonal must be 0; are these similarities?")
    with np.errstate(invalid="ignore"):  # Two infinities differ by NaN, which passes.
        uneven = np.abs(rows - columns) > _ROUNDING * (np.where(finite, np.abs(rows), 0) + noise)
    refuse(uneven, "but entry {mirror}; the matrix must be symmetric")
    rows[:] = np.where(diagonal, 0, np.maximum(np.minimum(rows, columns), 0))
    refuse(
        (rows > 0) & (rows < SMALLEST_DISTANCE),
        f"below the limit of {SMALLEST_DISTANCE:g}; rescale it",
    )
    columns[:] = rows.copy()
