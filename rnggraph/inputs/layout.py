"""Where a table starts among titles and comments, and whether it has a header."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from rnggraph.errors import DataWarning, InputError
from rnggraph.inputs.names import default_names, quoted
from rnggraph.inputs.numerals import marks_of, missing_markers
from rnggraph.inputs.options import ReadOptions
from rnggraph.inputs.records import Record, usual_width
from rnggraph.inputs.source import Request

_SAY_HEADER = "--header or --no-header (in Python, ReadOptions(header=True) or False)"


class Layout(NamedTuple):
    """The shape of a table.

    Attributes:
        names: One for each cell of a row. A column that the header does not name has "".
        first_line: The line on which the rows start.
        headed: Whether the names are the file's own.
        least: How many cells a row needs; a trailing separator is not needed.
    """

    names: list[str]
    first_line: int
    headed: bool
    least: int


def find_layout(sample: list[Record], options: ReadOptions, request: Request) -> Layout:
    """Judge the layout from the first records."""
    width = usual_width(sample)
    missing = missing_markers(options)
    filled = [record for record in sample if record.filled()]
    rows = [row for row in filled if not row.is_comment(width) or _is_hash_heading(row, width)]
    if not rows:
        raise InputError("the file has 0 rows, and at least 1 is needed; check that it was saved")
    body = [row for row in rows if len(row.cells) == width] or rows
    numeric = _numeric_positions(body[len(body) // 2 :], missing)
    least = max(map(_reach, body))

    start = 0
    while start + 1 < len(rows) and _is_title(
        rows[start], rows[start + 1], least, numeric, missing
    ):
        start += 1
    first, below = rows[start], rows[start + 1 :]
    headed = options.header
    if headed is None:
        headed = _has_name(first, request) or _is_header(
            first, below, numeric, missing, request.precomputed
        )
    if headed:
        names = _names(first, below, width, least)
        first_line = below[0].line if below else sample[-1].line + 1_000_000
        return Layout(names, first_line, True, min(len(names), max(least, _reach(first))))
    if start and options.header is None:
        _refuse_lost_header(rows[start - 1], first, width)
    while start and 0 not in numeric and len(rows[start - 1].cells) == width:
        start -= 1  # With no header below it, a label and empty cells are a row, not a title.
        first = rows[start]
    above = [record for record in filled if record.line < first.line]
    if above and options.header is None and (noted := _names_in_comment(above[-1], width)):
        return Layout(noted, first.line, True, least)
    return Layout(default_names(width), first.line, False, least)


def table_rows(records: Iterable[Record], layout: Layout, *, warn: bool) -> Iterator[Record]:
    """The table's rows, each with a cell for every name: no comments, empty rows or footnotes."""
    width = len(layout.names)
    notes: list[Record] = []
    empty = None
    for record in records:
        line, cells = record
        if line < layout.first_line or record.is_comment(width):
            continue
        if not any(map(str.strip, cells)):
            empty = empty or line
            continue
        if len(cells) == 1 < layout.least and not marks_of(cells[0]):
            notes.append(record)
            continue
        if notes or len(cells) < layout.least or any(map(str.strip, cells[width:])):
            raise _ragged(notes[0] if notes else record, layout.least)
        if empty and warn:
            _warn(f"line {empty} has only empty cells; such rows are skipped, and get no label")
            warn = False
        yield record if len(cells) == width else Record(line, (cells + [""] * width)[:width])
    if notes and warn:
        _warn(f"line {notes[0].line}, {quoted(notes[0].cells[0])}, is taken for a footnote")


def _reach(record: Record) -> int:
    """How many cells there are up to the last one that is filled."""
    return max((at + 1 for at, cell in enumerate(record.cells) if cell.strip()), default=0)


def _is_hash_heading(record: Record, width: int) -> bool:
    return record.cells[0].strip() == "#" and len(record.filled()) == width > 1


def _is_word(cell: str, missing: frozenset[str]) -> bool:
    text = cell.strip().lower()
    return text not in missing and text not in ("true", "false") and not marks_of(cell)


def _numeric_positions(rows: list[Record], missing: frozenset[str]) -> list[int]:
    votes: dict[int, int] = {}
    for row in rows:
        for at, cell in enumerate(row.cells):
            if cell.strip().lower() not in missing:
                votes[at] = votes.get(at, 0) + (-1 if _is_word(cell, missing) else 1)
    return sorted(at for at, vote in votes.items() if vote >= 0)


def _is_title(
    record: Record, following: Record, least: int, numeric: list[int], missing: frozenset[str]
) -> bool:
    filled = record.filled()
    if not any(_is_word(cell, missing) for cell in filled):
        return False
    over_numbers = [cell for at, cell in enumerate(following.cells) if at in numeric]
    words = [cell for cell in over_numbers if _is_word(cell, missing)]
    if words and not any(map(marks_of, following.filled())):
        # Names may follow, or more of the title. A row of units or a stray word is neither.
        names = following.filled()
        distinct = len(set(names)) == len(names)
        slight = min(len(record.cells), 2 * len(filled) - 1) < len(names)
        dated = len(filled) < len(names) and any(map(marks_of, filled))
        if distinct and (slight or dated or following.line > record.line + 1):
            return True
        if _reach(record) > least or (least == 1 and " " in filled[0]):
            return True
    if max(len(record.cells), len(following.cells)) < least:
        return True
    if len(filled) == 1 and least > 1:
        return bool(record.cells[0].strip()) or least > 2
    return len(record.cells) < least - 1 or (
        _reach(record) < least and len(following.filled()) < least - 1
    )


