"""The shape of a table, judged from its first records."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile
from statistics import median_high
from typing import NamedTuple

from rnggraph._runtime.column_names import default_names, listing, quoted
from rnggraph.errors import InputError
from rnggraph.io.read.numerals import is_word, marks_of, missing_markers
from rnggraph.io.read.options import ReadOptions, spelled
from rnggraph.io.read.records import Record, misfit, usual_width, warn_of_guess
from rnggraph.io.read.source import Request, no_rows

# MERGED io.read.headers:
# Whether the first row of a table is a header, and the names in it.


_SAY_HEADER = "--header or --no-header (in Python, ReadOptions(header=True) or False)"
_TELLING_ROWS = 10
_SORTED_BY_CHANCE = 6  # Seven random numbers are sorted once in 2,520 times.


def has_name(record: Record, request: Request) -> bool:
    """Whether a record holds the name of a column that is asked for."""
    asked = {str(name).strip().casefold() for name in request.names()}
    return any(cell.casefold() in asked and not marks_of(cell) for cell in record.filled())


def is_header(
    first: Record,
    below: list[Record],
    numeric: list[int],
    missing: frozenset[str],
    precomputed: bool,
) -> bool:
    """Whether `first` is unlike the rows below, which have numbers at the positions `numeric`."""
    if below and len(first.cells) == below[0].reach() - 1 and not any(map(marks_of, first.cells)):
        return True
    cells = [cell.strip() for at, cell in enumerate(first.cells) if at in numeric]
    numbers = [cell for cell in cells if marks_of(cell) and cell.lower() not in missing]
    words = [cell for cell in cells if is_word(cell, missing)]
    if not numbers:
        return bool(words) or not numeric
    rows = [[cell for at, cell in enumerate(row.cells) if at in numeric] for row in below]
    if not first.cells[0].strip() and len(numbers) == len(first.cells) - 1 and len(below) > 1:
        # pandas leaves the corner above its row labels empty, whatever its columns are called.
        labels = [row.cells[0].strip() for row in below]
        if _number_rows(labels) or labels == numbers[: len(labels)]:
            return True
        if numbers[0] != "0" and len({x for x in labels if is_word(x, missing)}) == len(labels):
            _warn_of_names(first, numbers)
            return True
    unlike = not precomputed and _are_in_rare_order(numbers, rows)
    if not _count_up(numbers):
        if len(words) > len(numbers) and all(map(str.isdecimal, numbers)):
            raise InputError(
                f"line {first.line} has both words and numbers above columns of numbers, so it may "
                f"be the header or a row with a mistake; give {_SAY_HEADER}"
            )
        labelled = not words and is_word(first.cells[0], missing)
        whole = all(map(str.isdecimal, numbers))
        if unlike or (labelled and whole and len(rows) > 1 and _fractional(rows)):
            _warn_of_point(first)
        return False
    if words or (not first.cells[0].strip() and numbers[0] == "0" and len(numbers) > 1):
        return True
    if precomputed and marks_of(first.cells[0]):
        return len(below) == len(numbers)
    if not _stand_apart(numbers, rows):
        if unlike or (len(numbers) > 2 and is_word(first.cells[0], missing)):
            _warn_of_point(first)
        return False
    _warn_of_names(first, numbers)
    return True


def names_in(header: Record, below: list[Record], width: int, least: int) -> list[str]:
    """A name for each of the `width` cells of a row, or "" where the header has none."""
    names = header.cells[: header.reach()]
    names[0] = re.sub(r"^#(?=\w)", "", names[0])
    if len(header.cells) == width - 1 == least - 1:
        # R and a printed frame have no name above the row labels. Otherwise a name has been lost.
        labels = [row.cells[0] for row in below]
        named = len(set(labels)) == len(labels) and not any(map(marks_of, labels))
        if named or _number_rows(labels):
            return ["", *header.cells]
    if len(header.cells) < least or len(names) > width:
        uneven = next((row for row in below if len(row.cells) == width), header)
        raise misfit(header, uneven, len(names))
    return names + [""] * (width - len(names))


def names_in_comment(record: Record, width: int) -> list[str] | None:
    """The header as NumPy's savetxt writes it, behind a #."""
    first = record.cells[0].strip()
    name = first if first.startswith("# of ") else first.lstrip("#")
    names = [name, *record.cells[1:]] if name else record.cells[1:]
    if first.startswith("#") and len(names) == width and not any(map(marks_of, names)):
        return names if all(map(str.strip, names)) else None
    return None


