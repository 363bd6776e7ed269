"""Tables in memory: Arrow, pandas, Polars, and dicts or records of values."""

import json
import sys
from collections.abc import Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrow import from_numpy
from rnggraph.errors import InputError
from rnggraph.io.read.objects import column_of
from rnggraph.io.read.source import Source


def frame_source(data: Any) -> Source | None:
    """The table that `data` is, or None if it is more of an array."""
    if isinstance(data, pa.Table):
        return arrow_source(data)
    # A caller who holds a frame has imported its library, so we never need to.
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
        return columns_source({name: data[name] for name in data.dtype.names})
    if isinstance(data, Mapping):
        return columns_source(data)
    if isinstance(data, list | tuple) and data and all(isinstance(x, Mapping) for x in data):
        return columns_source(columns_of_records(data))
    return None


def arrow_source(table: pa.Table) -> Source:
    """An Arrow table, with the index that pandas may have stored among its columns set apart."""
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
    """A list for each key that any record has, with None where a record lacks it."""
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
    return _column([None if gone else x for x, gone in zip(values, absent, strict=True)])


def columns_source(columns: Mapping[Any, Any]) -> Source:
    """A table from a sequence of values for each name."""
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
    arrays = list(map(_column, columns.values()))
    return Source(pa.Table.from_arrays(arrays, list(map(str, columns))))


def _column(values: Any) -> pa.ChunkedArray:
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return from_numpy(values)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if not isinstance(values, np.ndarray):
        values = values.tolist() if hasattr(values, "tolist") else list(values)
    return column_of(_plain(values))


def _plain(values: Any) -> Any:
    """Python's values for NumPy's. A time in nanoseconds would become an integer."""
    if isinstance(values, list | tuple):
        return list(map(_plain, values))
    if not isinstance(values, np.generic | np.ndarray):
        return values
    if (kind := values.dtype.kind) in "mM":
        values = values.astype(f"{kind}8[us]")
    return _plain(values.tolist()) if kind == "O" else values.tolist()
