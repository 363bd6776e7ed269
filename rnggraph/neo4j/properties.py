"""The input's columns as properties: the names and the types that Neo4j can hold."""

import json
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from rnggraph.errors import InputError
from rnggraph.io.export.tables import free_names

_OURS = ("", "graph", "id", "core")
_OUR_PREFIX = "rng_"
_UNCONVERTIBLE = (pa.ArrowException, OverflowError, ValueError)


def property_names(names: Sequence[str]) -> list[str]:
    """A name that is empty, repeated, ours or kept for us gets `input_` in front."""
    usable = [name.replace("\0", " ") for name in names]
    return free_names(usable, {*_OURS, *(name for name in usable if name.startswith(_OUR_PREFIX))})


def property_values(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """The column in the nearest type that a property can have, or else as text."""
    with suppress(*_UNCONVERTIBLE):
        column = _decoded(column)
    with suppress(*_UNCONVERTIBLE):
        if (native := _native(column)) is not None:
            return native
    with suppress(*_UNCONVERTIBLE):
        return pa.chunked_array([list(map(_text, column.to_pylist()))], pa.large_string())
    try:
        return column.cast(pa.large_string())
    except _UNCONVERTIBLE:
        raise InputError(
            f"the column {name!r} holds {column.type} values that have no form in Neo4j; "
            "convert it to text, or leave it out of the input"
        ) from None


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if types.is_run_end_encoded(column.type):
        return pc.run_end_decode(column)
    return column


def _native(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    kind = column.type
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        item = _plain_type(kind.value_type)
        # A list property cannot hold a null.
        if item is None or pc.list_flatten(column).null_count:
            return None
        # The importer leaves an empty list out, so both kinds of load do.
        is_filled = pc.greater(pc.list_value_length(column), 0)
        return pc.if_else(is_filled, column.cast(pa.large_list(item)), None)
    if (plain := _plain_type(kind)) is not None:
        return column.cast(plain, safe=types.is_integer(kind))
    if (temporal := _temporal_type(kind)) is not None:
        column = column.cast(options=pc.CastOptions(temporal, allow_time_truncate=True))
        column.to_pylist()  # The driver takes Python's dates, which end with the year 9999.
        return column
    return None


def _plain_type(kind: pa.DataType) -> pa.DataType | None:
    if types.is_boolean(kind):
        return pa.bool_()
    if types.is_integer(kind):
        return pa.int64()
    if types.is_floating(kind) or types.is_decimal(kind):
        return pa.float64()
    if kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null()):
        return pa.large_string()
    return None


def _temporal_type(kind: pa.DataType) -> pa.DataType | None:
    if types.is_date(kind):
        return pa.date32()
    if types.is_timestamp(kind):
        return pa.timestamp("us", "+00:00" if kind.tz else None)
    if types.is_time(kind):
        return pa.time64("us")
    return pa.duration("us") if types.is_duration(kind) else None


def _text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=_text)
    return value.hex() if isinstance(value, bytes) else str(value)
