"""Reading data that is already in memory.

`frame_source` takes data with named columns: Arrow, pandas, Polars, structured arrays, a dict of
columns or a list of dicts. `array_points` takes the rest. `column_of` converts Python values to an
Arrow column, for this module and for the readers of workbooks and JSON.
"""

import datetime as dt
import json
import math
import sys
from collections.abc import Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.arrow import from_flags, from_numpy, from_texts
from rnggraph._runtime.column_names import default_names, find_column
from rnggraph._runtime.limits import check_dense
from rnggraph._runtime.sparse import SparseRows, is_sparse, sparse_rows
from rnggraph.errors import InputError
from rnggraph.io.read.numerals import possible_marks
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import Points, Request, Source
from rnggraph.io.read.tables import table_points

_COMPONENT_TYPES = (int, float, type(None))  # What a list may hold to count as a vector.


def array_points(data: Any, request: Request, options: ReadOptions) -> Points:
    """Read an array, a nested list or a sparse matrix. A 1-dimensional array is one column."""
    if isinstance(data, SparseRows):
        return _sparse_points(data)
    if is_sparse(data):
        if _stays_sparse(data, request, options):
            return _sparse_points(data)
        check_dense(data.shape)
        data = data.toarray()
    array = _as_array(data)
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
        no_attributes = pa.Table.from_arrays([], [])
        as_is = request.keep_float32 and array.dtype == np.float32 and not np.ma.isMA(array)
        coordinates = np.ascontiguousarray(array) if as_is else _as_float64(array)
        return Points(coordinates, np.arange(n, dtype=np.int64), tuple(names), no_attributes)
    # Choosing columns, parsing text and finding missing values are done on a table.
    if array.dtype.kind == "f":
        kind = pa.float32() if array.dtype.itemsize == 4 else pa.float64()
        columns = [from_numpy(column).cast(kind) for column in _as_float64(array).T]
        source = Source(pa.Table.from_arrays(columns, names))
    else:
        source = _dict_source(dict(zip(names, array.T, strict=True)))
    if request.columns is None:
        # Name all the other columns, so that one of words raises an error and is not left out.
        taken = {find_column(names, column) for column in request.names()}
        request = request._replace(columns=[x for j, x in enumerate(names) if j not in taken])
        if not request.columns:
            raise InputError("the data has no column besides its ids or weights; give at least one")
    return table_points(source, request, options)


def _as_array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return data
    try:
        array = np.asarray(data)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in data]
        row = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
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


def _as_float64(array: NDArray[Any]) -> Floats:
    if array.dtype != np.float64 or not array.flags.c_contiguous:
        check_dense(array.shape)
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _stays_sparse(matrix: Any, request: Request, options: ReadOptions) -> bool:
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        return False
    possible = request.keep_sparse and not request.names() and not options.missing
    if not request.precomputed:
        return possible and 0 not in matrix.shape
    n, d = matrix.shape
    if n == d and _has_every_distance(matrix):
        return False
    if not possible:
        raise InputError(
            f"the sparse matrix stores {matrix.nnz} of {n * (n - 1)} distances, which only `build` "
            "takes, and with no named column; if those left out are truly 0, pass matrix.toarray()"
        )
    if n != d:
        raise InputError(
            f"a precomputed matrix must be square, but this has {n} rows and {d} columns; "
            "for coordinates choose another metric"
        )
    return True


def _has_every_distance(matrix: Any) -> bool:
    """Whether a square matrix is complete, but perhaps for a few zeros between equal rows."""
    n = matrix.shape[0]
    if matrix.nnz < n * (n - 1):
        return False
    full = sparse_rows(matrix).dense(absent=-np.inf)
    absent = np.nonzero(np.isneginf(full))
    full[absent] = 0
    pairs = zip(*absent, strict=True)
    return all(
        np.allclose(full[a], full[b], 1e-6, 1e-6 * full[a].max()) for a, b in pairs if a != b
    )


def _sparse_points(matrix: Any) -> Points:
    n, d = matrix.shape
    ids, no_attributes = np.arange(n, dtype=np.int64), pa.Table.from_arrays([], [])
    names = tuple(default_names(d))
    return Points(np.empty((n, 0)), ids, names, no_attributes, sparse=sparse_rows(matrix))


def frame_source(data: Any) -> Source | None:
    """Convert data with named columns to a table. None if the data should be read as an array."""
    if isinstance(data, pa.Table):
        return arrow_source(data)
    # If the data is a frame, its library is already imported. Otherwise importing it wastes time.
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        return _pandas_source(data.to_frame() if data.ndim == 1 else data)
    if polars and isinstance(data, polars.LazyFrame):
        data = data.collect()
    if polars and isinstance(data, polars.Series):
        data = data.to_frame()
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return Source(pa.Table.from_arrays([data], ["x0"]))
    if hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.RecordBatch):
        try:
            return arrow_source(pa.table(data))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(
                f"Arrow cannot take this table ({error}); cast or drop any column of a rare type"
            ) from None
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _dict_source({name: data[name] for name in data.dtype.names})
    if isinstance(data, Mapping) and not is_sparse(data):  # SciPy's DOK format is a dict.
        return _dict_source(data)
    if isinstance(data, list | tuple) and data and all(isinstance(x, Mapping) for x in data):
        return _dict_source(columns_of_records(data))
    return None


