"""Delimited text cut into records, and the delimiter that cuts it best."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rnggraph.errors import InputError
from rnggraph.inputs.numerals import marks_of

BLANKS = "blanks"  # Runs of spaces and tabs, as a delimiter.
_CANDIDATES = ("\t", ";", "|", ",", BLANKS, " ")
_SAMPLE_RECORDS = 200
_SAMPLE_CELLS = 20_000
_REMARK = re.compile(r"\s*#+(\s|$)")
_SHEET_ERROR = re.compile(r"(?i)#(n/a|name\?|[a-z/0]+!)")


class Record(NamedTuple):
    """The cells of a row, and the line that it starts on, counting from 1."""

    line: int
    cells: list[str]

    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [cell for cell in map(str.strip, self.cells) if cell]

    def is_comment(self, width: int) -> bool:
        """Whether a leading # opens a comment, and not a row whose id is #12 or #ff0000."""
        first = self.cells[0].lstrip()
        if first.startswith(("//", "%")) and len(self.cells) != width:
            return True
        if not first.startswith("#") or _SHEET_ERROR.match(first):
            return False
        if _REMARK.match(first) or len(self.cells) != width or width == 1:
            return True
        return " " in first.rstrip() and not any(map(marks_of, self.cells))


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
        if _REMARK.match(lines.ahead):  # A quote in a comment opens nothing.
            cells = next(lines).rstrip("\r\n").split(None if delimiter == BLANKS else mark)
        else:
            try:
                cells = next(reader)
            except csv.Error:
                raise _open_quote(line) from None
            if lines.overrun:
                raise _open_quote(line)
        if len(cells) > 1 or (cells and not cells[0].isspace()):
            yield Record(line, cells)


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
    rows = [row for row in sample if not _REMARK.match(row.cells[0]) and row.filled()]
    rows = [row for row in rows if any(map(marks_of, row.cells))] or rows
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=counts.__getitem__, default=1)


def best_delimiter(content: bytes, after: int, decimal: str | None) -> str:
    """The delimiter that gives rows of one width with numbers in them.

    Commas and blanks also occur within cells, so they come last: 1,5;2,5 is two numbers.
    """
    scores: dict[str, tuple[bool, bool, float, bool]] = {}
    failure = None
    top = content[:1_000_000]
    for delimiter in _CANDIDATES:
        if delimiter not in (",", BLANKS) and delimiter.encode() not in top:
            continue
        try:
            sample = sample_of(split_records(content, delimiter, after=after))
        except InputError as error:
            failure = error if delimiter == "," else failure
            continue
        width = usual_width(sample)
        rows = [row for row in sample if row.filled() and not row.is_comment(width)]
        named = any(
            len(row.cells) == width and not any(map(marks_of, row.cells)) for row in rows[:9]
        )
        rows = rows[len(rows) // 2 :]  # Below any title.
        if width == 1 or not rows or (delimiter == decimal and b'"' not in top):
            continue
        even = [row for row in rows if len(row.cells) == width]
        numeric = sum(any(map(marks_of, row.cells)) for row in even) / len(rows)
        spaced = delimiter in (BLANKS, " ")
        if spaced and (numeric < 0.5 or _is_cut_by_another(even)):
            continue
        share = len(even) / len(rows)
        fit = share if spaced and share > 0.8 else 1
        scores[delimiter] = (numeric > 0, share > 0.8, fit, named)
    if failure and not any(numeric for numeric, *_ in scores.values()):
        raise failure
    best = max(scores, key=scores.__getitem__, default=";" if decimal == "," else ",")
    if best == "," and BLANKS in scores and _are_spaced_numbers(content, after):
        return BLANKS
    return best


def _is_cut_by_another(rows: list[Record]) -> bool:
    """Whether the blanks are padding around another delimiter."""
    return all(any(cell[-1:] in tuple(",;|") for cell in row.cells) for row in rows)


def _are_spaced_numbers(content: bytes, after: int) -> bool:
    """Whether commas cut through numbers that blanks part, as in 1,5 2,5."""
    last = sample_of(split_records(content, BLANKS, after=after))[-3:]
    return all(
        all(marks_of(cell) and cell[-1] != "," for cell in row.cells if "," in cell) for row in last
    )


def _open_quote(line: int) -> InputError:
    return InputError(
        f"a cell in line {line} does not end; if it starts with a quote, close that or remove it"
    )
