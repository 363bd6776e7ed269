"""Python values of mixed types, from a workbook, JSON or a frame, as one Arrow column."""

import datetime as dt
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrow import from_flags, from_numpy, from_texts
from rnggraph.io.read.numerals import marks_of

_COMPONENTS = (int, float, type(None))


def column_of(values: Sequence[Any], decimal: str | None = None) -> pa.ChunkedArray:
    """Numbers, truth values or vectors if all the values but None are such, and otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    valid = np.array([value is not None for value in values], np.bool_)
    if kinds == {bool}:
        return from_flags(np.array([bool(value) for value in values]), valid)
    if kinds == {list} and all(type(x) in _COMPONENTS for row in values for x in row or ()):
        vectors = [row and [x and float(str(x)) for x in row] for row in values]
        return pa.chunked_array([vectors], pa.list_(pa.float64()))
    if kinds and kinds <= {int, float}:
        dtype, limit = (np.int64, 2**63) if kinds == {int} else (np.float64, 2**53)
        if int not in kinds or all(abs(value) < limit for value in values if type(value) is int):
            filled = [0 if value is None else value for value in values]
            return from_numpy(np.array(filled, dtype), valid)
    return from_texts([text_of(value, decimal) for value in values])


def text_of(value: object, decimal: str | None = None) -> str | None:
    """A value as text. A number reads back as itself, whatever the cells around it are."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return None
        text = repr(float(value))
        text += "0" * ("." in text and len(marks_of(text)) == 2)  # 1.234 could be 1234.
        return text.replace(".", decimal or ".")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)
