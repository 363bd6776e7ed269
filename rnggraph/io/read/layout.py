"""Finding the table among the records of a text file or a sheet.

From top to bottom a file may have titles, a header, a line of dashes, a row of units, the rows of
data, and footnotes. Comments and empty rows may be anywhere. `find_layout` examines the first
records to find the column names and the first row of data. `table_rows` then yields the rows.

These are heuristics. A doubtful guess that could lose or add a point comes with a warning.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile
from statistics import median_high
from typing import NamedTuple

import pyarrow as pa

from rnggraph._runtime.arrow import blank_cells
from rnggraph._runtime.column_names import default_names, listing, quoted
from rnggraph.errors import InputError
from rnggraph.io.read.numerals import has_number, is_number, is_word, missing_markers
from rnggraph.io.read.options import ReadOptions, option_hint
from rnggraph.io.read.records import Record, usual_width, warn_of_guess
from rnggraph.io.read.source import Request, no_rows_error

FOOTNOTE = re.compile(r"(?i)\s*(\*|(sources?|notes?)\s*:)")
_DASHES = re.compile(r"[-=+:| ]*[-=:]{3}[-=+:| ]*")
_UNIT_SYMBOL = (
    r"[pnuµμmcdhkMG]?(?:[mgslLAVWJNKTSB]|Pa|Hz|Wh|eV|mol|bar|rad|cal|Ohm|Ω)"
    r"|(?i:°?[CF]|deg ?[CF]?|degrees?|sec|min|h|hr|d|yr|(?:second|minute|hour|day|year)s?|t|ha|in"
    r"|ft|mi|lbs?|oz|mph|kph|rpm|psi|ppm|ppb|dB|px|pcs|counts?|units?|EUR|USD|GBP|CHF|JPY)"
    r"|[%‰°€$£¥]"
)
_UNIT_POWER = rf"(?:{_UNIT_SYMBOL})(?:\^?-?[1-4]|[²³])?"
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:1/)?{_UNIT_POWER}(?:[/*· ]{_UNIT_POWER})*")

_HEADER_HINT = "--header or --no-header (in Python, ReadOptions(header=True) or False)"
_KEEP_EMPTY_HINT = f"to keep them as missing points, give {option_hint('missing', '')}"
_MIN_ROWS_TO_COMPARE = 10
_SORTED_BY_CHANCE = 6  # Seven random numbers are sorted only once in 2,520 times.


class Layout(NamedTuple):
    """Where a table starts in a file, and what its columns are.

    Attributes:
        names: A name for each cell of a row, or "" where the header gives none.
        first_line: The line on which the rows of data start.
        has_header: Whether the names come from the file. Otherwise they are x0, x1, ...
        min_cells: The fewest cells that a row may have. The empty cell after a trailing delimiter
            may be left out.
        keep_empty_rows: Whether a row of empty cells is a missing point. Otherwise it is skipped.
    """

    names: list[str]
    first_line: int
    has_header: bool
    min_cells: int
    keep_empty_rows: bool


class _Body(NamedTuple):
    """What the rows of data look like. A title or a header is recognised by differing from them.

    Attributes:
        max_used_width: The largest `Record.used_width` among the rows.
        median_used_width: The median, which is smaller if a few rows have notes beside the table.
        numeric: The positions of the columns that have no more words than numbers.
        missing: The cell texts that mean a missing value.
    """

    max_used_width: int
    median_used_width: int
    numeric: list[int]
    missing: frozenset[str]

    def numeric_cells(self, record: Record) -> list[str]:
        """A record's cells in the numeric columns."""
        return [cell for j, cell in enumerate(record.cells) if j in self.numeric]

    def words(self, cells: Iterable[str]) -> list[str]:
        """The cells that are not numbers, booleans or missing values."""
        return [cell for cell in cells if is_word(cell, self.missing)]


