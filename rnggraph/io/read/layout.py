"""The shape of a table, judged from its first records."""

from itertools import takewhile
from statistics import median_high
from typing import NamedTuple

from rnggraph._runtime.column_names import default_names, listing
from rnggraph.io.read.headers import has_name, is_header, names_in, names_in_comment
from rnggraph.io.read.numerals import is_word, marks_of, missing_markers
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.points import no_rows
from rnggraph.io.read.records import Record, usual_width, warn_of_guess
from rnggraph.io.read.source import Request
from rnggraph.io.read.titles import is_rule, is_title, is_units, refuse_lost_header


class Layout(NamedTuple):
    """The shape of a table.

    Attributes:
        names: One for each cell of a row. A column that the header does not name has "".
        first_line: The line on which the rows start.
        headed: Whether the names are the file's own.
        least: How many cells a row needs; a trailing separator is not needed.
        empty_points: Whether a row of empty cells is a missing point, and not a spacer.
    """

    names: list[str]
    first_line: int
    headed: bool
    least: int
    empty_points: bool


def find_layout(
    sample: list[Record], options: ReadOptions, request: Request, *, spaced: bool = False
) -> Layout:
    """Judge the layout. Where the cells are `spaced`, so are the words of a title."""
    width = usual_width(sample)
    missing = missing_markers(options)
    filled = [record for record in sample if record.filled()]
    rows = [row for row in filled if not row.is_comment(width) or _is_hash_heading(row, width)]
    if not rows:
        raise no_rows()
    body = [row for row in rows if len(row.cells) == width] or rows
    numeric = _numeric_positions(body[len(body) // 2 :], missing)
    least = max(map(Record.reach, body))
    usual = median_high(map(Record.reach, body))  # Notes beside a table lengthen a few rows.
    empty_points = "" in (options.missing or ())

    start = top = _past_spaced_title(rows, width) if spaced else 0
    while start + 1 < len(rows) and is_title(
        rows[start], rows[start + 1], least, usual, numeric, missing
    ):
        start += 1
    first, below = rows[start], rows[start + 1 :]
    headed = options.header
    if headed is None:
        headed = has_name(first, request) or is_header(
            first, below, numeric, missing, request.precomputed
        )
    if headed:
        below = _past_subheadings(below, numeric, missing)
        names = names_in(first, below, width, least)
        first_line = _first_line(sample, below[0]) if below else sample[-1].line + 1_000_000
        return Layout(
            names, first_line, True, min(len(names), max(least, first.reach())), empty_points
        )
    if start > top and options.header is None:
        refuse_lost_header(rows[start - 1], first, width)
    while start and 0 not in numeric and len(rows[start - 1].cells) == width:
        start -= 1  # With no header below it, a label and empty cells are a row, not a title.
        first = rows[start]
    above = [record for record in filled if record.line < first.line]
    if above and options.header is None and (noted := names_in_comment(above[-1], width)):
        return Layout(noted, _first_line(sample, first), True, least, empty_points)
    first_line = first.line if above else sample[0].line
    return Layout(default_names(width), first_line, False, least, empty_points)


def _first_line(sample: list[Record], row: Record) -> int:
    """Where the rows start: at the first filled one, or at any empty ones just above it."""
    above = reversed(sample[: sample.index(row)])
    return min(record.line for record in (row, *takewhile(lambda x: not x.filled(), above)))


def _past_spaced_title(rows: list[Record], width: int) -> int:
    """How many lines of prose stand above a blank line, where the table's own lines are close."""
    for at, (line, below, further) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if len(line.cells) == width or all(map(marks_of, line.cells)):
            break
        if below.line > line.line + 1 and further.line == below.line + 1:
            return at + 1
    return 0


def _past_subheadings(
    below: list[Record], numeric: list[int], missing: frozenset[str]
) -> list[Record]:
    """The rows below a header, without its rule and its units."""
    if below and is_rule(below[0]):
        below = below[1:]
    if len(below) > 1 and is_units(below[0], numeric, missing):
        warn_of_guess(
            f"line {below[0].line} ({listing(below[0].filled(), 4)}) is taken for units, and gets "
            f"no label; to be rid of this warning, give --omit {below[0].line}"
        )
        below = below[1:]
    return below


def _is_hash_heading(record: Record, width: int) -> bool:
    return record.cells[0].strip() == "#" and len(record.filled()) == width > 1


def _numeric_positions(rows: list[Record], missing: frozenset[str]) -> list[int]:
    votes: dict[int, int] = {}
    for row in rows:
        for at, cell in enumerate(row.cells):
            if cell.strip().lower() not in missing:
                votes[at] = votes.get(at, 0) + (-1 if is_word(cell, missing) else 1)
    return sorted(at for at, vote in votes.items() if vote >= 0)
