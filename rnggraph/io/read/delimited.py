"""CSV and its kin. Arrow reads a regular table; any other is read record by record."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rnggraph._runtime.arrow import blank_cells, from_texts, is_text, to_flags, to_numpy
from rnggraph._runtime.column_names import find_column, find_columns
from rnggraph.errors import InputError
from rnggraph.io.read.content import check_delimited
from rnggraph.io.read.layout import NOTE, Layout, find_layout, skipped_row, table_rows
from rnggraph.io.read.numerals import marks_of, missing_markers
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import (
    WHITESPACE,
    Record,
    best_delimiter,
    blank_lines,
    declared_delimiter,
    has_padded_quotes,
    line_start,
    sample_of,
    split_records,
    unwrapped,
    warn_of_guess,
)
from rnggraph.io.read.source import Request, Source

# MERGED io.read.regular:
# The fast path for delimited text: Arrow's parser, where it reads what the records would.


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
    mark = " " if delimiter == WHITESPACE else delimiter
    quotes = content.find(b'"', start) >= 0
    if quotes and (content.count(b'"', start) % 2 or has_padded_quotes(content, mark)):
        return None
    if delimiter == WHITESPACE and content.find(b"\t", start) >= 0:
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
    if delimiter == WHITESPACE and any(blank_cells(column).any() for column in table.columns):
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


_BATCH_CELLS = 1 << 20


def delimited_source(content: bytes, request: Request, options: ReadOptions) -> Source:
    """The table in UTF-8 text. A column is text unless it is sure to be used as numbers."""
    declared = declared_delimiter(content)
    after = 1 if declared else 0
    delimiter = options.delimiter or declared
    if delimiter is None:
        content = unwrapped(content, options.decimal)
    if delimiter == " ":
        delimiter = WHITESPACE
    delimiter = delimiter or best_delimiter(content, after, options.decimal)
    try:
        return _read(content, delimiter, after, request, options)
    except InputError:
        # A row that is short between runs of blanks may be whole between single spaces.
        if delimiter == WHITESPACE:
            with suppress(InputError):
                sample = sample_of(split_records(content, " ", after=after))
                if len({len(row.cells) for row in sample}) == 1:
                    return _read(content, " ", after, request, options)
        raise


def _read(
    content: bytes, delimiter: str, after: int, request: Request, options: ReadOptions
) -> Source:
    sample = sample_of(split_records(content, delimiter, after=after))
    layout = find_layout(sample, options, request, spaced=delimiter == WHITESPACE)

    def rows(*, warn: bool) -> Iterator[Record]:
        records = split_records(content, delimiter, after=layout.first_line - 1)
        return table_rows(records, layout, warn=warn)

    def describe_row(row: int) -> str:
        record = next(islice(rows(warn=False), row, None), None)
        return f"row {row + 1}" + (f" (line {record.line})" if record else "")

    first_rows = list(table_rows(sample, layout, warn=False))
    types = {} if request.verbatim else number_types(content, first_rows, layout, request, options)
    table = read_regular(content, delimiter, layout, types, options)
    if table is None and types:
        table = read_regular(content, delimiter, layout, {}, options)
    if table is None:
        table = _gather(rows(warn=True), layout)
    if len(layout.names) == 1:
        _warn_of_blank_line(content, layout, options)
    if delimiter != WHITESPACE and b'"' in content:
        _warn_of_swallowed_rows(table, delimiter, describe_row)
    return Source(
        without_margins(table, layout),
        typed=False,
        describe_row=describe_row,
        marks=frozenset("." if pa.float64() in table.schema.types else ""),
        semicolons=delimiter == ";",
    )


def without_margins(table: pa.Table, layout: Layout) -> pa.Table:
    """Drop the columns that have no name and no content, as a trailing separator leaves."""
    return table.select(
        [
            at
            for at, name in enumerate(layout.names)
            if (name.strip() if layout.headed else at < layout.least)
            or not blank_cells(table.column(at)).all()
        ]
    )


def _warn_of_blank_line(content: bytes, layout: Layout, options: ReadOptions) -> None:
    """In a file of one column, that is also how R and Polars write a missing value."""
    omitted = set(options.omit or ())
    lines = (line for line in blank_lines(content, layout.first_line) if line not in omitted)
    if line := next(lines, None):
        warn_of_guess(f"{skipped_row(line)}; write NA for a missing value")


def _warn_of_swallowed_rows(
    table: pa.Table, delimiter: str, describe_row: Callable[[int], str]
) -> None:
    """Two stray quotes in a column, such as ditto marks, make one cell of the rows between them."""
    for column in (column for column in table.columns if is_text(column.type)):
        breaks = to_numpy(pc.count_substring(column, "\n"), np.int64)
        if not len(rows := np.flatnonzero(breaks)):
            continue
        marks = to_numpy(pc.count_substring(column, delimiter), np.int64)[rows]
        whole_rows = np.array_equal(marks, breaks[rows] * (table.num_columns - 1))
        row = int(rows[0])
        if whole_rows and any(
            map(marks_of, column[row].as_py().replace("\n", delimiter).split(delimiter))
        ):
            warn_of_guess(
                f"a quote in {describe_row(row)} opens a cell that takes in the next {breaks[row]} lines, "
                "which look like rows; if they are, remove that quote and the one that closes it"
            )


def _gather(rows: Iterator[Record], layout: Layout) -> pa.Table:
    """Text columns, made a batch at a time, since Python's strings take far more room."""
    chunks: list[list[pa.Array]] = [[] for _ in layout.names]
    while batch := [row.cells for row in islice(rows, 1 + _BATCH_CELLS // len(chunks))]:
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.extend(from_texts(cells).cast(pa.string()).chunks)
    return pa.Table.from_arrays([pa.chunked_array(x, pa.string()) for x in chunks], layout.names)
