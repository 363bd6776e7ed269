"""The one way in: any supported input, brought to `Points`."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.column_names import Column
from rnggraph.errors import InputError, LimitError, RnggraphError
from rnggraph.io.read.content import (
    NPY_FAILURES,
    check_parquet,
    content_of,
    damaged,
    decompress,
    gathered,
    to_utf8,
)
from rnggraph.io.read.delimited import delimited_source
from rnggraph.io.read.in_memory import arrow_source, frame_source, matrix_points
from rnggraph.io.read.json_lines import BETWEEN_VALUES, json_source
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import blanked
from rnggraph.io.read.source import Points, Request, Source
from rnggraph.io.read.tables import given_weights, table_points

# MERGED io.read.files:
# Files and streams: unpacked, and told apart by their bytes, since names often mislead.


_SIGNATURES = {
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"ARROW1\x00|\xff\xff\xff\xff": "arrow",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "excel",
}
_JSON = re.compile(BETWEEN_VALUES.encode() + rb'(\{\s*["}]|\[\s*([\[{\]]|[-0-9"][^\]]*,))')


def read_file(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """The table or the array in a path or an open file, which need not be seekable."""
    content = content_of(file)
    if isinstance(content, str):
        content = content.encode(errors="replace")
        options = replace(options, encoding="utf-8")
    content = decompress(content)
    kind = options.format or next(
        (kind for signature, kind in _SIGNATURES.items() if re.match(signature, content)), None
    )
    if kind == "excel":
        from rnggraph.io.read.workbooks import workbook_source

        return workbook_source(content, request, options)
    if options.sheet is not None:
        raise InputError("a sheet is asked for, but this is not a workbook; leave out --sheet")
    if options.omit and kind in ("npy", "parquet", "arrow"):
        raise InputError(f"lines are to be omitted, but {kind} has no lines; leave out --omit")
    if kind == "npy":
        return _npy_array(content)
    if kind in ("parquet", "arrow"):
        return arrow_source(_arrow_table(content, kind))
    if re.match(rb"\x80[\x02-\x05]", content):
        raise InputError("this is a pickle, which could run code; save it as Parquet, CSV or .npy")
    content = to_utf8(content, options.encoding)
    if options.omit:
        content = blanked(content, options.omit)
    if kind == "jsonl" or (kind is None and _JSON.match(content[:65536])):
        return json_source(content, options)
    return delimited_source(content, request, options)


def _npy_array(content: bytes) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (*NPY_FAILURES, MemoryError) as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "the array holds pickled objects, which could run code; save it as numbers, with "
                "array.astype(float)"
            ) from None
        raise damaged(".npy", error) from None
    return array


def _arrow_table(content: bytes, kind: str) -> pa.Table:
    stream = pa.BufferReader(content)
    try:
        if kind == "parquet":
            from pyarrow.parquet import ParquetFile

            file = ParquetFile(stream)
            check_parquet(file.metadata)
            table = file.read()
        else:
            opener = pa.ipc.open_file if content.startswith(b"ARROW1") else pa.ipc.open_stream
            table = _all_batches(opener(stream))
        table.validate(full=True)
    except (MemoryError, RnggraphError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(kind.title(), error) from None
    return table


def _all_batches(reader: Any) -> pa.Table:
    """Feather is compressed a batch at a time, and does not say what they unpack to."""
    if isinstance(reader, pa.ipc.RecordBatchFileReader):
        batches = map(reader.get_batch, range(reader.num_record_batches))
        return pa.Table.from_batches(gathered(batches), reader.schema)
    return pa.Table.from_batches(gathered(reader), reader.schema)


_DETECT = ReadOptions()


def read_points(
    data: Any,
    *,
    columns: Iterable[Column] | Column | None = None,
    id_column: Column | None = None,
    sample_weight: Any = None,
    precomputed: bool = False,
    options: ReadOptions = _DETECT,
) -> Points:
    """Bring an array, a table, a path or an open file to `Points`. The data is never changed.

    Args:
        data: The input, with a row for each point.
        columns: The coordinate columns, by name or position. By default, all the numeric ones.
        id_column: The column, or the pandas index, that names the rows.
        sample_weight: A whole number for each row, or the name of a column of them. That column
            stays among the attributes, and is a coordinate only if `columns` names it.
        precomputed: Whether the coordinates are a matrix of distances.
        options: Whatever about a file is not to be detected.
    """
    if not isinstance(options, ReadOptions):
        raise InputError(f"read must be a ReadOptions, not {options!r}")
    weight_column = sample_weight if isinstance(sample_weight, str) else None
    request = Request(_column_list(columns), id_column, precomputed, weight_column)
    with _reading(data):
        points = _points(
            read_file(data, request, options) if _is_file(data) else data, request, options
        )
    if sample_weight is None or weight_column is not None:
        return points
    return replace(points, weights=given_weights(sample_weight, len(points.ids)))


def read_verbatim(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """A file's table with each cell as it was typed. `read_points` takes it in the file's place."""
    with _reading(file):
        data = read_file(file, request._replace(verbatim=True), options)
    return replace(data, file_name=_file_name(file)) if isinstance(data, Source) else data


@contextmanager
def _reading(data: Any) -> Iterator[None]:
    """Make whatever goes wrong name the file."""
    name = _file_name(data)
    try:
        yield
    except (InputError, LimitError) as error:
        if name:
            error.args = (f"{name}: {error}",)
        raise
    except MemoryError:
        raise LimitError(
            f"reading {name or 'the data'} ran out of memory; use fewer rows or columns"
        ) from None


def _is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None))


def _file_name(data: Any) -> str | None:
    if isinstance(data, Source):
        return data.file_name
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    name = getattr(data, "name", None) if _is_file(data) else None
    return name if isinstance(name, str) else None


def _points(data: Any, request: Request, options: ReadOptions) -> Points:
    source = data if isinstance(data, Source) else frame_source(data)
    if source is None:
        return matrix_points(data, request, options)
    return table_points(source, request, options)


def _column_list(columns: Iterable[Column] | Column | None) -> list[Column] | None:
    if columns is None:
        return None
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        return [columns]
    if not (wanted := list(columns)):
        raise InputError("columns is empty; name at least one, or leave it out to use them all")
    if any(isinstance(column, bool) for column in wanted):
        raise InputError("columns holds True or False; give names or positions, not a mask")
    return wanted
