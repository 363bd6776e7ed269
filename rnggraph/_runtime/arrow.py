"""Converting Arrow columns to and from NumPy arrays and Python strings, without pandas.

pyarrow's own conversions (`pa.array`, `pa.scalar`, `Array.to_numpy`, and passing a Python value to
a compute function) import pandas if it is installed. That takes longer than reading most files, so
these functions work on the columns' buffers directly.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Flags


def to_numpy(column: pa.ChunkedArray, dtype: type[np.generic]) -> NDArray[Any]:
    """The (n,) values of a numeric column, as `dtype`. A null gives an arbitrary value."""
    width = np.dtype(dtype).itemsize
    parts = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * width)
        for chunk in column.cast(pa.from_numpy_dtype(dtype), safe=False).chunks
        if len(chunk)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])


def to_floats(column: pa.ChunkedArray) -> NDArray[np.float64]:
    """The (n,) values of a numeric column, with NaN for null."""
    values = to_numpy(column, np.float64)
    return np.where(to_flags(column.is_null()), np.nan, values) if column.null_count else values


def to_flags(column: pa.ChunkedArray) -> Flags:
    """The (n,) values of a boolean column that has no nulls."""
    return to_numpy(column, np.uint8).view(np.bool_)


def from_numpy(values: NDArray[Any], valid: Flags | None = None) -> pa.ChunkedArray:
    """A column of (n,) numbers, null where they are not `valid`."""
    kind = pa.from_numpy_dtype(values.dtype)
    buffers = [_bitmap(valid), pa.py_buffer(np.ascontiguousarray(values))]
    return pa.chunked_array([pa.Array.from_buffers(kind, len(values), buffers)])


def from_flags(flags: Flags, valid: Flags | None = None) -> pa.ChunkedArray:
    """A column of (n,) booleans, null where they are not `valid`."""
    return from_numpy(flags.view(np.uint8), valid).cast(pa.bool_())


def from_texts(texts: Sequence[str | None]) -> pa.ChunkedArray:
    """A column of strings."""
    encoded = [(text or "").encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    valid = np.array([text is not None for text in texts], np.bool_)
    buffers = [_bitmap(valid), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.chunked_array([pa.Array.from_buffers(pa.large_string(), len(texts), buffers)])


def is_text(kind: pa.DataType) -> bool:
    """Whether a type is `string` or `large_string`, which Arrow's string functions accept."""
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def blank_cells(column: pa.ChunkedArray) -> Flags:
    """(n,) Which cells are null or hold only white space."""
    if not is_text(column.type):
        return to_flags(column.is_null())
    return ~(to_floats(pc.binary_length(pc.utf8_trim_whitespace(column))) > 0)


def unpadded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trim the white space around each cell, but only if every cell that is not blank has some.

    The white space then only aligns the file's columns. Otherwise it may be part of the values.
    """
    trimmed = pc.utf8_trim_whitespace(column)
    unchanged = pc.equal(column, trimmed).filter(from_flags(~blank_cells(trimmed)))
    return column if pc.any(unchanged).as_py() else trimmed


def _bitmap(valid: Flags | None) -> pa.Buffer | None:
    return None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
