"""Refusing a file that would not fit in memory, from its size, its metadata or a sample."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from rnggraph._runtime.limits import check_reading

NPY_FAILURES = (ValueError, TypeError, SyntaxError, TokenError, OverflowError)
# Parquet stores narrow integers as INT32, so any other value is sure of only a byte.
_DECODED_BYTES = {"DOUBLE": 8, "FLOAT": 4, "INT64": 8, "INT96": 8}
_STEP_BYTES = 4 << 20
_WINDOWS, _WINDOW_BYTES = 64, 4096
# The bytes of memory for each byte of a sheet, by where a workbook keeps it.
_SHEET_BYTES = {"xl/worksheets/": 3, "content.xml": 1}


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


def drained(stream: Any, what: str) -> bytes:
    """All of a stream of unknown length, while there is room to make as much again from it."""
    content = io.BytesIO()
    while part := stream.read(_STEP_BYTES):
        content.write(part)
        check_reading(f"{what} {content.tell():,} bytes or more", content.tell())
    return content.getvalue()


def gathered(batches: Iterable[Any]) -> Iterator[Any]:
    """Arrow's record batches, on the same terms."""
    size = checked = 0
    for batch in batches:
        size += batch.get_total_buffer_size()
        if size > checked + _STEP_BYTES:
            check_reading(f"a table of {size:,} bytes or more", size)
            checked = size
        yield batch


def check_workbook(parts: list[zipfile.ZipInfo]) -> None:
    """Before a zipped workbook is opened. Each cell of a sheet becomes several Python objects."""
    for part in parts:
        factor = sum(x for name, x in _SHEET_BYTES.items() if part.filename.startswith(name))
        check_reading(f"a sheet that unpacks to {part.file_size:,} bytes", factor * part.file_size)


def check_code_page(content: bytes) -> None:
    """Before text that is not UTF-8 is decoded on trial, and then recoded."""
    check_reading(f"{len(content):,} bytes of text that is not UTF-8", 3 * len(content))


def check_delimited(content: bytes, width: int, parsed: int) -> None:
    """Before rows of `width` cells are cut, of which `parsed` become numbers at once.

    A number is held in its column and among the coordinates. Text is held as typed and trimmed.
    """
    rows = _occurrences(rb"\r+\n*|\n+", content)
    text = max(0, len(content) - rows * (width + 20 * parsed)) * (parsed < width)
    size = rows * (16 * parsed + 12 * (width - parsed)) + 2 * text
    check_reading(f"text of about {rows:,} rows and {width:,} columns", size)


def check_json(content: bytes) -> None:
    """Before JSON is decoded. Each value becomes a Python object, and is held in several lists."""
    values, keys = _occurrences(rb'[,\n]\s*+[-0-9"\[{]', content), _occurrences(rb'":', content)
    check_reading(f"JSON of about {values:,} values", 2 * len(content) + 70 * values + 50 * keys)


def _occurrences(pattern: bytes, content: bytes) -> int:
    """About how often a pattern occurs, judged by windows that are spread over the text."""
    starts = range(0, len(content), max(_WINDOW_BYTES, len(content) // _WINDOWS))
    sample = b"".join(content[start : start + _WINDOW_BYTES] for start in starts)
    return len(re.findall(pattern, sample)) * len(content) // max(1, len(sample))


def _mapped_array(path: Path) -> Any:
    """The array of a whole .npy file, with none of its values read; None for any other file."""
    if path.suffix.lower() == ".npy":  # Opening /dev/stdin twice can lose the top of a file.
        with suppress(OSError, *NPY_FAILURES):
            return np.lib.format.open_memmap(path, "r")
    return None
