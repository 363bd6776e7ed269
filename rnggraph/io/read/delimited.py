"""Reading delimited text, such as CSV and TSV, as a table.

Python's csv module splits the first records, from which the delimiter and the layout are detected.
The rows of data are then read by the first of three methods that succeeds:

1. Arrow's parser, which also converts the coordinate columns to numbers.
2. Arrow's parser, with every column as text.
3. The csv module, which is slow but allows comments, footnotes and uneven rows.

All three must lead to the same points. Columns that are left as text go to text_columns.py.
"""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rnggraph._runtime.arrow import blank_cells, from_texts, is_text, to_flags, to_numpy
from rnggraph._runtime.column_names import find_column, find_columns
from rnggraph._runtime.limits import check_reading
from rnggraph.errors import InputError
from rnggraph.io.read.content import estimate_count
from rnggraph.io.read.layout import (
    FOOTNOTE,
    Layout,
    drop_empty_columns,
    empty_row_message,
    find_layout,
    table_rows,
)
from rnggraph.io.read.numerals import has_number, missing_markers, possible_marks
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import (
    WHITESPACE,
    Record,
    blank_lines,
    declared_delimiter,
    detect_delimiter,
    has_padded_quotes,
    line_start,
    split_records,
    take_sample,
    unquote_lines,
    warn_of_guess,
)
from rnggraph.io.read.source import DescribeRow, Request, Source, row_number

_INTEGER = re.compile(r"\s*-?[0-9]+\s*")
_CHUNK_BYTES = 1 << 18  # What one thread searches for leading zeros at a time.
_BATCH_CELLS = 1 << 20  # How many cells are held as Python strings at a time.


def delimited_source(content: bytes, request: Request, options: ReadOptions) -> Source:
    """Read the table in UTF-8 text. Only columns that are sure to be coordinates become numbers."""
    declared = declared_delimiter(content)
    after = 1 if declared else 0
    delimiter = options.delimiter or declared
    if delimiter is None:
        content = unquote_lines(content, options.decimal)
        delimiter = detect_delimiter(content, after, options.decimal)
    elif delimiter == " ":
        delimiter = WHITESPACE
    try:
        return _read(content, delimiter, after, request, options)
    except InputError:
        # Two spaces in a row may have an empty cell between them, so try single spaces too.
        if delimiter == WHITESPACE:
            with suppress(InputError):
                sample = take_sample(split_records(content, " ", after=after))
                if len({len(row.cells) for row in sample}) == 1:
                    return _read(content, " ", after, request, options)
        raise


def _read(
    content: bytes, delimiter: str, after: int, request: Request, options: ReadOptions
) -> Source:
    sample = take_sample(split_records(content, delimiter, after=after))
    layout = find_layout(sample, options, request, spaced=delimiter == WHITESPACE)

    def rows(*, warn: bool) -> Iterator[Record]:
        records = split_records(content, delimiter, after=layout.first_line - 1)
        return table_rows(records, layout, warn=warn)

    def describe_row(row: int) -> str:
        record = next(islice(rows(warn=False), row, None), None)
        return row_number(row) + (f" (line {record.line})" if record else "")

    first_rows = list(table_rows(sample, layout, warn=False))
    types = {} if request.verbatim else _number_types(content, first_rows, layout, request, options)
    table = _read_with_arrow(content, delimiter, layout, types, options)
    if table is None and types:
        table = _read_with_arrow(content, delimiter, layout, {}, options)
    if table is None:
        table = _table_of_rows(rows(warn=True), layout)
    if len(layout.names) == 1:
        _warn_of_blank_line(content, layout, options)
    if delimiter != WHITESPACE and b'"' in content:
        _warn_of_rows_within_quotes(table, delimiter, describe_row)
    return Source(
        drop_empty_columns(table, layout),
        typed=False,
        describe_row=describe_row,
        decimal_marks=frozenset("." if pa.float64() in table.schema.types else ""),
        semicolons=delimiter == ";",
    )


def _number_types(
    content: bytes, sample: list[Record], layout: Layout, request: Request, options: ReadOptions
) -> dict[int, pa.DataType]:
    """The type, by position, of each coordinate column that Arrow may convert to numbers.

    These are the columns for which Arrow either agrees with text_columns.py or fails.
    """
    if options.decimal == "," or any(options.missing or ()):
        return {}
    wanted = {j for j, name in enumerate(layout.names) if name.strip()}
    try:
        if request.columns is not None:
            wanted &= set(find_columns(layout.names, list(map(str, request.columns))))
        if request.id_column is not None:
            wanted.discard(find_column(layout.names, str(request.id_column)))
    except InputError:
        return {}  # A position or a default name may change when empty columns are dropped.
    floats = {j for j in wanted if any(_has_decimal_point(row.cells[j]) for row in sample)}
    integers = {j for j in wanted - floats if any(_INTEGER.fullmatch(x.cells[j]) for x in sample)}
    integers -= {j for j in integers if any("." in row.cells[j] for row in sample)}
    if integers and _has_leading_zeros(content):
        integers = set()
    return dict.fromkeys(floats, pa.float64()) | dict.fromkeys(integers, pa.int64())


def _has_decimal_point(cell: str) -> bool:
    """Whether a cell is a number with a point that cannot be a thousands separator."""
    return "." in cell and possible_marks(cell) == "."