def _has_name(record: Record, request: Request) -> bool:
    """Whether a record holds the name of a column that is asked for."""
    asked = {str(name).strip().casefold() for name in request.names()}
    return any(cell.casefold() in asked and not marks_of(cell) for cell in record.filled())


def _is_header(
    first: Record,
    below: list[Record],
    numeric: list[int],
    missing: frozenset[str],
    precomputed: bool,
) -> bool:
    if below and len(first.cells) == _reach(below[0]) - 1 and not any(map(marks_of, first.cells)):
        return True
    cells = [cell.strip() for at, cell in enumerate(first.cells) if at in numeric]
    numbers = [cell for cell in cells if marks_of(cell) and cell.lower() not in missing]
    words = [cell for cell in cells if _is_word(cell, missing)]
    if not numbers:
        return bool(words) or not numeric
    rows = [[cell for at, cell in enumerate(row.cells) if at in numeric] for row in below]
    if not _count_up(numbers):
        if len(words) > len(numbers) and all(map(str.isdecimal, numbers)):
            raise InputError(
                f"line {first.line} has both words and numbers above columns of numbers, so it may "
                f"be the header or a row with a mistake; give {_SAY_HEADER}"
            )
        labelled = not words and _is_word(first.cells[0], missing)
        if labelled and len(rows) > 1 and all(map(str.isdecimal, numbers)) and _fractional(rows):
            _warn_of_point(first)
        return False
    if words or (not first.cells[0].strip() and numbers[0] == "0" and len(numbers) > 1):
        return True
    if precomputed and marks_of(first.cells[0]):
        return len(below) == len(numbers)
    if not _stand_apart(numbers, rows):
        if len(numbers) > 2 and _is_word(first.cells[0], missing):
            _warn_of_point(first)
        return False
    _warn(
        f"line {first.line} ({', '.join(numbers[:3])}, ...) is taken for the column names; if it "
        f"is a point, or to be rid of this warning, give {_SAY_HEADER}"
    )
    return True


def _count_up(cells: list[str]) -> bool:
    """Whether cells could be the labels 0, 1, 2, or years, or evenly spaced wavelengths."""
    if not all(re.fullmatch("[0-9]{1,9}", cell.strip()) for cell in cells):
        return False
    values = list(map(int, cells))
    steps = {b - a for a, b in pairwise(values)}
    if min(steps, default=1) <= 0:
        return False
    years = len(values) > 1 and values[0] >= 1800 and values[-1] <= 2200
    return values == list(range(len(values))) or years or (len(values) > 2 and len(steps) == 1)


def _stand_apart(labels: list[str], rows: list[list[str]]) -> bool:
    """Whether counting numbers are unlike every row below them."""
    if not rows or any(_count_up(row) for row in rows if len(row) > 1):
        return False
    if _fractional(rows) or len(labels) > 4:
        return len(labels) > 1 or len(rows[0]) == 1
    return len(labels[0]) == 4 and not any(re.fullmatch(r"(19|20)\d\d", x) for x in rows[0])


def _fractional(rows: list[list[str]]) -> bool:
    return all(any(re.search("[.,]", cell) for cell in row) for row in rows)


def _warn_of_point(first: Record) -> None:
    _warn(f"line {first.line} is taken for a point, but may be column names; give {_SAY_HEADER}")


def _names(header: Record, below: list[Record], width: int, least: int) -> list[str]:
    names = header.cells[: _reach(header)]
    names[0] = re.sub(r"^#(?=\w)", "", names[0])
    if len(header.cells) == width - 1 == least - 1:
        # R writes no name above its row labels. Where those are not, a name has been lost.
        labels = [row.cells[0] for row in below]
        counted = labels == [str(row + 1) for row in range(len(labels))]
        if counted or (len(set(labels)) == len(labels) and not any(map(marks_of, labels))):
            return ["", *header.cells]
    if len(header.cells) < least or len(names) > width:
        uneven = next((row for row in below if len(row.cells) == width), header)
        raise _ragged(uneven, len(names))
    return names + [""] * (width - len(names))


def _names_in_comment(record: Record, width: int) -> list[str] | None:
    """The header as NumPy's savetxt writes it, behind a #."""
    first = record.cells[0].strip()
    names = [first.lstrip("#"), *record.cells[1:]] if first.strip("#") else record.cells[1:]
    if first.startswith("#") and len(names) == width and not any(map(marks_of, names)):
        return names if all(map(str.strip, names)) else None
    return None


def _refuse_lost_header(title: Record, first: Record, width: int) -> None:
    """A line above rows with no header may be a header that does not fit them."""
    if len(title.filled()) > 1:
        raise _ragged(first, len(title.cells))
    if len(title.cells) == 1 and width == 2 and marks_of(",".join(first.cells)):
        raise InputError(
            f"line {first.line}, {quoted(first.cells[0])} and {quoted(first.cells[1])}, may be one "
            "number or two; give "
            "--delimiter ';' for one, or --no-header for two"
        )


def _ragged(record: Record, expected: int) -> InputError:
    return InputError(
        f"line {record.line} has {len(record.cells)} cells, starting with "
        f"{quoted(record.cells[0])}, where {expected} are expected; mend that line or the header, "
        "put quotes around any cell that holds the delimiter, or give --delimiter"
    )


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