def find_layout(
    sample: list[Record], options: ReadOptions, request: Request, *, spaced: bool = False
) -> Layout:
    """Find the layout from the first records. `spaced` says that the delimiter is white space."""
    width = usual_width(sample)
    filled = [record for record in sample if record.filled()]
    rows = [row for row in filled if not row.is_comment(width) or _is_hash_header(row, width)]
    if not rows:
        raise no_rows_error()
    body = _describe_body([row for row in rows if len(row.cells) == width] or rows, options)
    min_cells = body.max_used_width
    keep_empty_rows = "" in (options.missing or ())

    start = top = _count_spaced_titles(rows, width) if spaced else 0
    while start + 1 < len(rows) and _is_title(rows[start], rows[start + 1], body):
        start += 1
    first, below = rows[start], rows[start + 1 :]
    has_header = options.header
    if has_header is None:
        has_header = _has_requested_name(first, request) or _is_header(
            first, below, body, request.precomputed
        )
    if has_header:
        below = _skip_dashes_and_units(below, body)
        names = _header_names(first, below, width, min_cells)
        # With only a header, any line beyond the end of the file will do.
        first_line = _first_line(sample, below[0]) if below else sample[-1].line + 1_000_000
        min_cells = min(len(names), max(min_cells, first.used_width()))
        return Layout(names, first_line, True, min_cells, keep_empty_rows)
    if start > top and options.header is None:
        _refuse_mismatched_header(rows[start - 1], first, width)
    while start and 0 not in body.numeric and len(rows[start - 1].cells) == width:
        start -= 1  # With no header below it, a label followed by empty cells is a row of data.
        first = rows[start]
    above = [record for record in filled if record.line < first.line]
    if above and options.header is None and (commented := _names_in_comment(above[-1], width)):
        return Layout(commented, _first_line(sample, first), True, min_cells, keep_empty_rows)
    first_line = first.line if above else sample[0].line
    return Layout(default_names(width), first_line, False, min_cells, keep_empty_rows)


def _is_hash_header(record: Record, width: int) -> bool:
    """Whether a record that looks like a comment may be a header whose first name is "#"."""
    return record.cells[0].strip() == "#" and len(record.filled()) == width > 1