def _has_leading_zeros(content: bytes) -> bool:
    """Whether the text has anything like 007 or 0x1F, which Arrow would read as a plain integer."""
    text = np.frombuffer(content, np.uint8)

    def search(start: int) -> bool:
        codes = text[start : start + _CHUNK_BYTES + 2]
        digit = codes - np.uint8(ord("0")) < 10
        zero = (codes[1:-1] == ord("0")) > digit[:-2]  # A zero that does not follow a digit.
        continued = digit[2:]
        if any(content.find(x, start, start + len(codes)) >= 0 for x in b"xX"):
            continued = continued | (codes[2:] | 0x20 == ord("x"))
        zero &= continued
        return bool(zero.any() and (zero & (codes[:-2] != ord("."))).any())

    if re.match(rb"0[0-9xX]", content):
        return True
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return any(pool.map(search, range(0, len(content), _CHUNK_BYTES)))


def _read_with_arrow(
    content: bytes,
    delimiter: str,
    layout: Layout,
    types: dict[int, pa.DataType],
    options: ReadOptions,
) -> pa.Table | None:
    """The table, or None if Arrow fails or might read it differently from `table_rows`."""
    _check_table_fits(content, len(layout.names), len(types))
    start = line_start(content, layout.first_line)
    character = " " if delimiter == WHITESPACE else delimiter
    quotes = content.find(b'"', start) >= 0
    if quotes and (content.count(b'"', start) % 2 or has_padded_quotes(content, character)):
        return None
    if delimiter == WHITESPACE and content.find(b"\t", start) >= 0:
        return None
    keys = list(map(str, range(len(layout.names))))  # The real names may be repeated.
    markers = missing_markers(options)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            pyarrow.csv.ReadOptions(column_names=keys, block_size=max(1 << 20, 4096 * len(keys))),
            pyarrow.csv.ParseOptions(delimiter=character, newlines_in_values=quotes),
            pyarrow.csv.ConvertOptions(
                column_types={key: types.get(j, pa.string()) for j, key in enumerate(keys)},
                null_values=[*markers, *map(str.upper, markers)],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if _may_have_comment_or_footnote(table) or _has_empty_row(table):
        return None
    if delimiter == WHITESPACE and any(blank_cells(column).any() for column in table.columns):
        return None
    return table.rename_columns(layout.names)


def _check_table_fits(content: bytes, width: int, n_numeric: int) -> None:
    """Check the free memory for `width` columns, of which Arrow converts `n_numeric` to numbers.

    Each cell is held twice: a number in its column and in the coordinates, and a text with and
    without its padding.
    """
    rows = estimate_count(rb"\r+\n*|\n+", content)
    text = max(0, len(content) - rows * (width + 20 * n_numeric)) * (n_numeric < width)
    size = rows * (16 * n_numeric + 12 * (width - n_numeric)) + 2 * text
    check_reading(f"text of about {rows:,} rows and {width:,} columns", size)


def _may_have_comment_or_footnote(table: pa.Table) -> bool:
    first = table.column(0)
    if not is_text(first.type) or not len(first):
        return False
    comments = pc.starts_with(pc.utf8_ltrim_whitespace(first), "#")
    return bool(FOOTNOTE.match(first[-1].as_py()) or to_flags(comments).any())


def _has_empty_row(table: pa.Table) -> bool:
    empty = np.ones(table.num_rows, np.bool_)
    for column in table.columns:
        empty &= blank_cells(column)
        if not empty.any():
            return False
    return True


def _table_of_rows(rows: Iterator[Record], layout: Layout) -> pa.Table:
    """Make a table of text in batches, because Python strings take far more memory than Arrow."""
    chunks: list[list[pa.Array]] = [[] for _ in layout.names]
    while batch := [row.cells for row in islice(rows, 1 + _BATCH_CELLS // len(chunks))]:
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.extend(from_texts(cells).cast(pa.string()).chunks)
    return pa.Table.from_arrays([pa.chunked_array(x, pa.string()) for x in chunks], layout.names)


def _warn_of_blank_line(content: bytes, layout: Layout, options: ReadOptions) -> None:
    """In a file of one column, a blank line is how R and Polars write a missing value."""
    omitted = set(options.omit or ())
    lines = (line for line in blank_lines(content, layout.first_line) if line not in omitted)
    if line := next(lines, None):
        warn_of_guess(f"{empty_row_message(line)}; write NA for a missing value")


def _warn_of_rows_within_quotes(table: pa.Table, delimiter: str, describe_row: DescribeRow) -> None:
    """Two stray quotes in a column, such as ditto marks, make one cell of the rows between them."""
    for column in (column for column in table.columns if is_text(column.type)):
        breaks = to_numpy(pc.count_substring(column, "\n"), np.int64)
        if not len(rows := np.flatnonzero(breaks)):
            continue
        delimiters = to_numpy(pc.count_substring(column, delimiter), np.int64)[rows]
        whole_rows = np.array_equal(delimiters, breaks[rows] * (table.num_columns - 1))
        row = int(rows[0])
        if whole_rows and has_number(column[row].as_py().replace("\n", delimiter).split(delimiter)):
            warn_of_guess(
                f"a quote in {describe_row(row)} opens a cell that includes the next {breaks[row]} "
                "lines, which look like rows; if they are, remove that quote and the closing one"
            )