def arrow_source(table: pa.Table) -> Source:
    """An Arrow table as a `Source`. Columns that pandas has marked as its index become `index`."""
    try:
        stored = json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]
        labels = [name for name in table.column_names if name in stored]
    except (KeyError, TypeError, ValueError):
        labels = []
    if not labels:
        return Source(table)
    names = ["index" if name == "__index_level_0__" else name for name in labels]
    return Source(table.drop_columns(labels), index=table.select(labels).rename_columns(names))


def columns_of_records(records: Sequence[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """Turn a list of dicts into a dict of lists, with None where a dict lacks a key."""
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def _pandas_source(frame: Any) -> Source:
    columns = [_pandas_column(values) for _, values in frame.items()]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = pa.Table.from_arrays(
        [_pandas_column(level) for level in levels],
        ["index" if level.name is None else str(level.name) for level in levels],
    )
    return Source(pa.Table.from_arrays(columns, list(map(str, frame.columns))), index=index)


def _pandas_column(values: Any) -> pa.Array | pa.ChunkedArray:
    if hasattr(values.dtype, "fill_value"):
        values = np.asarray(values)  # Arrow takes no sparse column.
    try:
        column = pa.array(values, from_pandas=True)
        if not isinstance(column.type, pa.BaseExtensionType):
            return column
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    absent = sys.modules["pandas"].isna(values)
    return _arrow_column([None if na else x for x, na in zip(values, absent, strict=True)])


def _dict_source(columns: Mapping[Any, Any]) -> Source:
    """A table from a dict with a sequence of values for each column."""
    for name, values in columns.items():
        single = not isinstance(values, Sized) or getattr(values, "ndim", 1) == 0
        if single or isinstance(values, str | bytes | Mapping | Set):
            raise InputError(
                f"column {name!r} is of type {type(values).__name__}; give a list or an array of "
                "values for each column, in the order of the rows"
            )
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        raise InputError(f"the columns have {sorted(lengths)} values; give each the same number")
    arrays = list(map(_arrow_column, columns.values()))
    return Source(pa.Table.from_arrays(arrays, list(map(str, columns))))


def _arrow_column(values: Any) -> pa.ChunkedArray:
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return from_numpy(values)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if not isinstance(values, np.ndarray):
        values = values.tolist() if hasattr(values, "tolist") else list(values)
    return column_of(_to_python(values))


def _to_python(values: Any) -> Any:
    """Replace NumPy's arrays and scalars with Python's lists and values, at any depth."""
    if isinstance(values, list | tuple):
        return list(map(_to_python, values))
    if not isinstance(values, np.generic | np.ndarray):
        return values
    if (kind := values.dtype.kind) in "mM":
        values = values.astype(f"{kind}8[us]")  # `tolist` turns nanoseconds into integers.
    return _to_python(values.tolist()) if kind == "O" else values.tolist()


def column_of(values: Sequence[Any], decimal: str | None = None) -> pa.ChunkedArray:
    """Make an Arrow column of Python values, from a dict, a frame, a workbook or JSON.

    It holds booleans, vectors or numbers if all the values but None are of that kind. Otherwise
    it holds text, in which numbers are written with the decimal mark `decimal`.
    """
    kinds = set(map(type, values)) - {type(None)}
    valid = np.array([value is not None for value in values], np.bool_)
    if kinds == {bool}:
        return from_flags(np.array([bool(value) for value in values]), valid)
    if kinds == {list} and all(type(x) in _COMPONENT_TYPES for row in values for x in row or ()):
        # By way of str, an integer too large for a float becomes infinity, and raises no error.
        vectors = [row and [x and float(str(x)) for x in row] for row in values]
        return pa.chunked_array([vectors], pa.list_(pa.float64()))
    if kinds and kinds <= {int, float}:
        dtype, limit = (np.int64, 2**63) if kinds == {int} else (np.float64, 2**53)
        if int not in kinds or all(abs(value) < limit for value in values if type(value) is int):
            filled = [0 if value is None else value for value in values]
            return from_numpy(np.array(filled, dtype), valid)
    return from_texts([text_of(value, decimal) for value in values])


def text_of(value: object, decimal: str | None = None) -> str | None:
    """A value as text. A float is written so that it parses back to the same value."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return None
        text = repr(float(value))
        text += "0" * ("." in text and len(possible_marks(text)) == 2)  # 1.234 could mean 1234.
        return text.replace(".", decimal or ".")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)
