"""Reading JSON Lines, or a single JSON value, as a table. Each row is an object or an array."""

import json
import re
from typing import Any

import pyarrow as pa

from rnggraph._runtime.column_names import default_names, listing, quoted
from rnggraph._runtime.limits import check_reading
from rnggraph.errors import InputError
from rnggraph.io.read.content import estimate_count
from rnggraph.io.read.in_memory import column_of, columns_of_records
from rnggraph.io.read.numerals import is_word, missing_markers
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import Source, no_rows_error

_DECODER = json.JSONDecoder()
_MISSING = missing_markers(ReadOptions())
# What may come between two values: white space, comments and Markdown's code fences.
_SKIP = re.compile(r"(?:\s|(?:#|//|```)[^\r\n]*+)*+")
_START = re.compile(_SKIP.pattern.encode() + rb'(\{\s*["}]|\[\s*([\[{\]]|[-0-9"][^\]]*,))')


def looks_like_json(content: bytes) -> bool:
    """Whether text starts as a JSON object or array does. A header such as `[m],[kg]` does not."""
    return bool(_START.match(content[:65536]))


def json_source(content: bytes, options: ReadOptions) -> Source:
    """Read the table in UTF-8 JSON. A nested object's keys become columns named outer.inner."""
    _check_values_fit(content)
    rows = _parse_values(content.decode())
    if len(rows) == 1:
        rows = _document_rows(rows[0])
    if len(rows) > 1 and options.header is not False and _is_header(rows[0]) and len(rows[0]) > 1:
        rows = _rows_as_dicts(rows[0], rows[1:])
    records = [_row_as_dict(row, position, rows[0]) for position, row in enumerate(rows)]
    if not records:
        raise no_rows_error()
    columns = columns_of_records(records)
    arrays = [column_of(values, options.decimal) for values in columns.values()]
    names = [name.encode(errors="replace").decode() for name in columns]
    return Source(pa.Table.from_arrays(arrays, names), typed=False)


def _check_values_fit(content: bytes) -> None:
    """Check the free memory. Each value becomes a Python object, and is held in several lists."""
    values = estimate_count(rb'[,\n]\s*+[-0-9"\[{]', content)
    keys = estimate_count(rb'":', content)
    check_reading(f"JSON of about {values:,} values", 2 * len(content) + 70 * values + 50 * keys)


def _parse_values(text: str) -> list[Any]:
    """Parse a series of JSON values, each of which may be followed by a comma."""
    values = []
    offset = 0
    while (space := _SKIP.match(text, offset)) and (offset := space.end()) < len(text):
        try:
            value, offset = _DECODER.raw_decode(text, offset)
        except (ValueError, RecursionError) as error:
            line = text.count("\n", 0, getattr(error, "pos", offset)) + 1
            raise InputError(
                f"line {line} is not valid JSON ({getattr(error, 'msg', error)}); correct it, "
                "or give --format if this is not JSON"
            ) from None
        values.append(value)
        offset += text.startswith(",", offset)
    return values


def _document_rows(document: Any) -> list[Any]:
    """Find the rows in a single JSON value, in the shapes that pandas and web services write."""
    if isinstance(document, list):
        flat = not any(isinstance(value, dict | list) for value in document)
        return [[value] for value in document] if flat else document
    if not isinstance(document, dict) or not document:
        return [document]
    if _is_header(document.get("columns")) and isinstance(document.get("data"), list):
        return _rows_as_dicts(document["columns"], document["data"])  # pandas' orient="split".
    parts = list(document.values())
    lists = [x for x in parts if isinstance(x, list) and x]
    tables = [x for x in lists if isinstance(x[0], dict)]
    if len(lists) == 1 < len(parts) and isinstance(lists[0][0], list):
        return lists[0]  # {"name": "a", "points": [[1, 2], ...]}
    if len(tables) == 1:
        return tables[0]  # {"count": 2, "items": [{"x": 1}, ...]}
    if all(isinstance(x, list) and len(x) == len(parts[0]) for x in parts):
        # A list for each column.
        return _rows_as_dicts(list(document), list(map(list, zip(*parts, strict=True))))
    if all(isinstance(x, dict) and all(map(str.isdecimal, x)) for x in parts):
        # A dict for each column, keyed by row number: pandas' orient="columns".
        labels = dict.fromkeys(label for column in parts for label in column)
        return _rows_as_dicts(list(document), [[x.get(label) for x in parts] for label in labels])
    if len(parts) > 1 and all(isinstance(x, dict) and x.keys() == parts[0].keys() for x in parts):
        if all(map(str.isdecimal, document)):
            return parts  # pandas' orient="index": {"0": {"x": 1, "y": 2}, ...}
        raise InputError(
            f"the keys {listing(list(document), 3)} may name rows or columns; save an array of "
            "rows, as pandas does with reset_index().to_json(orient='records')"
        )
    return [document]


def _is_header(row: Any) -> bool:
    """Whether a row is an array of distinct words."""
    if not isinstance(row, list) or not all(
        isinstance(x, str) and is_word(x, _MISSING) for x in row
    ):
        return False
    return len(set(row)) == len(row) > 0


def _rows_as_dicts(names: list[str], rows: list[Any]) -> list[dict[str, Any]]:
    for position, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(names):
            raise _row_shape_error(row, position)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _row_as_dict(row: Any, position: int, first: Any) -> dict[str, Any]:
    if isinstance(row, dict) and isinstance(first, dict):
        return _flatten(row, "")
    if isinstance(row, list) and isinstance(first, list) and len(row) == len(first):
        return dict(zip(default_names(len(row)), row, strict=True))
    raise _row_shape_error(row, position)


def _row_shape_error(row: Any, position: int) -> InputError:
    return InputError(
        f"row {position + 1} is {quoted(json.dumps(row))}; every row must be an object, or every "
        "row an array of one length"
    )


def _flatten(record: dict[str, Any], prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= (
            _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
