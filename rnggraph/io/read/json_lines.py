"""JSON Lines, or one JSON array: a point is an object, or an array of values."""

import json
import re
from typing import Any

import pyarrow as pa

from rnggraph._runtime.column_names import default_names, listing, quoted
from rnggraph.errors import InputError
from rnggraph.io.read.content import check_json
from rnggraph.io.read.in_memory import column_of, columns_of_records
from rnggraph.io.read.numerals import is_word, missing_markers
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import Source, no_rows

_DECODER = json.JSONDecoder()
BETWEEN_VALUES = r"(?:\s|(?:#|//|```)[^\r\n]*+)*+"  # Comments and Markdown fences, too.
_MISSING = missing_markers(ReadOptions())
_SPACE = re.compile(BETWEEN_VALUES)


def json_source(content: bytes, options: ReadOptions) -> Source:
    """The table in UTF-8 JSON. A nested object's keys become columns named outer.inner."""
    check_json(content)
    rows = _values(content.decode())
    if len(rows) == 1:
        rows = _document_rows(rows[0])
    if len(rows) > 1 and options.header is not False and _is_header(rows[0]) and len(rows[0]) > 1:
        rows = _named(rows[0], rows[1:])
    records = [_record(row, position, rows[0]) for position, row in enumerate(rows)]
    if not records:
        raise no_rows()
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
        at += text.startswith(",", at)
    return values


def _document_rows(document: Any) -> list[Any]:
    """The rows in a lone JSON value, in the shapes that pandas and web services write."""
    if isinstance(document, list):
        flat = not any(isinstance(value, dict | list) for value in document)
        return [[value] for value in document] if flat else document
    if not isinstance(document, dict) or not document:
        return [document]
    if _is_header(document.get("columns")) and isinstance(document.get("data"), list):
        return _named(document["columns"], document["data"])
    parts = list(document.values())
    lists = [x for x in parts if isinstance(x, list) and x]
    tables = [x for x in lists if isinstance(x[0], dict)]
    if len(lists) == 1 < len(parts) and isinstance(lists[0][0], list):
        return lists[0]
    if len(tables) == 1:
        return tables[0]
    if all(isinstance(x, list) and len(x) == len(parts[0]) for x in parts):
        return _named(list(document), list(map(list, zip(*parts, strict=True))))
    if all(isinstance(x, dict) and all(map(str.isdecimal, x)) for x in parts):
        labels = dict.fromkeys(label for column in parts for label in column)
        return _named(list(document), [[x.get(label) for x in parts] for label in labels])
    if len(parts) > 1 and all(isinstance(x, dict) and x.keys() == parts[0].keys() for x in parts):
        if all(map(str.isdecimal, document)):
            return parts
        raise InputError(
            f"the keys {listing(list(document), 3)} may name rows or columns; save an array of "
            "rows, as pandas does with reset_index().to_json(orient='records')"
        )
    return [document]


def _is_header(row: Any) -> bool:
    if not isinstance(row, list) or not all(
        isinstance(x, str) and is_word(x, _MISSING) for x in row
    ):
        return False
    return len(set(row)) == len(row) > 0


def _named(names: list[str], rows: list[Any]) -> list[dict[str, Any]]:
    for position, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(names):
            raise _misshapen(row, position)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _record(row: Any, position: int, first: Any) -> dict[str, Any]:
    if isinstance(row, dict) and isinstance(first, dict):
        return _flat(row, "")
    if isinstance(row, list) and isinstance(first, list) and len(row) == len(first):
        return dict(zip(default_names(len(row)), row, strict=True))
    raise _misshapen(row, position)


def _misshapen(row: Any, position: int) -> InputError:
    return InputError(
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
