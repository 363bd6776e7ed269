"""CSV and its kin. Arrow reads a regular table; any other is read record by record."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrow import blank_cells, from_texts, is_text, to_numpy
from rnggraph.errors import InputError
from rnggraph.io.read.delimiters import best_delimiter, declared_delimiter, unwrapped
from rnggraph.io.read.layout import Layout, find_layout
from rnggraph.io.read.lines import blank_lines
from rnggraph.io.read.numerals import marks_of
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.records import BLANKS, Record, sample_of, split_records, warn_of_guess
from rnggraph.io.read.regular import number_types, read_regular
from rnggraph.io.read.rows import skipped_row, table_rows
from rnggraph.io.read.source import Request, Source

_BATCH_CELLS = 1 << 20


def delimited_source(content: bytes, request: Request, options: ReadOptions) -> Source:
    """The table in UTF-8 text. A column is text unless it is sure to be used as numbers."""
    declared = declared_delimiter(content)
    after = 1 if declared else 0
    delimiter = options.delimiter or declared
    if delimiter is None:
        content = unwrapped(content, options.decimal)
    if delimiter == " ":
        delimiter = BLANKS
    delimiter = delimiter or best_delimiter(content, after, options.decimal)
    try:
        return _read(content, delimiter, after, request, options)
    except InputError:
        # A row that is short between runs of blanks may be whole between single spaces.
        if delimiter == BLANKS:
            with suppress(InputError):
                sample = sample_of(split_records(content, " ", after=after))
                if len({len(row.cells) for row in sample}) == 1:
                    return _read(content, " ", after, request, options)
        raise


def _read(
    content: bytes, delimiter: str, after: int, request: Request, options: ReadOptions
) -> Source:
    sample = sample_of(split_records(content, delimiter, after=after))
    layout = find_layout(sample, options, request, spaced=delimiter == BLANKS)

    def rows(*, warn: bool) -> Iterator[Record]:
        records = split_records(content, delimiter, after=layout.first_line - 1)
        return table_rows(records, layout, warn=warn)

    def place(row: int) -> str:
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
    if delimiter != BLANKS and b'"' in content:
        _warn_of_swallowed_rows(table, delimiter, place)
    return Source(
        without_margins(table, layout),
        typed=False,
        place=place,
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


def _warn_of_swallowed_rows(table: pa.Table, delimiter: str, place: Callable[[int], str]) -> None:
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
                f"a quote in {place(row)} opens a cell that takes in the next {breaks[row]} lines, "
                "which look like rows; if they are, remove that quote and the one that closes it"
            )


def _gather(rows: Iterator[Record], layout: Layout) -> pa.Table:
    """Text columns, made a batch at a time, since Python's strings take far more room."""
    chunks: list[list[pa.Array]] = [[] for _ in layout.names]
    while batch := [row.cells for row in islice(rows, 1 + _BATCH_CELLS // len(chunks))]:
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.extend(from_texts(cells).cast(pa.string()).chunks)
    return pa.Table.from_arrays([pa.chunked_array(x, pa.string()) for x in chunks], layout.names)
