"""Refusing a file that would not fit in memory, from its size or its metadata alone."""

from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from rnggraph.limits import check_reading

NPY_FAILURES = (ValueError, TypeError, SyntaxError, TokenError, OverflowError)
# Parquet stores narrow integers as INT32, so any other value is sure of only a byte.
_DECODED_BYTES = {"DOUBLE": 8, "FLOAT": 4, "INT64": 8, "INT96": 8}


def check_file(path: Path) -> None:
    """Before a file is read whole. A pipe has no size, and nothing may be taken from it."""
    if path.is_file():
        size = path.stat().st_size
        check_reading(f"a file of {size:,} bytes", size)
        if (array := _mapped_array(path)) is not None:
            # The file's bytes give way to the array, and that to its float64 copy, if it needs one.
            widened = 8 * array.size * (array.dtype != np.float64)
            check_reading(f"an array of shape {array.shape}", size + max(size, widened))


def check_parquet(metadata: Any) -> None:
    """Before the columns are decoded, which can take thousands of times the file's size."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    size = sum(
        chunk.num_values * _DECODED_BYTES.get(chunk.physical_type, 1)
        for chunk in chunks
        if chunk.physical_type != "BOOLEAN"
    )
    check_reading(f"a table of {metadata.num_rows:,} rows", size)


def _mapped_array(path: Path) -> Any:
    """The array of a whole .npy file, with none of its values read; None for any other file."""
    if path.suffix.lower() == ".npy":  # Opening /dev/stdin twice can lose the top of a file.
        with suppress(OSError, *NPY_FAILURES):
            return np.lib.format.open_memmap(path, "r")
    return None
