"""Splitting UTF-8 text into records and cells, and detecting its delimiter.

A record is what CSV calls one: a line, or several lines if a quoted cell holds line breaks. It may
be a title, a comment, the header or a row of data; layout.py decides which. Lines count from 1.
"""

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
from rnggraph.io.read.numerals import SHEET_ERROR, has_number, is_number, possible_marks

WHITESPACE = "whitespace"  # The delimiter that stands for any run of spaces and tabs.

# In order of preference. Commas and spaces come last, because they also occur within cells:
# 1,5;2,5 is two numbers.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE, " ")

_SAMPLE_RECORDS = 200
_SAMPLE_CELLS = 20_000
_LONGEST_CELL = 1 << 24  # A cell with the outline of a country has a few million characters.

_HASH_COMMENT = re.compile(r"\s*#+(\s|$)")
_QUOTED_LINE = re.compile(rb'"(?:[^"\r\n]|"")*+"[\r\n]')
_SEP_LINE = re.compile(rb'(?i)"?sep=([\t -!#-~])"?[,;\t ]*(?:\r|\n|\Z)')
_LINE_END = re.compile(rb"\r\n?|\n")
_BLANK_LINE = re.compile(rb"(?>\r\n?|\n)[ \t]*+(?=[\r\n])")
_NOT_SPACE = re.compile(rb"\S")


class Record(NamedTuple):
    """One record of a text file, or one row of a sheet.

    Attributes:
        line: The line on which the record starts.
        cells: Its cells, without their quotes.
        hash_comment: Whether the line starts with an unquoted # followed by white space.
    """

    line: int
    cells: list[str]
    hash_comment: bool = False

    def used_width(self) -> int:
        """The number of cells, without the blank ones at the end."""
        return max((j + 1 for j, cell in enumerate(self.cells) if cell.strip()), default=0)

    def filled(self) -> list[str]:
        """The cells that are not blank, without their padding."""
        return [cell for cell in map(str.strip, self.cells) if cell]

    def is_comment(self, width: int) -> bool:
        """Whether this is a comment, in a table whose rows have `width` cells.

        A comment starts with #, // or %. A row may do so too, with an id such as #12 or #ff0000.
        """
        first = self.cells[0].lstrip()
        if first.startswith(("//", "%")) and len(self.cells) != width:
            return True
        if not first.startswith("#") or re.match(SHEET_ERROR, first):
            return False
        if self.hash_comment or len(self.cells) != width or width == 1:
            return True
        return (" " in first or first == "#") and not has_number(self.cells)


def split_records(content: bytes, delimiter: str, *, after: int = 0) -> Iterator[Record]:
    """Yield the records that follow line `after`. Blank lines are skipped."""
    character = " " if delimiter == WHITESPACE else delimiter
    lines = _Lines(content, delimiter == WHITESPACE)
    # The csv module recognises a quote after a space only if it is told to skip such spaces.
    padded = delimiter == WHITESPACE or (character != " " and has_padded_quotes(content, character))
    reader = csv.reader(lines, delimiter=character, skipinitialspace=padded)
    for _ in islice(lines, after):
        pass
    while lines.upcoming:
        line = lines.count + 1
        hash_comment = bool(_HASH_COMMENT.match(lines.upcoming))
        if hash_comment:  # Split it here, so that a quote in it does not start a quoted cell.
            cells = next(lines).rstrip("\r\n").split(None if delimiter == WHITESPACE else character)
        else:
            try:
                cells = next(reader)
            except csv.Error:
                if csv.field_size_limit() >= _LONGEST_CELL:
                    raise _open_quote_error(line) from None
                # This limit applies to the whole process, so raise it only when a file needs it.
                csv.field_size_limit(_LONGEST_CELL)
                yield from split_records(content, delimiter, after=line - 1)
                return
            if lines.exhausted:
                raise _open_quote_error(line)
        if len(cells) > 1 or (cells and not cells[0].isspace()):
            yield Record(line, cells, hash_comment)


class _Lines:
    """An iterator over the lines of UTF-8 text, which counts them and can look one line ahead."""

    def __init__(self, content: bytes, whitespace_delimited: bool) -> None:
        self._lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
        self._whitespace_delimited = whitespace_delimited
        self.count = 0
        self.exhausted = False  # Whether a line beyond the last has been asked for.
        self.upcoming = self._lines.readline()

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        line, self.upcoming = self.upcoming, self._lines.readline()
        if not line:
            self.exhausted = True
            raise StopIteration
        self.count += 1
        return line.replace("\t", " ").strip() + "\n" if self._whitespace_delimited else line


def has_padded_quotes(content: bytes, delimiter: str) -> bool:
    """Whether the start of the text has spaces between a delimiter and a quoted cell."""
    escaped = re.escape(delimiter.encode())
    pattern = rb'%s +"[^"\r\n]*" *(?:[\r\n]|\Z|%s)' % (escaped, escaped)
    top = content[:65536]
    return any(top.count(b'"', 0, found.start()) % 2 == 0 for found in re.finditer(pattern, top))


def take_sample(records: Iterator[Record]) -> list[Record]:
    """The first records, from which the delimiter and the layout are detected.

    That is usually 200 records: fewer if they are very wide, and more if most are comments.
    """
    sample: list[Record] = []
    cells = 0
    for record in records:
        sample.append(record)
        cells += len(record.cells) if record.cells[0][:1] != "#" else 0
        full = cells >= _SAMPLE_CELLS or len(sample) >= 10 * _SAMPLE_RECORDS
        if len(sample) >= 12 and (full or min(cells, len(sample)) >= _SAMPLE_RECORDS):
            break
    return sample


