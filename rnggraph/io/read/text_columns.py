"""What each text column of a table is: coordinates, a numeric attribute, or text."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Flags
from rnggraph._runtime.arrow import from_flags, from_numpy, to_numpy, unpadded
from rnggraph._runtime.column_names import quoted
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.numerals import SHEET_ERROR, Numerals, missing_markers, survey
from rnggraph.io.read.options import ReadOptions, spelled
from rnggraph.io.read.source import Source

_CODE = r"^[-+]?0[0-9]+$"
_NOT_PLAIN = r"^-?0[0-9eE]|^\+|[0-9] [0-9]"  # Zip codes, part numbers and telephone numbers.
_AMOUNT = (
    r"^[-+(<>~]?(?:\p{Sc} ?)?-?\p{Nd}[\p{Nd},\xa0]*(?:\.\p{Nd}+)?"
    r" ?(?:[-%°)\p{Sc}]|D[-+][0-9]+| \pL{1,3}|°\pL|[kcm]?[gm]|m?s|px|lbs?)?$"
    r"|^-?[0-9]+\.[0-9]+\pL{1,3}$"  # Other letters after a whole number make a label: 12B, 3rd.
)
_TRUTH = "(?i)^(true|false)$"
_LIST = r"(?i)^\[(?:[-+.,e0-9\s]|nan|null)*[0-9](?:[-+.,e0-9\s]|nan|null)*\]$"


class TextColumns:
    """The text columns of a table, which settle each other's decimal mark."""

    def __init__(
        self, source: Source, names: list[str], positions: list[int], options: ReadOptions
    ) -> None:
        missing = missing_markers(options)
        self._source = source
        self._names = names
        self._decimal = options.decimal
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            surveys = pool.map(lambda at: survey(source.table.column(at), missing), positions)
            self._surveys = dict(zip(positions, surveys, strict=True))
        self._marks = set(source.marks)
        for column in self._surveys.values():
            mark = column.proven_mark()
            if mark and np.array_equal(column.fits[mark], column.filled):
                self._marks.add(mark)

    def __contains__(self, position: int) -> bool:
        return position in self._surveys

    def is_empty(self, position: int) -> bool:
        """Whether every cell of a column is missing."""
        return not self._surveys[position].filled.any()

    def is_numeric(self, position: int) -> bool:
        """Whether a column that nobody named is meant as numbers, stray words aside."""
        column, name = self._surveys[position], self._names[position]
        numbers = column.fits["."] | column.fits[","]
        words = column.filled & ~numbers
        if numbers.any() and words.any():
            words &= ~column.matching(SHEET_ERROR)  # However many, they stand for numbers.
        if not numbers.any() or (
            numbers.sum() < words.sum() and column.distinct(numbers) <= column.distinct(words)
        ):
            self._warn_of_near_miss(position, numbers, words)
            return _are_truths(column) and not self._source.typed
        if _are_codes(column):
            _left_out(name, "its leading zeros mark it as a code", "name it in --columns")
            return False
        if self._source.typed and pc.all(pc.ascii_is_decimal(column.cells)).as_py():
            _left_out(name, "its numbers are stored as text", "name it in --columns")
            return False
        return True

    def coordinates(self, position: int) -> pa.ChunkedArray:
        """The column as numbers, or an error that points at the cell in the way."""
        column, name = self._surveys[position], self._names[position]
        if _are_truths(column):
            return _truths(column)
        mark = self._mark(column)
        strays = np.flatnonzero(column.filled & ~column.fits[mark or "."])
        if len(strays):
            raise self._stray_error(position, int(strays[0]), len(strays), mark or ".")
        if mark is None:
            row = int(column.matching("[.,]").argmax())
            raise InputError(
                f"column {name!r} has {quoted(column.cells[row].as_py())} in "
                f"{self._source.describe_row(row)}, where the mark may be a decimal mark or a thousands "
                f"separator; give the decimal mark as {spelled('decimal', ',')} or '.'"
            )
        borrowed = not (self._decimal or column.proven_mark())
        if borrowed and (mark == ",") != self._source.semicolons:
            self._warn_of_thousands(position, mark)
        return from_numpy(column.values(mark))

    def attribute(self, position: int) -> pa.ChunkedArray:
        """The column as numbers where that loses nothing, and otherwise as it was typed."""
        column, text = self._surveys[position], self._source.table.column(position)
        if self._source.typed:
            return text
        text = unpadded(text)
        if not column.filled.any():
            return text
        if _are_truths(column):
            return _truths(column)
        mark = self._mark(column)
        if mark is None or not np.array_equal(column.fits[mark], column.filled):
            return text
        if column.matching(_NOT_PLAIN).any():
            return text
        values = column.values(mark)
        if np.array_equal(column.matching("^-?[0-9]+$"), column.filled):
            if (np.abs(values[column.filled]) >= 2.0**63).any():
                return text
            whole = np.zeros(len(values), np.int64)
            whole[column.filled] = to_numpy(
                column.cells.filter(from_flags(column.filled)), np.int64
            )
            return from_numpy(whole, column.filled)
        if (np.isinf(values) & column.matching("[0-9]")).any():
            return text
        return from_numpy(values, column.filled)

    def _warn_of_near_miss(self, position: int, numbers: Flags, words: Flags) -> None:
        """Say why a column of words is left out, if it may have been meant as coordinates."""
        column, name = self._surveys[position], self._names[position]

        def mostly(pattern: str) -> bool:
            return bool(2 * (column.matching(pattern) & words).sum() > words.sum())

        def first(cells: Flags) -> str:
            row = int(cells.argmax())
            return f"{quoted(column.cells[row].as_py())} in {self._source.describe_row(row)}"

        if mostly(_AMOUNT):
            _left_out(name, "it has units or signs among its digits", "write plain numbers")
        elif mostly(_LIST):
            if (strays := column.filled & ~column.matching(_LIST)).any():
                _left_out(name, f"it has {first(strays)} among lists", "correct that")
            else:
                _left_out(name, "its lists are text", "save them as lists, in Parquet or JSON")
        elif mostly(_TRUTH) and (strays := column.filled & ~column.matching(_TRUTH)).any():
            _left_out(name, f"it has {first(strays)} among true and false", "correct that")
        elif 4 * numbers.sum() >= words.sum() > 0:
            reason = f"it has more words than numbers, such as {first(words)}"
            _left_out(name, reason, "use --missing")

    def _mark(self, column: Numerals) -> str | None:
        """The decimal mark, from the best evidence at hand. None where it is in doubt."""
        if mark := self._decimal or column.proven_mark():
            return mark
        if column.fits["."] is column.fits[","] or not column.matching("[.,]").any():
            return "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if self._marks or self._source.semicolons or column.matching(",").any():
            return None
        return "."

    def _warn_of_thousands(self, position: int, mark: str) -> None:
        """Other columns suggest a mark that the delimiter does not, and a mistake is 1000-fold."""
        column = self._surveys[position]
        grouped = column.matching("[.]" if mark == "," else ",")
        if grouped.any():
            cell = column.cells[int(grouped.argmax())].as_py()
            warnings.warn(
                f"{quoted(cell)} in column {self._names[position]!r} is read as thousands, since "
                f"other columns have the decimal mark {mark!r}; give --decimal to settle it",
                DataWarning,
                stacklevel=2,
            )

    def _stray_error(self, position: int, row: int, count: int, mark: str) -> InputError:
        column = self._surveys[position]
        cell = column.cells[row].as_py()
        found = f"column {self._names[position]!r} has {quoted(cell)} in {self._source.describe_row(row)}"
        more = f" (nor are {count - 1} more of its cells)" if count > 1 else ""
        if column.fits["."][row] or column.fits[","][row]:
            return InputError(
                f"{found}, which is not a number with the decimal mark {mark!r}{more}; use one "
                "mark throughout, and give it as --decimal if it is the other one"
            )
        header = ", or give --header if this row holds names" if row == 0 else ""
        omit = "; if the line is no point, leave it out with --omit LINE"
        return InputError(
            f"{found}, which is not a number{more}; correct it, or mark it as missing with "
            f"{spelled('missing', cell[:60])}, or choose other columns with --columns"
            + ("" if self._source.typed else header + omit)
        )


def _are_codes(column: Numerals) -> bool:
    return bool(column.matching(_CODE).any() and not column.matching("[.,]").any())


def _are_truths(column: Numerals) -> bool:
    if column.fits["."].any() or not column.filled.any():
        return False
    return np.array_equal(column.matching(_TRUTH), column.filled)


def _truths(column: Numerals) -> pa.ChunkedArray:
    return from_flags(column.matching("(?i)^true$"), column.filled)


def _left_out(name: str, reason: str, remedy: str) -> None:
    message = f"column {name!r} is not used, since {reason}; to cluster on it, {remedy}"
    warnings.warn(message, DataWarning, stacklevel=2)
