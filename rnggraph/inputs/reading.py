"""The one way in: any supported input, brought to `Points`."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from rnggraph.errors import InputError, MissingFileError
from rnggraph.inputs.buffers import to_floats
from rnggraph.inputs.options import ReadOptions
from rnggraph.inputs.points import Points


def read_points(
    data: Any,
    *,
    columns: Sequence[str | int] | str | None = None,
    id_column: str | int | None = None,
    precomputed: bool = False,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> Points:
    """Bring an array, a table or a path to `Points`."""
    if isinstance(data, str | os.PathLike):
        path = str(data)
        if not os.path.exists(path):  # noqa: PTH110
            raise MissingFileError(f"there is no file {path}; check the path")
        if path.endswith(".npy"):
            data = np.load(path)
        elif path.endswith(".parquet"):
            data = pyarrow.parquet.read_table(path)
        else:
            types = {id_column: pa.string()} if id_column else {}
            data = pyarrow.csv.read_csv(
                path, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
            )
    if not hasattr(data, "__arrow_c_stream__"):
        X = np.ascontiguousarray(data, np.float64)
        names = tuple(f"x{i}" for i in range(X.shape[1]))
        return Points(X, np.arange(len(X)), names, pa.Table.from_arrays([], []))
    table = pa.table(data)
    numeric = [
        field.name
        for field in table.schema
        if pa.types.is_floating(field.type) or pa.types.is_integer(field.type)
    ]
    used = [str(name) for name in columns or numeric if name != id_column]
    for name in [*used, *([id_column] if id_column else [])]:
        if name not in table.column_names:
            raise InputError(f"there is no column {name!r}; choose from {table.column_names}")
    X = np.column_stack([to_floats(table[name]) for name in used])
    ids = np.arange(len(X))
    if id_column:
        values = table[id_column].to_pylist()
        ids = np.array(values, object if isinstance(values[0], str) else np.int64)
    rest = table.select([name for name in table.column_names if name not in [*used, id_column]])
    return Points(X, ids, tuple(used), rest, str(id_column) if id_column else None)