def _number_rows(cells: list[str]) -> bool:
    """Whether cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _are_in_rare_order(numbers: list[str], rows: list[list[str]]) -> bool:
    """Whether numbers count the columns, or are sorted as wavelengths are, and the rows are not."""
    if len(numbers) < 2 or len(rows) < _TELLING_ROWS:
        return False
    if _number_rows(numbers):
        return all([cell.strip() for cell in row] != numbers for row in rows)
    return (
        len(numbers) > _SORTED_BY_CHANCE
        and _are_sorted(numbers)
        and not any(map(_are_sorted, rows))
    )


def _are_sorted(cells: list[str]) -> bool:
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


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


def _warn_of_names(first: Record, numbers: list[str]) -> None:
    warn_of_guess(
        f"line {first.line} ({', '.join(numbers[:3])}, ...) is taken for the column names; if it "
        f"is a point, or to be rid of this warning, give {_SAY_HEADER}"
    )


def _warn_of_point(first: Record) -> None:
    warn_of_guess(
        f"line {first.line} is taken for a point, but may be column names; give {_SAY_HEADER}"
    )


# MERGED io.read.titles:
# The lines around a header that are neither names nor points: titles, rules and units.


_RULE = re.compile(r"[-=+:| ]*[-=:]{3}[-=+:| ]*")
_SYMBOL = (
    r"[pnuµμmcdhkMG]?(?:[mgslLAVWJNKTSB]|Pa|Hz|Wh|eV|mol|bar|rad|cal|Ohm|Ω)"
    r"|(?i:°?[CF]|deg ?[CF]?|degrees?|sec|min|h|hr|d|yr|(?:second|minute|hour|day|year)s?|t|ha|in"
    r"|ft|mi|lbs?|oz|mph|kph|rpm|psi|ppm|ppb|dB|px|pcs|counts?|units?|EUR|USD|GBP|CHF|JPY)"
    r"|[%‰°€$£¥]"
)
_FACTOR = rf"(?:{_SYMBOL})(?:\^?-?[1-4]|[²³])?"
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:1/)?{_FACTOR}(?:[/*· ]{_FACTOR})*")


def is_title(
    record: Record,
    following: Record,
    least: int,
    usual: int,
    numeric: list[int],
    missing: frozenset[str],
) -> bool:
    """Whether a record stands above the table, whose rows fill up to `least` cells.

    Most of them fill `usual`.
    """
    filled = record.filled()
    if not any(is_word(cell, missing) for cell in filled):
        return False
    over_numbers = [cell for at, cell in enumerate(following.cells) if at in numeric]
    words = [cell for cell in over_numbers if is_word(cell, missing)]
    if words and not any(map(marks_of, following.filled())):
        # Names may follow, or more of the title. A row of units or a stray word is neither.
        names = following.filled()
        distinct = len(set(names)) == len(names)
        slight = min(len(record.cells), 2 * len(filled) - 1) < len(names)
        dated = len(filled) < len(names) and any(map(marks_of, filled))
        if distinct and (slight or dated or following.line > record.line + 1):
            return True
        grouping = len(set(filled)) < len(filled) and not is_units(following, numeric, missing)
        if distinct and grouping and len(words) == len(numeric):
            return True  # A row that names groups of columns.
        if record.reach() > least or (least == 1 and " " in filled[0]):
            return True
    if max(len(record.cells), len(following.cells)) < least:
        return True
    if len(filled) == 1 and least > 1:
        return bool(record.cells[0].strip()) or least > 2
    return len(record.cells) < least - 1 or (
        record.reach() < usual and len(following.filled()) < least - 1
    )


def refuse_lost_header(title: Record, first: Record, width: int) -> None:
    """A line above rows with no header may be a header that does not fit them."""
    if len(title.filled()) > 1:
        raise misfit(title, first, len(title.cells))
    if len(title.cells) == 1 and width == 2 and marks_of(",".join(first.cells)):
        raise InputError(
            f"line {first.line}, {quoted(first.cells[0])} and {quoted(first.cells[1])}, may be one "
            "number or two; give "
            "--delimiter ';' for one, or --no-header for two"
        )


def is_rule(record: Record) -> bool:
    """Whether a record is a line of dashes, as Markdown and SQL clients draw under a header."""
    filled = record.filled()
    return any(map(_RULE.fullmatch, filled)) and not "".join(filled).strip("-=+:| ")


def is_units(record: Record, numeric: list[int], missing: frozenset[str]) -> bool:
    """Whether a record has units, and no number, above the columns of numbers.

    Only brackets or a known symbol make a unit: any other word there may be a mistake in a point.
    """
    cells = [cell.strip() for at, cell in enumerate(record.cells) if at in numeric]
    given = [cell for cell in cells if cell.lower() not in missing]
    units = [cell for cell in given if _UNIT.fullmatch(cell)]
    labels = [x.strip() for at, x in enumerate(record.cells) if at not in numeric and x.strip()]
    if len(units) == 1 and any(x.lower() not in ("unit", "units", "-") for x in labels):
        return False  # A point with a name, and "(none)" for its value.
    return all(is_word(cell, missing) for cell in given) and 2 * len(units) > len(given)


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


# MERGED io.read.rows:
# The rows of a table, without the comments, empty rows and footnotes among them.


NOTE = re.compile(r"(?i)\s*(\*|(sources?|notes?)\s*:)")
_KEEP_EMPTY = f"to keep them as missing points, give {spelled('missing', '')}"


def table_rows(records: Iterable[Record], layout: Layout, *, warn: bool) -> Iterator[Record]:
    """The table's rows, each with a cell for every name."""
    width = len(layout.names)
    held: list[Record] = []  # Empty rows and footnotes. A row below them changes what they are.
    doubts: dict[str, str] = {}  # The first of each kind.

    def placed(rows: list[Record]) -> Iterator[Record]:
        for row in rows:
            if row.filled() or (layout.empty_points and len(row.cells) >= layout.least):
                yield _fitted(row, layout)
            else:
                doubts.setdefault("empty", f"{skipped_row(row.line)}; {_KEEP_EMPTY}")

    for record in records:
        line, cells = record.line, record.cells
        if line < layout.first_line:
            continue
        if record.is_comment(width):
            if _may_be_row(record, width):
                doubts.setdefault(
                    "comment",
                    f"line {line} is skipped as a comment; if it is a row, put its first cell, "
                    f"{quoted(cells[0])}, in quotes",
                )
        elif not any(map(str.strip, cells)) or _may_be_note(record, layout, set_apart=bool(held)):
            held.append(record)
        else:
            if held:
                yield from placed(held)
                held = []
            yield _fitted(record, layout)
    if note := next((record for record in held if record.filled()), None):
        doubts["note"] = f"line {note.line}, {quoted(note.cells[0])}, is taken for a footnote"
    else:
        yield from placed(held)
    for message in doubts.values() if warn else ():
        warn_of_guess(message)


def skipped_row(line: int) -> str:
    """What to say of an empty row, which may have been a missing point."""
    return f"line {line} has only empty cells; such rows are skipped, and get no label"


def _may_be_row(comment: Record, width: int) -> bool:
    """Whether a comment could as well be a row with an id such as "# 1"."""
    cells = comment.cells
    return len(cells) == width and cells[0].strip() != "#" and any(map(marks_of, cells[1:]))


def _may_be_note(record: Record, layout: Layout, *, set_apart: bool) -> bool:
    first = record.cells[0]
    if len(record.cells) == 1:
        return layout.least > 1 and not marks_of(first)
    # A spreadsheet pads its footnotes with empty cells, so that they look like missing points.
    if record.cells[1].strip() or record.reach() > 1 or marks_of(first):
        return False
    return bool(NOTE.match(first)) or (set_apart and " " in first.strip())


def _fitted(record: Record, layout: Layout) -> Record:
    cells, width = record.cells, len(layout.names)
    if len(cells) == width:
        return record
    if len(cells) < layout.least or any(map(str.strip, cells[width:])):
        raise misfit(record, record, layout.least)
    return Record(record.line, (cells + [""] * width)[:width])
