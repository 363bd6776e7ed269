"""A sparse matrix as plain arrays, which kernels can take and which need no SciPy."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.limits import check_dense


class SparseRows(NamedTuple):
    """An (n, d) matrix with S stored entries, in compressed sparse row (CSR) form.

    Attributes:
        starts: (n + 1,) the position of each row's first entry, and then S.
        columns: (S,) each entry's column. They rise within a row.
        values: (S,) each entry's value.
        width: d.
    """

    starts: Counts
    columns: Indices
    values: Floats
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        """(n, d)."""
        return len(self.starts) - 1, self.width

    def rows(self) -> Indices:
        """(S,) each entry's row."""
        return np.arange(self.shape[0], dtype=np.int32).repeat(np.diff(self.starts))

    def entries(self) -> dict[str, NDArray[Any]]:
        """The columns of a table with one row for each entry, which is how a graph stores them."""
        return {"row": self.rows(), "position": self.columns, "value": self.values}

    def take(self, rows: NDArray[Any]) -> "SparseRows":
        """A copy of some rows, by position."""
        lengths = self.starts[rows + 1] - self.starts[rows]
        starts = np.append(0, lengths.cumsum())
        entries = (self.starts[rows] - starts[:-1]).repeat(lengths) + np.arange(starts[-1])
        return SparseRows(starts, self.columns[entries], self.values[entries], self.width)

    def where(self, kept: Flags) -> "SparseRows":
        """A copy with only some of the entries."""
        starts = np.append(0, kept.cumsum())[self.starts]
        return SparseRows(starts, self.columns[kept], self.values[kept], self.width)

    def dense(self, absent: float = 0.0) -> Floats:
        """The (n, d) array, with `absent` where no entry is stored. It must fit in memory."""
        check_dense(self.shape)
        array = np.full(self.shape, absent)
        array[self.rows(), self.columns] = self.values
        return array


Matrix = Floats | SparseRows


def take_rows(matrix: Matrix, rows: slice | NDArray[Any]) -> Any:
    """Some rows of a matrix, in the same form."""
    if isinstance(matrix, SparseRows):
        return matrix.take(
            np.arange(*rows.indices(matrix.shape[0])) if isinstance(rows, slice) else rows
        )
    return matrix[rows]


def as_dense(matrix: Matrix, absent: float = 0.0) -> Floats:
    """An array as it is, or `SparseRows.dense`."""
    return matrix.dense(absent) if isinstance(matrix, SparseRows) else matrix


def from_entries(
    rows: NDArray[Any], columns: NDArray[Any], values: Floats, shape: tuple[int, ...]
) -> SparseRows:
    """The matrix of some entries, which are in order of row and then of column."""
    starts = np.searchsorted(rows, np.arange(shape[0] + 1))
    return SparseRows(starts, columns.astype(np.int32), values.astype(np.float64), shape[1])


def is_sparse(data: object) -> bool:
    """Whether this is one of SciPy's sparse matrices or arrays."""
    sparse = sys.modules.get("scipy.sparse")  # If it is, then SciPy has been imported.
    return bool(sparse and sparse.issparse(data))


def sparse_rows(matrix: Any) -> SparseRows:
    """A copy of an array or a SciPy matrix, whose zeros are kept if it stores them."""
    if isinstance(matrix, SparseRows):
        return matrix
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return from_entries(rows, columns, matrix[rows, columns], matrix.shape)
    csr = matrix.tocsr(copy=True)
    csr.sum_duplicates()
    return SparseRows(
        csr.indptr.astype(np.int64),
        csr.indices.astype(np.int32, copy=False),
        csr.data.astype(np.float64, copy=False),
        int(csr.shape[1]),
    )
