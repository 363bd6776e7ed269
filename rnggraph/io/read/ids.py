"""The id column: whole numbers or text, each there once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrow import to_numpy
from rnggraph.errors import InputError

_REMEDY = "give each row its own id, or leave out --id (id_column) to number the rows"


def checked_ids(column: pa.ChunkedArray, name: str, place: Callable[[int], str]) -> NDArray[Any]:
    """(n,) int64 where the column holds whole numbers as numbers, and otherwise objects of str."""
    if pa.types.is_signed_integer(column.type) and not column.null_count:
        numbers = to_numpy(column, np.int64).copy()
        if len(column.unique()) == len(column):
            return numbers
    if pa.types.is_nested(column.type):
        raise InputError(f"the id column {name!r} holds {column.type}; ids are text or integers")
    ids = _plain(column.to_pylist())
    first_rows: dict[object, int] = {}
    for row, value in enumerate(ids):
        if isinstance(value, str) and not value.strip():
            raise InputError(f"the id column {name!r} is empty in {place(row)}; {_REMEDY}")
        if (first := first_rows.setdefault(value, row)) != row:
            raise InputError(
                f"the id {value!r} is repeated in column {name!r}, in {place(first)} and "
                f"{place(row)}; {_REMEDY}"
            )
    return np.array(ids, object if ids and isinstance(ids[0], str) else np.int64)


def _plain(values: list[Any]) -> list[int] | list[str]:
    if all(map(_is_whole, values)):
        return [int(value) for value in values]
    texts = list(map(_text, values))
    # Padding on every id belongs to the file's layout, not to the ids.
    trimmed = [text.strip() for text in texts]
    return trimmed if all(map(str.__ne__, texts, trimmed)) else texts


def _is_whole(value: object) -> bool:
    if type(value) is float:
        return value.is_integer() and abs(value) <= 2**53
    return type(value) is int and -(2**63) <= value < 2**63


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
