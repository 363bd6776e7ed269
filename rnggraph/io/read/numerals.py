"""Numbers as people write them: decimal marks, thousands separators and missing values."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph._runtime.arrow import from_flags, from_texts, to_flags, to_floats
from rnggraph.io.read.options import ReadOptions

MISSING = ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "\\n", "?", ".")
DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")
SHEET_ERROR = r"(?i)^#(n/a|name\?|[a-z/0]+!)"
_MINUS = "\N{MINUS SIGN}"
_GAPS = " '\N{RIGHT SINGLE QUOTATION MARK}\xa0\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER_MARK = {".": ",", ",": "."}


def _numeral(mark: str) -> str:
    """The pattern of a number with this decimal mark. Python and Arrow read it alike."""
    grouped = f"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_GAPS}][0-9]{{3}})+"
    if mark == ".":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # Lakhs and crores: 12,34,567.
    digits = f"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    plain = f"[-+{_MINUS}]?(?:{digits}(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity|nan))"
    # Accounts write -1.5 as (1.5) or 1.5-. With no fraction, (1) and 1- are more often labels.
    amount = f"(?:[0-9]+|{grouped})[{mark}][0-9]+"
    return rf"^(?:{plain}|\({amount}\)|{amount}-)$"


_NUMERALS = {mark: _numeral(mark) for mark in ".,"}
_MATCHERS = {mark: re.compile(pattern).match for mark, pattern in _NUMERALS.items()}


def missing_markers(options: ReadOptions) -> frozenset[str]:
    """The cells that mean a missing value, in lower case."""
    return frozenset((*MISSING, *DASHES, *map(str.lower, options.missing or ())))


def marks_of(cell: str) -> str:
    """The decimal marks under which a cell is a number: both for 12 and 1,234, none for a word."""
    text = cell.strip()
    if text.isascii() and text.removeprefix("-").isdecimal():
        return ".,"
    return ("." if _MATCHERS["."](text) else "") + ("," if _MATCHERS[","](text) else "")


def is_word(cell: str, missing: frozenset[str]) -> bool:
    """Whether a cell is neither a number, a truth value nor a missing value."""
    text = cell.strip().lower()
    return text not in missing and text not in ("true", "false") and not marks_of(cell)


class Numerals(NamedTuple):
    """What the n cells of a text column could be.

    Attributes:
        cells: The cells without padding.
        filled: (n,) Those that are not missing.
        fits: For each decimal mark, the (n,) filled cells that are numbers under it.
    """

    cells: pa.ChunkedArray
    filled: Flags
    fits: dict[str, Flags]

    def matching(self, pattern: str) -> Flags:
        """(n,) The filled cells in which the pattern is found."""
        return _matching(self.cells, pattern) & self.filled

    def proven_mark(self) -> str | None:
        """The decimal mark under which more cells are numbers, if either."""
        point, comma = (np.count_nonzero(self.fits[mark]) for mark in ".,")
        return None if point == comma else "." if point > comma else ","

    def values(self, mark: str) -> Floats:
        """(n,) The numbers under this mark, and NaN for any other cell."""
        cells = self.cells.filter(from_flags(self.fits[mark]))
        if _matching(cells, f"[,({_OTHER_MARK[mark]}{_GAPS}{_MINUS}]|-$").any():
            cells = pc.replace_substring_regex(cells, r"^\(?(.*)[-)]$", r"-\1")
            cells = pc.replace_substring_regex(cells, f"[{_OTHER_MARK[mark]}{_GAPS}]", "")
            cells = pc.replace_substring(pc.replace_substring(cells, ",", "."), _MINUS, "-")
        values = np.full(len(self.cells), np.nan)
        values[self.fits[mark]] = to_floats(cells)
        return values

    def distinct(self, rows: Flags) -> int:
        """How many different cells these rows hold."""
        return len(self.cells.filter(from_flags(rows)).unique())


def survey(column: pa.ChunkedArray, missing: frozenset[str]) -> Numerals:
    """Try every cell of a text column as a number."""
    cells = pc.utf8_trim_whitespace(column)
    markers = from_texts(sorted(missing)).cast(cells.type)
    absent = to_flags(pc.is_in(pc.utf8_lower(cells), value_set=markers))
    filled = ~absent & to_flags(cells.is_valid())
    whole = _matching(cells, None) & filled
    if np.array_equal(whole, filled):
        return Numerals(cells, filled, {".": whole, ",": whole})
    fits = {mark: _matching(cells, pattern) & filled for mark, pattern in _NUMERALS.items()}
    return Numerals(cells, filled, fits)


def _matching(cells: pa.ChunkedArray, pattern: str | None) -> Flags:
    """None stands for digits alone, which need no regular expression."""
    found = pc.match_substring_regex(cells, pattern) if pattern else pc.ascii_is_decimal(cells)
    return to_flags(pc.and_kleene(found, found.is_valid()))
