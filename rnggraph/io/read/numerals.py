"""Numbers as people write them: decimal marks, thousands separators and missing values.

A *mark* here is a decimal mark, "." or ",". A cell can be a number with one mark (2.5), with either
(1,234) or with neither. The functions on single cells serve to detect a file's layout.
`classify_cells` applies the same rules to a whole column, with Arrow's compute functions.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph._runtime.arrow import from_flags, from_texts, to_flags, to_floats
from rnggraph.io.read.options import ReadOptions

SHEET_ERROR = r"(?i)^#(n/a|name\?|[a-z/0]+!)"  # A spreadsheet's error values, such as #DIV/0!
_MISSING = ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "\\n", "?", ".")
_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")
_MINUS = "\N{MINUS SIGN}"
# These may separate thousands, and so may the mark that is not the decimal mark.
_SEPARATORS = " '\N{RIGHT SINGLE QUOTATION MARK}\xa0\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(mark: str) -> str:
    """The regular expression of a number with this mark. It means the same to Python and Arrow."""
    grouped = f"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_SEPARATORS}][0-9]{{3}})+"
    if mark == ".":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # Indian grouping: 12,34,567.
    digits = f"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    plain = f"[-+{_MINUS}]?(?:{digits}(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity|nan))"
    # Accountants write -1.5 as (1.5) or 1.5-. With no fraction, (1) and 1- are more often labels.
    amount = f"(?:[0-9]+|{grouped})[{mark}][0-9]+"
    return rf"^(?:{plain}|\({amount}\)|{amount}-)$"


_PATTERNS = {mark: _number_pattern(mark) for mark in ".,"}
_MATCHERS = {mark: re.compile(pattern).match for mark, pattern in _PATTERNS.items()}


def missing_markers(options: ReadOptions) -> frozenset[str]:
    """The cell texts that mean a missing value, in lower case."""
    return frozenset((*_MISSING, *_DASHES, *map(str.lower, options.missing or ())))


def possible_marks(cell: str) -> str:
    """The marks with which a cell is a number: both for 12 and for 1,234, and none for a word."""
    text = cell.strip()
    if text.isascii() and text.removeprefix("-").isdecimal():
        return ".,"
    return ("." if _MATCHERS["."](text) else "") + ("," if _MATCHERS[","](text) else "")


def is_number(cell: str) -> bool:
    """Whether a cell is a number with at least one of the marks."""
    return bool(possible_marks(cell))


def has_number(cells: Iterable[str]) -> bool:
    """Whether any of the cells is a number."""
    return any(map(possible_marks, cells))


def is_word(cell: str, missing: frozenset[str]) -> bool:
    """Whether a cell is anything but a number, a boolean or a missing value."""
    text = cell.strip().lower()
    return text not in missing and text not in ("true", "false") and not is_number(cell)


class ClassifiedCells(NamedTuple):
    """The n cells of a text column, each classified as missing, a number, or something else.

    Attributes:
        cells: The cells without their padding.
        present: (n,) Which cells are not missing.
        numbers: For each mark, (n,) which of the present cells are numbers with that mark.
    """

    cells: pa.ChunkedArray
    present: Flags
    numbers: dict[str, Flags]

    def matching(self, pattern: str) -> Flags:
        """(n,) Which of the present cells contain a match of a regular expression."""
        return _matching(self.cells, pattern) & self.present

    def all_match(self, pattern: str) -> bool:
        """Whether every present cell contains a match of a regular expression."""
        return np.array_equal(self.matching(pattern), self.present)

    def all_numbers(self, mark: str) -> bool:
        """Whether every present cell is a number with this mark."""
        return np.array_equal(self.numbers[mark], self.present)

    def likelier_mark(self) -> str | None:
        """The mark with which more cells are numbers, or None for a tie."""
        point, comma = (np.count_nonzero(self.numbers[mark]) for mark in ".,")
        return None if point == comma else "." if point > comma else ","

    def values(self, mark: str) -> Floats:
        """(n,) The values of the cells that are numbers with this mark, and NaN for the others."""
        cells = self.cells.filter(from_flags(self.numbers[mark]))
        if _matching(cells, f"[,({_OTHER_MARK[mark]}{_SEPARATORS}{_MINUS}]|-$").any():
            # Rewrite the cells in the one form that Arrow parses: -1234.5.
            cells = pc.replace_substring_regex(cells, r"^\(?(.*)[-)]$", r"-\1")
            cells = pc.replace_substring_regex(cells, f"[{_OTHER_MARK[mark]}{_SEPARATORS}]", "")
            cells = pc.replace_substring(pc.replace_substring(cells, ",", "."), _MINUS, "-")
        values = np.full(len(self.cells), np.nan)
        values[self.numbers[mark]] = to_floats(cells)
        return values

    def count_distinct(self, rows: Flags) -> int:
        """How many different cells these rows hold."""
        return len(self.cells.filter(from_flags(rows)).unique())


def classify_cells(column: pa.ChunkedArray, missing: frozenset[str]) -> ClassifiedCells:
    """Find which cells of a text column are missing, and which are numbers with each mark."""
    cells = pc.utf8_trim_whitespace(column)
    markers = from_texts(sorted(missing)).cast(cells.type)
    absent = to_flags(pc.is_in(pc.utf8_lower(cells), value_set=markers))
    present = ~absent & to_flags(cells.is_valid())
    digits = _matching(cells, None) & present
    if np.array_equal(digits, present):
        return ClassifiedCells(cells, present, {".": digits, ",": digits})
    numbers = {mark: _matching(cells, pattern) & present for mark, pattern in _PATTERNS.items()}
    return ClassifiedCells(cells, present, numbers)


def _matching(cells: pa.ChunkedArray, pattern: str | None) -> Flags:
    """(n,) False for a null. A pattern of None finds the cells of only digits, and is faster."""
    found = pc.match_substring_regex(cells, pattern) if pattern else pc.ascii_is_decimal(cells)
    return to_flags(pc.and_kleene(found, found.is_valid()))
