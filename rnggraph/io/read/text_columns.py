"""Converting the text columns of a table to coordinates or to attributes."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph._runtime.arrow import from_flags, from_numpy, to_floats, to_numpy, unpadded
from rnggraph._runtime.column_names import quoted
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.numerals import SHEET_ERROR, ClassifiedCells, classify_cells, missing_markers
from rnggraph.io.read.options import ReadOptions, option_hint
from rnggraph.io.read.source import Source

_LEADING_ZERO = r"^[-+]?0[0-9]+$"
# Zip codes, part numbers and telephone numbers, which would lose something as numbers.
_CODE = r"^-?0[0-9eE]|^\+|[0-9] [0-9]"
_NUMBER_WITH_UNIT = (
    r"^[-+(<>~]?(?:\p{Sc} ?)?-?\p{Nd}[\p{Nd},\xa0]*(?:\.\p{Nd}+)?"
    r" ?(?:[-%°)\p{Sc}]|D[-+][0-9]+| \pL{1,3}|°\pL|[kcm]?[gm]|m?s|px|lbs?)?$"
    r"|^-?[0-9]+\.[0-9]+\pL{1,3}$"  # Other letters after a whole number make a label: 12B, 3rd.
)
_BOOLEAN = "(?i)^(true|false)$"
_LIST = r"(?i)^\[(?:[-+.,e0-9\s]|nan|null)*[0-9](?:[-+.,e0-9\s]|nan|null)*\]$"


class TextColumns:
    """The text columns of a table, each known by its position.

    They are converted together because a column that does not show its decimal mark, such as one
    with only 1,234, takes the mark of the others.
    """

    def __init__(
        self, source: Source, names: list[str], positions: list[int], options: ReadOptions
    ) -> None:
        missing = missing_markers(options)
        self._source = source
        self._names = names
        self._decimal = options.decimal
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            columns = pool.map(lambda j: classify_cells(source.table.column(j), missing), positions)
            self._columns = dict(zip(positions, columns, strict=True))
        self._marks_in_table = set(source.decimal_marks)
        for column in self._columns.values():
            mark = column.likelier_mark()
            if mark and column.all_numbers(mark):
                self._marks_in_table.add(mark)

    def __contains__(self, position: int) -> bool:
        return position in self._columns

    def is_empty(self, position: int) -> bool:
        """Whether every cell of a column is missing."""
        return not self._columns[position].present.any()

    def is_category(self, position: int) -> bool:
        """Whether a column holds mostly words, or codes with leading zeros."""
        column = self._columns[position]
        numbers = column.numbers["."] | column.numbers[","]
        return bool(2 * numbers.sum() < column.present.sum()) or _are_codes(column)

    def categories(self, position: int) -> tuple[list[str], Floats]:
        """A column's sorted distinct words, and (n,) each cell's position among them, or NaN."""
        column = self._columns[position]
        words = pc.unique(column.cells.filter(from_flags(column.present))).sort()
        return words.to_pylist(), to_floats(pc.index_in(column.cells, words))

    def is_numeric(self, position: int) -> bool:
        """Whether to use a column as coordinates when the caller has named none.

        A column of numbers with a few words is used, so that `coordinates` reports the words.
        """
        column, name = self._columns[position], self._names[position]
        numbers = column.numbers["."] | column.numbers[","]
        words = column.present & ~numbers
        if numbers.any() and words.any():
            words &= ~column.matching(SHEET_ERROR)  # These stand where numbers should be.
        if not numbers.any() or (
            numbers.sum() < words.sum()
            and column.count_distinct(numbers) <= column.count_distinct(words)
        ):
            self._warn_if_nearly_numeric(position, numbers, words)
            return _is_boolean(column) and not self._source.typed
        if _are_codes(column):
            _warn_unused(name, "its leading zeros mark it as a code", "name it in --columns")
            return False
        if self._source.typed and pc.all(pc.ascii_is_decimal(column.cells)).as_py():
            _warn_unused(name, "its numbers are stored as text", "name it in --columns")
            return False
        return True

    def coordinates(self, position: int) -> pa.ChunkedArray:
        """Convert a column to numbers, or raise an error that names the first cell that fails."""
        column, name = self._columns[position], self._names[position]
        if _is_boolean(column):
            return _to_booleans(column)
        mark = self._decimal_mark(column)
        wrong = column.present & ~column.numbers[mark or "."]
        if wrong.any():
            raise self._not_a_number_error(position, wrong, mark or ".")
        if mark is None:
            raise InputError(
                f"column {name!r} has {self._describe_first(column, column.matching('[.,]'))}, "
                "where the mark may be a decimal mark or a thousands separator; give the decimal "
                f"mark as {option_hint('decimal', ',')} or '.'"
            )
        from_other_columns = not (self._decimal or column.likelier_mark())
        # Decimal commas usually go with semicolons, and decimal points with other delimiters.
        if from_other_columns and (mark == ",") != self._source.semicolons:
            self._warn_of_thousands(position, mark)
        return from_numpy(column.values(mark))

    def attribute(self, position: int) -> pa.ChunkedArray:
        """Convert a column to numbers or booleans if that loses nothing, or else keep its text."""
        column, text = self._columns[position], self._source.table.column(position)
        if self._source.typed:
            return text
        text = unpadded(text)
        if not column.present.any():
            return text
        if _is_boolean(column):
            return _to_booleans(column)
        mark = self._decimal_mark(column)
        if mark is None or not column.all_numbers(mark) or column.matching(_CODE).any():
            return text
        values = column.values(mark)
        if column.all_match("^-?[0-9]+$"):
            if (np.abs(values[column.present]) >= 2.0**63).any():
                return text
            integers = np.zeros(len(values), np.int64)
            cells = column.cells.filter(from_flags(column.present))
            integers[column.present] = to_numpy(cells, np.int64)
            return from_numpy(integers, column.present)
        if (np.isinf(values) & column.matching("[0-9]")).any():  # It overflowed, as 1e999 does.
            return text
        return from_numpy(values, column.present)

    def _decimal_mark(self, column: ClassifiedCells) -> str | None:
        """The decimal mark from the options, the column or the other columns. None if unclear."""
        if mark := self._decimal or column.likelier_mark():
            return mark
        only_digits = column.numbers["."] is column.numbers[","]  # See `classify_cells`.
        if only_digits or not column.matching("[.,]").any():
            return "."
        if len(self._marks_in_table) == 1:
            return next(iter(self._marks_in_table))
        if self._marks_in_table or self._source.semicolons or column.matching(",").any():
            return None
        return "."

    def _describe_first(self, column: ClassifiedCells, rows: Flags) -> str:
        """For a message: the column's cell in the first of these rows, and where to find it."""
        row = int(rows.argmax())
        return f"{quoted(column.cells[row].as_py())} in {self._source.describe_row(row)}"

    def _warn_if_nearly_numeric(self, position: int, numbers: Flags, words: Flags) -> None:
        """Say why a column of words is not used, if it may have been meant as coordinates."""
        column, name = self._columns[position], self._names[position]

        def mostly(pattern: str) -> bool:
            return bool(2 * (column.matching(pattern) & words).sum() > words.sum())

        def first(rows: Flags) -> str:
            return self._describe_first(column, rows)

        if mostly(_NUMBER_WITH_UNIT):
            _warn_unused(name, "it has units or signs among its digits", "write plain numbers")
        elif mostly(_LIST):
            if (others := column.present & ~column.matching(_LIST)).any():
                _warn_unused(name, f"it has {first(others)} among lists", "correct that")
            else:
                _warn_unused(name, "its lists are text", "save them as lists, in Parquet or JSON")
        elif mostly(_BOOLEAN) and (others := column.present & ~column.matching(_BOOLEAN)).any():
            _warn_unused(name, f"it has {first(others)} among true and false", "correct that")
        elif 4 * numbers.sum() >= words.sum() > 0:
            reason = f"it has more words than numbers, such as {first(words)}"
            _warn_unused(name, reason, "use --missing")

    def _warn_of_thousands(self, position: int, mark: str) -> None:
        """Warn if a cell is read as having a thousands separator: a wrong guess is 1000-fold."""
        column = self._columns[position]
        grouped = column.matching("[.]" if mark == "," else ",")
        if grouped.any():
            cell = column.cells[int(grouped.argmax())].as_py()
            warnings.warn(
                f"{quoted(cell)} in column {self._names[position]!r} is read as thousands, since "
                f"other columns have the decimal mark {mark!r}; give --decimal to settle it",
                DataWarning,
                stacklevel=2,
            )

    def _not_a_number_error(self, position: int, wrong: Flags, mark: str) -> InputError:
        column, row, count = self._columns[position], int(wrong.argmax()), int(wrong.sum())
        found = f"column {self._names[position]!r} has {self._describe_first(column, wrong)}"
        more = f" (nor are {count - 1} more of its cells)" if count > 1 else ""
        if column.numbers["."][row] or column.numbers[","][row]:
            return InputError(
                f"{found}, which is not a number with the decimal mark {mark!r}{more}; use one "
                "mark throughout, and give it as --decimal if it is the other one"
            )
        as_missing = option_hint("missing", column.cells[row].as_py()[:60])
        header = ", or give --header if this row holds names" if row == 0 else ""
        omit = "; if the line is not a point, leave it out with --omit LINE"
        return InputError(
            f"{found}, which is not a number{more}; correct it, or mark it as missing with "
            f"{as_missing}, or choose other columns with --columns"
            + ("" if self._source.typed else header + omit)
        )


def _are_codes(column: ClassifiedCells) -> bool:
    return bool(column.matching(_LEADING_ZERO).any() and not column.matching("[.,]").any())


def _is_boolean(column: ClassifiedCells) -> bool:
    if column.numbers["."].any() or not column.present.any():
        return False
    return column.all_match(_BOOLEAN)


def _to_booleans(column: ClassifiedCells) -> pa.ChunkedArray:
    return from_flags(column.matching("(?i)^true$"), column.present)


def _warn_unused(name: str, reason: str, remedy: str) -> None:
    message = f"column {name!r} is not used, since {reason}; to cluster on it, {remedy}"
    warnings.warn(message, DataWarning, stacklevel=2)
