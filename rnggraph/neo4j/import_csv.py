"""Tables in the dialect of CSV that `neo4j-admin database import` reads."""

import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pyarrow import types

from rnggraph.errors import DataWarning, InputError
from rnggraph.io.export.tables import free_names

# The importer cannot escape what separates the items of a list, so it is one that is rare in text.
_SEPARATOR = "\x1f"
DIALECT = ["--array-delimiter=U+001F", "--multiline-fields=true", "--legacy-style-quoting=false"]

_BRACKETS = str.maketrans("(){}", "[][]")
_TEXT = pa.large_string()


def write_csv(file: Path, roles: dict[str, str], parts: Iterable[pa.Table]) -> None:
    """Write tables of one schema as one file. `roles` gives the headings of special columns."""
    options = pyarrow.csv.WriteOptions(include_header=False)
    with file.open("wb") as stream:
        for number, part in enumerate(parts):
            if not number:
                stream.write(_headings(part.schema, roles).encode())
            cells = list(map(_cells, part.columns, part.column_names))
            pyarrow.csv.write_csv(pa.table(cells, part.column_names), stream, options)


def _headings(schema: pa.Schema, roles: dict[str, str]) -> str:
    keys = dict(zip(schema.names, schema.names, strict=True))
    if unfit := [key for key in keys if key != key.translate(_BRACKETS)]:
        fit = free_names([key.translate(_BRACKETS) for key in unfit], schema.names)
        keys.update(zip(unfit, fit, strict=True))
        warnings.warn(
            "the importer reads round and curly brackets in a name as its own syntax, so "
            + ", ".join(f"{key!r} becomes {keys[key]!r}" for key in unfit),
            DataWarning,
            stacklevel=5,
        )
    headings = [
        roles.get(field.name) or f"{keys[field.name]}:{_type_name(field.type)}" for field in schema
    ]
    return ",".join('"' + heading.replace('"', '""') + '"' for heading in headings) + "\n"


def _type_name(kind: pa.DataType) -> str:
    if types.is_list(kind) or types.is_large_list(kind):
        return _type_name(kind.value_type) + "[]"
    if types.is_timestamp(kind):
        return "datetime" if kind.tz else "localdatetime"
    names = {
        "boolean": types.is_boolean,
        "long": types.is_integer,
        "double": types.is_floating,
        "date": types.is_date,
        "localtime": types.is_time,
        "duration": types.is_duration,
    }
    return next((name for name, holds in names.items() if holds(kind)), "string")


def _cells(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """Values that Arrow writes as Java reads them. It quotes text, and leaves a null empty."""
    kind = column.type
    if types.is_list(kind) or types.is_large_list(kind):
        return pa.chunked_array([_joined(chunk, name) for chunk in column.chunks], _TEXT)
    if types.is_floating(kind) and pc.any(pc.invert(pc.is_finite(column))).as_py():
        text = pc.replace_substring(column.cast(_TEXT), "inf", "Infinity")
        return pc.replace_substring(text, "nan", "NaN")
    if types.is_timestamp(kind):
        text = column.cast(_TEXT)
        return pc.replace_substring(text, " ", "T")
    if types.is_duration(kind):
        return pa.chunked_array([list(map(_duration, column.to_pylist()))], _TEXT)
    return column


def _joined(lists: pa.Array, name: str) -> pa.Array:
    items = _cells(pa.chunked_array([lists.flatten()]), name).cast(_TEXT).combine_chunks()
    if pc.any(pc.match_substring(items, _SEPARATOR)).as_py():
        raise InputError(
            f"a list in the column {name!r} holds the character U+001F, which separates items for "
            "the importer; remove it, or load over Bolt"
        )
    ends = pc.cumulative_sum(pc.list_value_length(lists).fill_null(0).cast(pa.int64()))
    offsets = pa.concat_arrays([pa.array([0], pa.int64()), ends])
    texts = pa.LargeListArray.from_arrays(offsets, items, mask=lists.is_null())
    return pc.binary_join(texts, pa.scalar(_SEPARATOR, _TEXT))


def _duration(length: timedelta | None) -> str | None:
    """In days and seconds, as the driver sends it."""
    if length is None:
        return None
    return f"P{length.days}DT{length.seconds}.{length.microseconds:06}S"
