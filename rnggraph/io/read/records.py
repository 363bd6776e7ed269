"""Delimited text cut into records."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rnggraph._runtime.column_names import quoted
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.numerals import SHEET_ERROR, marks_of

BLANKS = "blanks"  # Runs of spaces and tabs, as a delimiter.
_SAMPLE_RECORDS = 200
_SAMPLE_CELLS = 20_000
_LONGEST_CELL = 1 << 24  # The outline of a country takes a few million characters.
_REMARK = re.compile(r"\s*#+(\s|$)")


class Record(NamedTuple):
    """The cells of a row, and the line that it starts on, counting from 1.

    A remark is a line that starts with a # and a blank, outside any quotes.
    """

    line: int
    cells: list[str]
    remark: bool = False

    def reach(self) -> int:
        """How many cells there are up to the last one that is filled."""
        return max((at + 1 for at, cell in enumerate(self.cells) if cell.strip()), default=0)

    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [cell for cell in map(str.strip, self.cells) if cell]

    def is_comment(self, width: int) -> bool:
        """Whether a leading # opens a comment, and not a row whose id is #12 or #ff0000."""
        first = self.cells[0].lstrip()
        if first.startswith(("//", "%")) and len(self.cells) != width:
            return True
        if not first.startswith("#") or re.match(SHEET_ERROR, first):
            return False
        if self.remark or len(self.cells) != width or width == 1:
            return True
        return (" " in first or first == "#") and not any(map(marks_of, self.cells))


class _Lines:
    """The lines of UTF-8 text, counted, with room to look at the next."""

    def __init__(self, content: bytes, blanks: bool) -> None:
        self._lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
        self._blanks = blanks
        self.taken = 0
        self.overrun = False
        self.ahead = self._lines.readline()

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        line, self.ahead = self.ahead, self._lines.readline()
        if not line:
            self.overrun = True
            raise StopIteration
        self.taken += 1
        return line.replace("\t", " ").strip() + "\n" if self._blanks else line


def split_records(content: bytes, delimiter: str, *, after: int = 0) -> Iterator[Record]:
    """The records that follow line `after`, blank lines aside."""
    mark = " " if delimiter == BLANKS else delimiter
    lines = _Lines(content, delimiter == BLANKS)
    # A space before an opening quote is padding; elsewhere it is part of the cell.
    padded = delimiter == BLANKS or (mark != " " and has_padded_quotes(content, mark))
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=padded)
    for _ in islice(lines, after):
        pass
    while lines.ahead:
        line = lines.taken + 1
        remark = bool(_REMARK.match(lines.ahead))
        if remark:  # A quote in a comment opens nothing.
            cells = next(lines).rstrip("\r\n").split(None if delimiter == BLANKS else mark)
        else:
            try:
                cells = next(reader)
            except csv.Error:
                if csv.field_size_limit() >= _LONGEST_CELL:
                    raise _open_quote(line) from None
                # The limit is the whole process's, so it is raised only for a file that needs it.
                csv.field_size_limit(_LONGEST_CELL)
                yield from split_records(content, delimiter, after=line - 1)
                return
            if lines.overrun:
                raise _open_quote(line)
        if len(cells) > 1 or (cells and not cells[0].isspace()):
            yield Record(line, cells, remark)


def has_padded_quotes(content: bytes, mark: str) -> bool:
    """Whether the top of the text has cells that are quoted after a space."""
    pattern = re.escape(mark.encode()) + rb' +"[^"\r\n]*" *(?:[\r\n]|\Z|%s)' % re.escape(
        mark.encode()
    )
    top = content[:65536]
    return any(top.count(b'"', 0, found.start()) % 2 == 0 for found in re.finditer(pattern, top))


def sample_of(records: Iterator[Record]) -> list[Record]:
    """Enough of the first records to judge the layout by."""
    sample: list[Record] = []
    cells = 0
    for record in records:
        sample.append(record)
        cells += len(record.cells) if record.cells[0][:1] != "#" else 0
        counted = cells >= _SAMPLE_CELLS or len(sample) >= 10 * _SAMPLE_RECORDS
        if len(sample) >= 12 and (counted or min(cells, len(sample)) >= _SAMPLE_RECORDS):
            break
    return sample


def usual_width(sample: list[Record]) -> int:
    """The commonest number of cells in rows with a number, and of equally common the latest."""
    rows = [row for row in sample if not row.remark and row.filled()]
    rows = [row for row in rows if any(map(marks_of, row.cells))] or rows
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=counts.__getitem__, default=1)


def misfit(above: Record, record: Record, expected: int) -> InputError:
    """The error for a record with too few or too many cells, where `above` may be at fault."""
    stray = "it" if above is record else f"line {above.line}"
    return InputError(
        f"line {record.line} has {len(record.cells)} cells, starting with "
        f"{quoted(record.cells[0])}, where {expected} are expected; mend that line or the header, "
        "put quotes around any cell that holds the delimiter, or give --delimiter; if "
        f"{stray} is no part of the table, give --omit {above.line}"
    )


def warn_of_guess(message: str) -> None:
    """Say how a record that could be read two ways was read."""
    warnings.warn(message, DataWarning, stacklevel=3)


def _open_quote(line: int) -> InputError:
    return InputError(
        f"a cell in line {line} does not end; if it starts with a quote, close that or remove it"
    )
