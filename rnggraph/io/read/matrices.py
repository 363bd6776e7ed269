"""Arrays, nested lists and sparse matrices, brought to points."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.column_names import default_names, find_column
from rnggraph._runtime.limits import check_dense
from rnggraph.errors import InputError
from rnggraph.io.read.frames import columns_source
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.points import Points
from rnggraph.io.read.source import Request, Source
from rnggraph.io.read.tables import table_points


def matrix_points(data: Any, request: Request, options: ReadOptions) -> Points:
    """Points from anything with rows and no column names. A flat array is one column."""
    sparse = sys.modules.get("scipy.sparse")
    array = _dense(data, request) if sparse and sparse.issparse(data) else _array(data)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise InputError(
            f"the data has shape {array.shape}; reshape it to 2 dimensions, a row for each point"
        )
    if array.dtype.kind not in "biufOUST":
        raise InputError(f"the data holds {array.dtype}; convert it to real numbers")
    n, d = array.shape
    if n and not d:
        raise InputError(f"the data has {n} rows but no columns; give at least one")
    names = default_names(d)
    numeric = array.dtype.kind in "biuf"
    if numeric and not request.names() and not options.missing:
        nothing = pa.Table.from_arrays([], [])
        return Points(_floats(array), np.arange(n, dtype=np.int64), tuple(names), nothing)
    if array.dtype.kind == "f":
        kind = pa.float32() if array.dtype.itemsize == 4 else pa.float64()
        columns = [from_numpy(column).cast(kind) for column in _floats(array).T]
        source = Source(pa.Table.from_arrays(columns, names))
    else:
        source = columns_source(dict(zip(names, array.T, strict=True)))
    if request.columns is None:
        # Every column of an array is a coordinate, so one of words is an error.
        taken = {find_column(names, column) for column in request.names()}
        request = request._replace(columns=[x for at, x in enumerate(names) if at not in taken])
        if not request.columns:
            raise InputError("the data has no column beside its ids or weights; give at least one")
    return table_points(source, request, options)


def _array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return data
    try:
        array = np.asarray(data)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in data]
        row = next((at for at, length in enumerate(lengths) if length != lengths[0]), None)
        if row is None:
            raise InputError("some cells hold sequences; give one number in each") from None
        raise InputError(
            f"row {row + 1} has {lengths[row]} values, but row 1 has {lengths[0]}; give every "
            "row the same number, with NaN for a missing value"
        ) from None
    if not array.ndim:
        raise InputError(
            f"the data is of type {type(data).__name__}; give an array, a table, a path or a file"
        )
    return np.asarray(data, object) if array.dtype.kind == "U" else array


def _floats(array: NDArray[Any]) -> Floats:
    if array.dtype != np.float64 or not array.flags.c_contiguous:
        check_dense(array.shape)
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _dense(matrix: Any, request: Request) -> NDArray[Any]:
    check_dense(matrix.shape)
    if request.precomputed and matrix.ndim == 2:
        n, d = matrix.shape
        if n == d and matrix.nnz < n * (n - 1):
            raise InputError(
                f"the sparse matrix stores {matrix.nnz} of {n * (n - 1)} distances, and every one "
                "is needed; if those left out are truly 0, pass matrix.toarray()"
            )
    return np.asarray(matrix.toarray())
