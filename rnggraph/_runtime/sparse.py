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


def is_sparse(data: object) -> bool:
    """Whether this is one of SciPy's sparse matrices or arrays."""
    sparse = sys.modules.get("scipy.sparse")  # If it is, then SciPy has been imported.
    return bool(sparse and sparse.issparse(data))


def sparse_rows(matrix: Any) -> SparseRows:
    """A copy of a SciPy matrix. Stored zeros are kept, and repeated entries are added together."""
    csr = matrix.tocsr(copy=True)
    csr.sum_duplicates()
    return SparseRows(
        csr.indptr.astype(np.int64),
        csr.indices.astype(np.int32, copy=False),
        csr.data.astype(np.float64, copy=False),
        int(csr.shape[1]),
    )
