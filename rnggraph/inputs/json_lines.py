"""JSON Lines, or one JSON array: a point is an object, or an array of values."""

import json
import re
from typing import Any

import pyarrow as pa

from rnggraph.errors import InputError
from rnggraph.inputs.frames import columns_of_records
from rnggraph.inputs.names import default_names, quoted
from rnggraph.inputs.objects import column_of
from rnggraph.inputs.options import ReadOptions
from rnggraph.inputs.source import Source

_DECODER = json.JSONDecoder()
BETWEEN_VALUES = r"(?:\s|(?:#|//|```)[^\r\n]*+)*+"  # Comments and Markdown fences, too.
_SPACE = re.compile(BETWEEN_VALUES)


def json_source(content: bytes, options: ReadOptions) -> Source:
    """The table in UTF-8 JSON. A nested object's keys become columns named outer.inner."""
    rows = _values(content.decode())
    if len(rows) == 1 and isinstance(rows[0], list) and rows[0]:
        rows = rows[0] if isinstance(rows[0][0], dict | list) else rows
    records = [_record(row, position, rows[0]) for position, row in enumerate(rows)]
    if not records:
        raise InputError("the file has 0 rows, and at least 1 is needed; check that it was saved")
    columns = columns_of_records(records)
    arrays = [column_of(values, options.decimal) for values in columns.values()]
    names = [name.encode(errors="replace").decode() for name in columns]
    return Source(pa.Table.from_arrays(arrays, names), typed=False)


def _values(text: str) -> list[Any]:
    values = []
    at = 0
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        try:
            value, at = _DECODER.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            line = text.count("\n", 0, getattr(error, "pos", at)) + 1
            raise InputError(
                f"line {line} is not valid JSON ({getattr(error, 'msg', error)}); mend it, or "
                "give --format if this is not JSON"
            ) from None
        values.append(value)
    return values


def _record(row: Any, position: int, first: Any) -> dict[str, Any]:
    if isinstance(row, dict) and isinstance(first, dict):
        return _flat(row, "")
    if isinstance(row, list) and isinstance(first, list) and len(row) == len(first):
        return dict(zip(default_names(len(row)), row, strict=True))
    raise InputError(
        f"row {position + 1} is {quoted(json.dumps(row))}; every row must be an object, or every "
        "row an array of one length"
    )


def _flat(record: dict[str, Any], prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
