"""Whether the first row of a table is a header, and the names in it."""

import re
from itertools import pairwise

from rnggraph.errors import InputError
from rnggraph.io.read.numerals import is_word, marks_of
from rnggraph.io.read.records import Record, misfit, warn_of_guess
from rnggraph.io.read.source import Request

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
