"""The entry point: recognises the kind of input, and passes it to the right reader."""

import io
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.column_names import Column
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.limits import check_reading
from rnggraph.errors import InputError, LimitError, RnggraphError
from rnggraph.io.read.content import (
    CHECK_EVERY_BYTES,
    NPY_ERRORS,
    content_of,
    damaged_file_error,
    decompress,
    to_utf8,
)
from rnggraph.io.read.delimited import delimited_source
from rnggraph.io.read.in_memory import array_points, arrow_source, frame_source
from rnggraph.io.read.json_lines import json_source, looks_like_json
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import clear_lines
from rnggraph.io.read.source import Points, Request, Source
from rnggraph.io.read.tables import given_weights, table_attributes, table_points

_DETECT_ALL = ReadOptions()

# The first bytes of each binary format.
_SIGNATURES = {
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"ARROW1\x00|\xff\xff\xff\xff": "arrow",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "excel",
}

# The decoded size of a value, by its Parquet type. Any other type counts as one byte, a lower
# bound: Parquet stores even 8-bit integers as INT32.
_DECODED_BYTES = {"DOUBLE": 8, "FLOAT": 4, "INT64": 8, "INT96": 8}


def read_points(
    data: Any,
    *,
    columns: Iterable[Column] | Column | None = None,
    id_column: Column | None = None,
    sample_weight: Any = None,
    precomputed: bool = False,
    keep_float32: bool = False,
    categories: bool | Collection[str] = False,
    keep_sparse: bool = False,
    options: ReadOptions = _DETECT_ALL,
) -> Points:
    """Read an array, a table, a path or an open file as `Points`. The data is never changed.

    Args:
        data: The input, with a row for each point.
        columns: The coordinate columns, by name or position. By default, all the numeric ones.
        id_column: The column, or the pandas index, that holds the ids of the rows.
        sample_weight: A whole number for each row, or the name of a column of them. That column
            stays among the attributes, and is a coordinate only if `columns` names it.
        precomputed: Whether the data is a matrix of distances.
        keep_float32: Whether a float32 array may be returned as it is, to save a copy.
        categories: Whether columns of words are coordinates too, with a number for each word.
            Or the names of the text columns to read in that way, whatever they hold.
        keep_sparse: Whether a sparse matrix may be returned as `Points.sparse`.
        options: Options for reading a file, such as its delimiter. Those left out are detected.
    """
    if not isinstance(options, ReadOptions):
        raise InputError(f"read must be a ReadOptions, not {options!r}")
    weight_column = sample_weight if isinstance(sample_weight, str) else None
    request = Request(_column_list(columns), id_column, precomputed, weight_column)
    request = request._replace(
        keep_float32=keep_float32, categories=categories, keep_sparse=keep_sparse
    )
    with _naming_file_in_errors(data):
        if _is_file(data):
            data = _read_file(data, request, options)
        source = data if isinstance(data, Source) else frame_source(data)
        if source is None:
            points = array_points(data, request, options)
        else:
            points = table_points(source, request, options)
    if sample_weight is None or weight_column is not None:
        return points
    return replace(points, weights=given_weights(sample_weight, len(points.ids)))


