"""Delimited text cut into records."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from rnggraph._runtime.column_names import quoted
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.numerals import SHEET_ERROR, marks_of

WHITESPACE = "blanks"  # Runs of spaces and tabs, as a delimiter.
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
    hash_comment: bool = False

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
        if self.hash_comment or len(self.cells) != width or width == 1:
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
    mark = " " if delimiter == WHITESPACE else delimiter
    lines = _Lines(content, delimiter == WHITESPACE)
    # A space before an opening quote is padding; elsewhere it is part of the cell.
    padded = delimiter == WHITESPACE or (mark != " " and has_padded_quotes(content, mark))
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=padded)
    for _ in islice(lines, after):
        pass
    while lines.ahead:
        line = lines.taken + 1
        hash_comment = bool(_REMARK.match(lines.ahead))
        if hash_comment:  # A quote in a comment opens nothing.
            cells = next(lines).rstrip("\r\n").split(None if delimiter == WHITESPACE else mark)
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
            yield Record(line, cells, hash_comment)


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
    rows = [row for row in sample if not row.hash_comment and row.filled()]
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


# MERGED io.read.delimiters:
# Which delimiter cuts a text into a table.


_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE, " ")
_WRAPPED = re.compile(rb'"(?:[^"\r\n]|"")*+"[\r\n]')
_SEP_LINE = re.compile(rb'(?i)"?sep=([\t -!#-~])"?[,;\t ]*(?:\r|\n|\Z)')


def declared_delimiter(content: bytes) -> str | None:
    """The delimiter that a first line such as sep=; gives to Excel."""
    declared = _SEP_LINE.match(content)
    return declared[1].decode() if declared else None


def best_delimiter(content: bytes, after: int, decimal: str | None) -> str:
    """The delimiter that gives rows of one width with numbers in them.

    Commas and blanks also occur within cells, so they come last: 1,5;2,5 is two numbers.
    """
    scores: dict[str, tuple[bool, bool, float, bool]] = {}
    failure = None
    top = content[:1_000_000]
    for delimiter in _CANDIDATES:
        if delimiter not in (",", WHITESPACE) and delimiter.encode() not in top:
            continue
        try:
            sample = sample_of(split_records(content, delimiter, after=after))
        except InputError as error:
            failure = error if delimiter in (",", "\t", ";") else failure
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
        spaced = delimiter in (WHITESPACE, " ")
        if spaced and (numeric < 0.5 or _is_cut_by_another(even)):
            continue
        share = len(even) / len(rows)
        fit = share if spaced and share > 0.8 else 1
        scores[delimiter] = (numeric > 0, share > 0.8, fit, named)
    if failure and not any(numeric for numeric, *_ in scores.values()):
        raise failure
    best = max(scores, key=scores.__getitem__, default=";" if decimal == "," else ",")
    if best == "," and WHITESPACE in scores and _are_spaced_numbers(content, after):
        return WHITESPACE
    return best


def unwrapped(content: bytes, decimal: str | None) -> bytes:
    """The text without the quotes around each whole line, if it has them.

    A spreadsheet adds those when it saves a table that it has read as one column.
    """
    if not _WRAPPED.match(content):
        return content
    try:
        sample = sample_of(split_records(content, ","))
    except InputError:
        return content
    lines = [record.cells[0] for record in sample]
    if len(sample) < 2 or marks_of(lines[0]) or any(len(record.cells) > 1 for record in sample):
        return content
    if not any(all(mark in line for line in lines) for mark in ",;\t|"):
        return content
    if all(set(marks_of(line)) & set(decimal or ".,") for line in lines[1:]):
        if decimal:
            return content
        raise InputError(
            f"line {sample[1].line}, {quoted(lines[1])}, may be one number or two; give "
            "--decimal ',' for one, or --decimal '.' for two"
        )
    return b"\n".join(
        line[1:-1].replace(b'""', b'"') if _WRAPPED.fullmatch(line + b"\n") else line
        for line in content.splitlines()
    )


def _is_cut_by_another(rows: list[Record]) -> bool:
    """Whether the blanks are padding around another delimiter."""
    return all(any(cell[-1:] in tuple(",;|") for cell in row.cells) for row in rows)


def _are_spaced_numbers(content: bytes, after: int) -> bool:
    """Whether commas cut through numbers that blanks part, as in 1,5 2,5."""
    last = sample_of(split_records(content, WHITESPACE, after=after))[-3:]
    return all(
        all(marks_of(cell) and cell[-1] != "," for cell in row.cells if "," in cell) for row in last
    )


# MERGED io.read.lines:
# Lines of UTF-8 text, by their numbers from 1, under any line ending.


_LINE_END = re.compile(rb"\r\n?|\n")
_BLANK_LINE = re.compile(rb"(?>\r\n?|\n)[ \t]*+(?=[\r\n])")
_CONTENT = re.compile(rb"\S")


def line_start(content: bytes, line: int) -> int:
    """Where a line starts; past the last line, where the text ends."""
    ends = islice(_LINE_END.finditer(content), max(0, line - 2), line - 1)
    return next((end.end() for end in ends), len(content) if line > 1 else 0)


def blanked(content: bytes, lines: Collection[int]) -> bytes:
    """The text with these lines emptied, so that the others keep their numbers."""
    parts = content.splitlines(keepends=True)
    for line in lines:
        if line <= len(parts):
            parts[line - 1] = b"\r\n"  # It cannot merge with the line ending before it.
    return b"".join(parts)


def blank_lines(content: bytes, first_line: int) -> Iterator[int]:
    """The numbers of the blank lines that lie between `first_line` and a later one with text."""
    line, at = first_line, line_start(content, first_line)
    for blank in _BLANK_LINE.finditer(content, at):
        if not _CONTENT.search(content, blank.end()):
            return
        line += len(_LINE_END.findall(content, at, blank.end()))
        at = blank.end()
        yield line
