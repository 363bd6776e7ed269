"""The fast path for delimited text: Arrow's parser, where it reads what the records would."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rnggraph._runtime.arrow import blank_cells, is_text, to_flags
from rnggraph._runtime.column_names import find_column, find_columns
from rnggraph.errors import InputError
from rnggraph.io.read.layout import Layout
from rnggraph.io.read.lines import line_start
from rnggraph.io.read.numerals import marks_of, missing_markers
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import BLANKS, Record, has_padded_quotes
from rnggraph.io.read.rows import NOTE
from rnggraph.io.read.sizes import check_delimited
from rnggraph.io.read.source import Request

_WHOLE = re.compile(r"\s*-?[0-9]+\s*")
_SCAN_BYTES = 1 << 18


def number_types(
    content: bytes, sample: list[Record], layout: Layout, request: Request, options: ReadOptions
) -> dict[int, pa.DataType]:
    """The coordinate columns that Arrow may parse: it gets them right, or fails."""
    if options.decimal == "," or any(options.missing or ()):
        return {}
    wanted = {at for at, name in enumerate(layout.names) if name.strip()}
    try:
        if request.columns is not None:
            wanted &= set(find_columns(layout.names, list(map(str, request.columns))))
        if request.id_column is not None:
            wanted.discard(find_column(layout.names, str(request.id_column)))
    except InputError:
        return {}  # Asked for by a position or a default name, which dropped margins may shift.
    floats = {at for at in wanted if any(_shows_point(row.cells[at]) for row in sample)}
    wholes = {
        at for at in wanted - floats if any(_WHOLE.fullmatch(row.cells[at]) for row in sample)
    }
    wholes -= {at for at in wholes if any("." in row.cells[at] for row in sample)}
    if wholes and _has_leading_zeros(content):
        wholes = set()
    return dict.fromkeys(floats, pa.float64()) | dict.fromkeys(wholes, pa.int64())


def read_regular(
    content: bytes,
    delimiter: str,
    layout: Layout,
    types: dict[int, pa.DataType],
    options: ReadOptions,
) -> pa.Table | None:
    """The table, or None if it has anything that Arrow would not read as `table_rows` does."""
    check_delimited(content, len(layout.names), len(types))
    start = line_start(content, layout.first_line)
    mark = " " if delimiter == BLANKS else delimiter
    quotes = content.find(b'"', start) >= 0
    if quotes and (content.count(b'"', start) % 2 or has_padded_quotes(content, mark)):
        return None
    if delimiter == BLANKS and content.find(b"\t", start) >= 0:
        return None
    keys = list(map(str, range(len(layout.names))))
    markers = missing_markers(options)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=max(1 << 20, 4096 * len(keys))),
            pyarrow.csv.ParseOptions(delimiter=mark, newlines_in_values=quotes),
            pyarrow.csv.ConvertOptions(
                column_types={key: types.get(at, pa.string()) for at, key in enumerate(keys)},
                null_values=[*markers, *map(str.upper, markers)],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if _has_remarks(table) or _has_empty_row(table):
        return None
    if delimiter == BLANKS and any(blank_cells(column).any() for column in table.columns):
        return None
    return table.rename_columns(layout.names)


def _shows_point(cell: str) -> bool:
    return "." in cell and marks_of(cell) == "."


def _has_leading_zeros(content: bytes) -> bool:
    """Whether anything like 007 or 0x1F occurs, which Arrow would take for a plain integer."""
    text = np.frombuffer(content, np.uint8)

    def scan(start: int) -> bool:
        codes = text[start : start + _SCAN_BYTES + 2]
        digit = codes - np.uint8(ord("0")) < 10
        zero = (codes[1:-1] == ord("0")) > digit[:-2]  # After anything but a digit.
        follows = digit[2:]
        if any(content.find(x, start, start + len(codes)) >= 0 for x in b"xX"):
            follows = follows | (codes[2:] | 0x20 == ord("x"))
        zero &= follows
        return bool(zero.any() and (zero & (codes[:-2] != ord("."))).any())

    if re.match(rb"0[0-9xX]", content):
        return True
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return any(pool.map(scan, range(0, len(content), _SCAN_BYTES)))


def _has_remarks(table: pa.Table) -> bool:
    """Whether a row may be a comment or a footnote."""
    first = table.column(0)
    if not is_text(first.type) or not len(first):
        return False
    comments = pc.starts_with(pc.utf8_ltrim_whitespace(first), "#")
    return bool(NOTE.match(first[-1].as_py()) or to_flags(comments).any())


def _has_empty_row(table: pa.Table) -> bool:
    empty = np.ones(table.num_rows, np.bool_)
    for column in table.columns:
        empty &= blank_cells(column)
        if not empty.any():
            return False
    return True
