"""Sample weights: how many points each row stands for."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import to_floats
from rnggraph.errors import InputError, LimitError

WEIGHT_LIMIT = 2**53
"""All weights add up to less, so that any sum of them is exact in float64 and in int64."""

_FORMS = "give a whole number for each row, or the name of a column"


def given_weights(values: Any, rows: int) -> Counts:
    """(rows,) weights from any sequence of numbers, taken by position."""
    try:
        array = np.ma.asarray(values if isinstance(values, np.ndarray) else np.asarray(values))
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        numbers = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"sample_weight cannot be read as numbers ({error}); {_FORMS}") from None
    if numbers.shape != (rows,):
        raise InputError(
            f"sample_weight has the shape {numbers.shape}, but the data has {rows:,} rows; {_FORMS}"
        )
    return _whole(numbers, "sample_weight", lambda row: f"row {row + 1}")


def column_weights(column: pa.ChunkedArray, name: str, place: Callable[[int], str]) -> Counts:
    """Weights from a column of the input. `place` says where a user finds a row."""
    kind, called = column.type, f"the weight column {name!r}"
    if pa.types.is_decimal(kind):
        column = column.cast(pa.string())  # Arrow's direct cast can miss a whole number.
    elif not any(
        test(kind)
        for test in (
            pa.types.is_integer,
            pa.types.is_floating,
            pa.types.is_boolean,
            pa.types.is_null,
        )
    ):
        raise InputError(f"{called} holds {kind}, not numbers; convert it, or name another")
    return _whole(to_floats(column), called, place)


def _whole(numbers: Floats, called: str, place: Callable[[int], str]) -> Counts:
    wrong = ~(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers)))
    if wrong.any():
        row = int(wrong.argmax())
        value = (
            "no value" if np.isnan(numbers[row]) else repr(float(numbers[row])).removesuffix(".0")
        )
        remedy = "multiply the weights up and round them" if 0 < numbers[row] < np.inf else ""
        raise InputError(
            f"{called} has {value} in {place(row)}, but a weight says how many times its row "
            f"counts, so it is a whole number from 0; {remedy or 'give 0 to leave a row out'}"
        )
    if np.minimum(numbers, WEIGHT_LIMIT).sum() >= WEIGHT_LIMIT:
        raise LimitError(
            f"{called} adds up to more than the limit of {WEIGHT_LIMIT - 1:,} points; "
            "divide the weights down and round them"
        )
    return numbers.astype(np.int64)