def usual_width(sample: list[Record]) -> int:
    """The commonest number of cells among the records with a number, or else among all."""
    rows = [row for row in sample if not row.hash_comment and row.filled()]
    rows = [row for row in rows if has_number(row.cells)] or rows
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=counts.__getitem__, default=1)


def declared_delimiter(content: bytes) -> str | None:
    """The delimiter that is named by a first line such as `sep=;`, which is Excel's convention."""
    declared = _SEP_LINE.match(content)
    return declared[1].decode() if declared else None


class _Score(NamedTuple):
    """How well a delimiter splits the sample. Scores are compared field by field."""

    has_numbers: bool
    equal_widths: bool  # Whether over 80% of the rows have the usual width.
    tie_break: float  # Below 1 for white space that leaves a few rows with another width.
    has_header: bool


def detect_delimiter(content: bytes, after: int, decimal: str | None) -> str:
    """The delimiter that best splits the lines below `after` into equal rows with numbers."""
    scores: dict[str, _Score] = {}
    failure = None
    top = content[:1_000_000]
    for delimiter in _DELIMITERS:
        if delimiter not in (",", WHITESPACE) and delimiter.encode() not in top:
            continue
        try:
            sample = take_sample(split_records(content, delimiter, after=after))
        except InputError as error:
            failure = error if delimiter in (",", "\t", ";") else failure
            continue
        # The decimal mark can be the delimiter too only if the numbers are quoted.
        if (delimiter != decimal or b'"' in top) and (score := _score(sample, delimiter)):
            scores[delimiter] = score
    if failure and not any(score.has_numbers for score in scores.values()):
        raise failure
    best = max(scores, key=scores.__getitem__, default=";" if decimal == "," else ",")
    if best == "," and WHITESPACE in scores and _commas_are_within_numbers(content, after):
        return WHITESPACE
    return best


def _score(sample: list[Record], delimiter: str) -> _Score | None:
    """None if the delimiter does not make a table of the sample."""
    width = usual_width(sample)
    rows = [row for row in sample if row.filled() and not row.is_comment(width)]
    has_header = any(len(row.cells) == width and not has_number(row.cells) for row in rows[:9])
    rows = rows[len(rows) // 2 :]  # The second half should be below any title.
    if width == 1 or not rows:
        return None
    equal = [row for row in rows if len(row.cells) == width]
    numeric = sum(has_number(row.cells) for row in equal) / len(rows)
    spaced = delimiter in (WHITESPACE, " ")
    if spaced and (numeric < 0.5 or _spaces_follow_another_delimiter(equal)):
        return None
    share = len(equal) / len(rows)
    return _Score(numeric > 0, share > 0.8, share if spaced and share > 0.8 else 1, has_header)


def _spaces_follow_another_delimiter(rows: list[Record]) -> bool:
    """Whether rows that were split at spaces look like `1, 2`, where the space is only padding."""
    return all(any(cell[-1:] in tuple(",;|") for cell in row.cells) for row in rows)


def _commas_are_within_numbers(content: bytes, after: int) -> bool:
    """Whether the rows look like `1,5 2,5`: numbers with commas, separated by white space."""
    last = take_sample(split_records(content, WHITESPACE, after=after))[-3:]
    cells = (cell for row in last for cell in row.cells if "," in cell)
    return all(is_number(cell) and cell[-1] != "," for cell in cells)


def unquote_lines(content: bytes, decimal: str | None) -> bytes:
    """Remove the quotes from text in which each whole line is quoted. Leave other text as it is.

    A spreadsheet adds such quotes when it saves a table that it has read as one column.
    """
    if not _QUOTED_LINE.match(content):
        return content
    try:
        sample = take_sample(split_records(content, ","))
    except InputError:
        return content
    lines = [record.cells[0] for record in sample]
    if len(sample) < 2 or is_number(lines[0]) or any(len(record.cells) > 1 for record in sample):
        return content
    if not any(all(delimiter in line for line in lines) for delimiter in ",;\t|"):
        return content
    if all(set(possible_marks(line)) & set(decimal or ".,") for line in lines[1:]):
        if decimal:
            return content
        raise InputError(
            f"line {sample[1].line}, {quoted(lines[1])}, may be one number or two; give "
            "--decimal ',' for one, or --decimal '.' for two"
        )
    return b"\n".join(
        line[1:-1].replace(b'""', b'"') if _QUOTED_LINE.fullmatch(line + b"\n") else line
        for line in content.splitlines()
    )


def line_start(content: bytes, line: int) -> int:
    """The offset at which a line starts, or the length of the text if it has no such line."""
    ends = islice(_LINE_END.finditer(content), max(0, line - 2), line - 1)
    return next((end.end() for end in ends), len(content) if line > 1 else 0)


def clear_lines(content: bytes, lines: Collection[int]) -> bytes:
    """Make these lines blank. They are not removed, so that the others keep their numbers."""
    parts = content.splitlines(keepends=True)
    for line in lines:
        if line <= len(parts):
            parts[line - 1] = b"\r\n"  # A lone \n would join a preceding \r into one line ending.
    return b"".join(parts)


def blank_lines(content: bytes, first_line: int) -> Iterator[int]:
    """The numbers of the blank lines below `first_line`, except those at the end of the text."""
    line, offset = first_line, line_start(content, first_line)
    for blank in _BLANK_LINE.finditer(content, offset):
        if not _NOT_SPACE.search(content, blank.end()):
            return
        line += len(_LINE_END.findall(content, offset, blank.end()))
        offset = blank.end()
        yield line


def warn_of_guess(message: str) -> None:
    """Warn that a record could be read in two ways. The message says which was chosen."""
    warnings.warn(message, DataWarning, stacklevel=3)


def _open_quote_error(line: int) -> InputError:
    return InputError(
        f"a cell in line {line} does not end; if it starts with a quote, close that or remove it"
    )