def read_verbatim(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """Read a file's table, but leave the cells of a text file as text.

    The result can be given to `read_points` instead of the file. The command line does so to write
    the input's own cells beside the labels, since a pipe cannot be read twice.
    """
    with _naming_file_in_errors(file):
        data = _read_file(file, request._replace(verbatim=True), options)
    return replace(data, file_name=_file_name(file)) if isinstance(data, Source) else data


def read_table(
    data: Any, named: Sequence[Column], options: ReadOptions | None
) -> dict[str, pa.ChunkedArray]:
    """The columns of a table or a file that has no coordinates, typed as attributes are.

    `named` are the columns that the caller will ask for, which may be in a pandas index.
    """
    request, options = Request(None, None, False, verbatim=True), options or _DETECT_ALL
    with _naming_file_in_errors(data):
        source = _read_file(data, request, options) if _is_file(data) else frame_source(data)
        if not isinstance(source, Source):
            raise InputError("the data has no named columns; give a data frame or a table's file")
        return table_attributes(source, request._replace(columns=named), options)


def binary_format(content: bytes) -> str | None:
    """The format that a file's first bytes show, or None for text."""
    return next((kind for start, kind in _SIGNATURES.items() if re.match(start, content)), None)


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


@contextmanager
def _naming_file_in_errors(data: Any) -> Iterator[None]:
    """Put the file's name before each error message, and turn a MemoryError into a LimitError."""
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


def _read_file(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """The table or the array in a path or an open file, which need not be seekable.

    The format is detected from the file's first bytes, because its extension is often wrong.
    """
    content = content_of(file)
    if isinstance(content, str):
        content = content.encode(errors="replace")
        options = replace(options, encoding="utf-8")
    content = decompress(content)
    kind = options.format or binary_format(content)
    if kind == "excel":
        with lazy_import():
            from rnggraph.io.read.workbooks import workbook_source

        return workbook_source(content, request, options)
    if options.sheet is not None:
        raise InputError("a sheet is asked for, but this is not a workbook; leave out --sheet")
    if options.omit and kind in ("npy", "parquet", "arrow"):
        raise InputError(f"lines are to be omitted, but {kind} has no lines; leave out --omit")
    if kind == "npy":
        return _read_npy(content)
    if kind in ("parquet", "arrow"):
        return arrow_source(_read_arrow_table(content, kind))
    if re.match(rb"\x80[\x02-\x05]", content):
        raise InputError("this is a pickle, which could run code; save it as Parquet, CSV or .npy")
    content = to_utf8(content, options.encoding)
    if options.omit:
        content = clear_lines(content, options.omit)
    if kind == "jsonl" or (kind is None and looks_like_json(content)):
        return json_source(content, options)
    return delimited_source(content, request, options)


def _read_npy(content: bytes) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (*NPY_ERRORS, MemoryError) as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "the array holds pickled objects, which could run code; save it as numbers, with "
                "array.astype(float)"
            ) from None
        raise damaged_file_error(".npy", error) from None
    return array


def _read_arrow_table(content: bytes, kind: str) -> pa.Table:
    try:
        table = _read_parquet(content) if kind == "parquet" else _read_ipc(content)
        table.validate(full=True)
    except (MemoryError, RnggraphError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged_file_error(kind.title(), error) from None
    return table


def _read_parquet(content: bytes) -> pa.Table:
    """Check the free memory first: decoded columns can take thousands of times the file's size."""
    with lazy_import():
        from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    metadata = file.metadata
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(j) for group in groups for j in range(group.num_columns))
    size = sum(
        chunk.num_values * _DECODED_BYTES.get(chunk.physical_type, 1)
        for chunk in chunks
        if chunk.physical_type != "BOOLEAN"
    )
    check_reading(f"a table of {metadata.num_rows:,} rows", size)
    return file.read()


def _read_ipc(content: bytes) -> pa.Table:
    """Read an Arrow file or stream batch by batch, checking the free memory on the way.

    The batches may be compressed, and the metadata does not give their decompressed size.
    """
    if content.startswith(b"ARROW1"):
        reader = pa.ipc.open_file(pa.BufferReader(content))
        unread = map(reader.get_batch, range(reader.num_record_batches))
    else:
        reader = unread = pa.ipc.open_stream(pa.BufferReader(content))
    batches = []
    size = checked = 0
    for batch in unread:
        size += batch.get_total_buffer_size()
        if size > checked + CHECK_EVERY_BYTES:
            check_reading(f"a table of {size:,} bytes or more", size)
            checked = size
        batches.append(batch)
    return pa.Table.from_batches(batches, reader.schema)