def _describe_body(rows: list[Record], options: ReadOptions) -> _Body:
    missing = missing_markers(options)
    votes: dict[int, int] = {}
    for row in rows[len(rows) // 2 :]:  # The second half should be below any title or header.
        for j, cell in enumerate(row.cells):
            if cell.strip().lower() not in missing:
                votes[j] = votes.get(j, 0) + (-1 if is_word(cell, missing) else 1)
    numeric = sorted(j for j, vote in votes.items() if vote >= 0)
    widths = [row.used_width() for row in rows]
    return _Body(max(widths), median_high(widths), numeric, missing)


def _first_line(sample: list[Record], first_row: Record) -> int:
    """The line on which the data starts. Empty rows just above its first filled row count."""
    above = reversed(sample[: sample.index(first_row)])
    return min(record.line for record in (first_row, *takewhile(lambda x: not x.filled(), above)))


# Titles, and the lines between the header and the data


def _count_spaced_titles(rows: list[Record], width: int) -> int:
    """How many records are titles that a blank line separates from the table.

    When the delimiter is white space, it splits a title into words, which then look like a header.
    """
    for i, (record, second, third) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if len(record.cells) == width or all(map(is_number, record.cells)):
            break
        if second.line > record.line + 1 and third.line == second.line + 1:
            return i + 1
    return 0


def _is_title(record: Record, following: Record, body: _Body) -> bool:
    """Whether a record is text above the table, and so is neither the header nor a row of data."""
    filled, width = record.filled(), body.max_used_width
    if not body.words(filled):
        return False
    words = body.words(body.numeric_cells(following))
    if words and not has_number(following.filled()):
        # The following record has no numbers, so it may be the header.
        names = following.filled()
        distinct = len(set(names)) == len(names)
        shorter = min(len(record.cells), 2 * len(filled) - 1) < len(names)
        dated = len(filled) < len(names) and has_number(filled)  # Such as "Made in,2024".
        if distinct and (shorter or dated or following.line > record.line + 1):
            return True
        repeats = len(set(filled)) < len(filled) and not _is_units(following, body)
        if distinct and repeats and len(words) == len(body.numeric):
            return True  # The record names groups of columns.
        if record.used_width() > width or (width == 1 and " " in filled[0]):
            return True
    # Otherwise a title is recognised by being narrower than the table.
    if max(len(record.cells), len(following.cells)) < width:
        return True
    if len(filled) == 1 and width > 1:
        return bool(record.cells[0].strip()) or width > 2
    return len(record.cells) < width - 1 or (
        record.used_width() < body.median_used_width and len(following.filled()) < width - 1
    )


def _refuse_mismatched_header(title: Record, first: Record, width: int) -> None:
    """If no header follows a title, raise where the title may be a header of the wrong width."""
    if len(title.filled()) > 1:
        raise _wrong_width_error(first, len(title.cells), suspect=title)
    if len(title.cells) == 1 and width == 2 and is_number(",".join(first.cells)):
        raise InputError(
            f"line {first.line}, {quoted(first.cells[0])} and {quoted(first.cells[1])}, may be one "
            "number or two; give --delimiter ';' for one, or --no-header for two"
        )


def _skip_dashes_and_units(below: list[Record], body: _Body) -> list[Record]:
    if below and _is_dashes(below[0]):
        below = below[1:]
    if len(below) > 1 and _is_units(below[0], body):
        warn_of_guess(
            f"line {below[0].line} ({listing(below[0].filled(), 4)}) is taken for units, and gets "
            f"no label; to silence this warning, give --omit {below[0].line}"
        )
        below = below[1:]
    return below


def _is_dashes(record: Record) -> bool:
    """Whether a record is a line of dashes, as Markdown and SQL clients draw under a header."""
    filled = record.filled()
    return any(map(_DASHES.fullmatch, filled)) and not "".join(filled).strip("-=+:| ")


def _is_units(record: Record, body: _Body) -> bool:
    """Whether a record has mostly units, and no number, in the numeric columns.

    Only text in brackets or a known symbol counts as a unit. Any other word may be a mistake in a
    row of data, which must be reported.
    """
    given = [x for x in map(str.strip, body.numeric_cells(record)) if x.lower() not in body.missing]
    units = [cell for cell in given if _UNIT.fullmatch(cell)]
    labels = [x.strip() for j, x in enumerate(record.cells) if j not in body.numeric and x.strip()]
    if len(units) == 1 and any(x.lower() not in ("unit", "units", "-") for x in labels):
        return False  # More likely a point with an id, and a value such as "(none)".
    return body.words(given) == given and 2 * len(units) > len(given)


# The header


def _has_requested_name(record: Record, request: Request) -> bool:
    asked = {str(name).strip().casefold() for name in request.names()}
    return any(cell.casefold() in asked and not is_number(cell) for cell in record.filled())


def _is_header(first: Record, below: list[Record], body: _Body, precomputed: bool) -> bool:
    """Whether the table's first record holds column names.

    Words above the numeric columns are names. Most of this function is for names that are numbers
    themselves: pandas' default 0, 1, 2, ..., or years, or wavelengths.
    """
    if below and len(first.cells) == below[0].used_width() - 1 and not has_number(first.cells):
        return True  # R writes no name above its row labels.
    cells = [cell.strip() for cell in body.numeric_cells(first)]
    numbers = [cell for cell in cells if is_number(cell) and cell.lower() not in body.missing]
    words = body.words(cells)
    if not numbers:
        return bool(words) or not body.numeric
    rows = [body.numeric_cells(row) for row in below]
    corner = first.cells[0]
    if not corner.strip() and len(numbers) == len(first.cells) - 1 and len(below) > 1:
        # pandas leaves the corner above its row labels empty, whatever its columns are called.
        labels = [row.cells[0].strip() for row in below]
        if _are_counting_numbers(labels) or labels == numbers[: len(labels)]:
            return True
        if numbers[0] != "0" and len(set(body.words(labels))) == len(labels):
            _warn_taken_as_header(first, numbers)
            return True
    unusual_order = not precomputed and _are_ordered_unlike_rows(numbers, rows)
    if not _could_be_names(numbers):
        whole = all(map(str.isdecimal, numbers))
        if len(words) > len(numbers) and whole:
            raise InputError(
                f"line {first.line} has both words and numbers above columns of numbers, so it may "
                f"be the header or a row with a mistake; give {_HEADER_HINT}"
            )
        labelled = not words and is_word(corner, body.missing)
        if unusual_order or (labelled and whole and len(rows) > 1 and _all_have_fractions(rows)):
            _warn_taken_as_point(first)
        return False
    if words or (not corner.strip() and numbers[0] == "0" and len(numbers) > 1):
        return True
    if precomputed and is_number(corner):
        return len(below) == len(numbers)  # The matrix must be square.
    if not _differ_from_rows(numbers, rows):
        if unusual_order or (len(numbers) > 2 and is_word(corner, body.missing)):
            _warn_taken_as_point(first)
        return False
    _warn_taken_as_header(first, numbers)
    return True


def _are_counting_numbers(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _are_ordered_unlike_rows(numbers: list[str], rows: list[list[str]]) -> bool:
    """Whether the numbers count the columns, or are sorted, while no row below does the same."""
    if len(numbers) < 2 or len(rows) < _MIN_ROWS_TO_COMPARE:
        return False
    if _are_counting_numbers(numbers):
        return all([cell.strip() for cell in row] != numbers for row in rows)
    if len(numbers) <= _SORTED_BY_CHANCE:
        return False
    return _are_sorted(numbers) and not any(map(_are_sorted, rows))


def _are_sorted(cells: list[str]) -> bool:
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def _could_be_names(cells: list[str]) -> bool:
    """Whether the cells are rising integers that are 0, 1, 2, ..., or years, or evenly spaced."""
    if not all(re.fullmatch("[0-9]{1,9}", cell.strip()) for cell in cells):
        return False
    values = list(map(int, cells))
    steps = {b - a for a, b in pairwise(values)}
    if min(steps, default=1) <= 0:
        return False
    years = len(values) > 1 and values[0] >= 1800 and values[-1] <= 2200
    return values == list(range(len(values))) or years or (len(values) > 2 and len(steps) == 1)


def _differ_from_rows(numbers: list[str], rows: list[list[str]]) -> bool:
    """Whether numbers that could be names are clearly unlike the rows below them.

    That is so if the rows have fractions, if there are five or more, or if only they are years.
    """
    if not rows or any(_could_be_names(row) for row in rows if len(row) > 1):
        return False
    if _all_have_fractions(rows) or len(numbers) > 4:
        return len(numbers) > 1 or len(rows[0]) == 1
    return len(numbers[0]) == 4 and not any(re.fullmatch(r"(19|20)\d\d", x) for x in rows[0])


def _all_have_fractions(rows: list[list[str]]) -> bool:
    return all(any(re.search("[.,]", cell) for cell in row) for row in rows)


def _warn_taken_as_header(first: Record, numbers: list[str]) -> None:
    warn_of_guess(
        f"line {first.line} ({', '.join(numbers[:3])}, ...) is taken for the column names; if it "
        f"is a point, or to silence this warning, give {_HEADER_HINT}"
    )


def _warn_taken_as_point(first: Record) -> None:
    warn_of_guess(
        f"line {first.line} is taken for a point, but may be column names; give {_HEADER_HINT}"
    )


def _header_names(header: Record, below: list[Record], width: int, min_cells: int) -> list[str]:
    """A name for each of the `width` cells of a row, or "" where the header has none."""
    names = header.cells[: header.used_width()]
    names[0] = re.sub(r"^#(?=\w)", "", names[0])
    if len(header.cells) == width - 1 == min_cells - 1:
        # One name too few is right only above row labels, as R and a printed frame write them.
        labels = [row.cells[0] for row in below]
        named = len(set(labels)) == len(labels) and not has_number(labels)
        if named or _are_counting_numbers(labels):
            return ["", *header.cells]
    if len(header.cells) < min_cells or len(names) > width:
        example = next((row for row in below if len(row.cells) == width), header)
        raise _wrong_width_error(example, len(names), suspect=header)
    return names + [""] * (width - len(names))


def _names_in_comment(record: Record, width: int) -> list[str] | None:
    """The column names in a comment such as "# x y", which is how NumPy's savetxt writes them."""
    first = record.cells[0].strip()
    name = first if first.startswith("# of ") else first.lstrip("#")
    names = [name, *record.cells[1:]] if name else record.cells[1:]
    if first.startswith("#") and len(names) == width and not has_number(names):
        return names if all(map(str.strip, names)) else None
    return None


# The rows of data


def table_rows(records: Iterable[Record], layout: Layout, *, warn: bool) -> Iterator[Record]:
    """Yield the rows of data, each with a cell for every name.

    Comments, footnotes and empty rows are skipped. With `warn`, the first of each kind that could
    have been a point gets a warning.
    """
    width = len(layout.names)
    # Empty rows and possible footnotes. They are footnotes only if no row of data follows.
    pending: list[Record] = []
    messages: dict[str, str] = {}

    def as_rows(rows: list[Record]) -> Iterator[Record]:
        for row in rows:
            if row.filled() or (layout.keep_empty_rows and len(row.cells) >= layout.min_cells):
                yield _fit_to_width(row, layout)
            else:
                messages.setdefault("empty", f"{empty_row_message(row.line)}; {_KEEP_EMPTY_HINT}")

    for record in records:
        line, cells = record.line, record.cells
        if line < layout.first_line:
            continue
        if record.is_comment(width):
            # It has the shape of a row whose id is something like "# 1".
            if len(cells) == width and cells[0].strip() != "#" and has_number(cells[1:]):
                messages.setdefault(
                    "comment",
                    f"line {line} is skipped as a comment; if it is a row, put its first cell, "
                    f"{quoted(cells[0])}, in quotes",
                )
        elif not any(map(str.strip, cells)) or _may_be_footnote(record, layout, bool(pending)):
            pending.append(record)
        else:
            if pending:
                yield from as_rows(pending)
                pending = []
            yield _fit_to_width(record, layout)
    if note := next((record for record in pending if record.filled()), None):
        messages["footnote"] = f"line {note.line}, {quoted(note.cells[0])}, is taken for a footnote"
    else:
        yield from as_rows(pending)
    for message in messages.values() if warn else ():
        warn_of_guess(message)


def empty_row_message(line: int) -> str:
    """The start of the warning about an empty row, which may have been meant as a missing point."""
    return f"line {line} has only empty cells; such rows are skipped, and get no label"


def _may_be_footnote(record: Record, layout: Layout, after_gap: bool) -> bool:
    """`after_gap` says that an empty row or another possible footnote comes just before."""
    first = record.cells[0]
    if len(record.cells) == 1:
        return layout.min_cells > 1 and not is_number(first)
    # A spreadsheet pads its footnotes with empty cells, so that they look like missing points.
    if record.cells[1].strip() or record.used_width() > 1 or is_number(first):
        return False
    return bool(FOOTNOTE.match(first)) or (after_gap and " " in first.strip())


def _fit_to_width(record: Record, layout: Layout) -> Record:
    """Add or remove empty cells at the end of a row, so that it has one cell for each name."""
    cells, width = record.cells, len(layout.names)
    if len(cells) == width:
        return record
    if len(cells) < layout.min_cells or any(map(str.strip, cells[width:])):
        raise _wrong_width_error(record, layout.min_cells, suspect=record)
    return Record(record.line, (cells + [""] * width)[:width])


def _wrong_width_error(record: Record, expected: int, *, suspect: Record) -> InputError:
    """The error for a record with too few or too many cells. It suggests omitting `suspect`."""
    called = "it" if suspect is record else f"line {suspect.line}"
    return InputError(
        f"line {record.line} has {len(record.cells)} cells, starting with "
        f"{quoted(record.cells[0])}, where {expected} are expected; correct that line or the "
        "header, put quotes around any cell that holds the delimiter, or give --delimiter; if "
        f"{called} is not part of the table, give --omit {suspect.line}"
    )


def drop_empty_columns(table: pa.Table, layout: Layout) -> pa.Table:
    """Drop the columns that have no name and no content, such as a trailing delimiter makes."""
    return table.select(
        [
            j
            for j, name in enumerate(layout.names)
            if (name.strip() if layout.has_header else j < layout.min_cells)
            or not blank_cells(table.column(j)).all()
        ]
    )
