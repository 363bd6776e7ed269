"""The lines around a header that are neither names nor points: titles, rules and units."""

import re

from rnggraph._runtime.column_names import quoted
from rnggraph.errors import InputError
from rnggraph.io.read.numerals import is_word, marks_of
from rnggraph.io.read.records import Record, misfit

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
