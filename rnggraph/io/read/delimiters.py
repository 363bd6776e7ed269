"""Which delimiter cuts a text into a table."""

import re

from rnggraph._runtime.column_names import quoted
from rnggraph.errors import InputError
from rnggraph.io.read.numerals import marks_of
from rnggraph.io.read.records import BLANKS, Record, sample_of, split_records, usual_width

_CANDIDATES = ("\t", ";", "|", ",", BLANKS, " ")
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
        if delimiter not in (",", BLANKS) and delimiter.encode() not in top:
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
    last = sample_of(split_records(content, BLANKS, after=after))[-3:]
    return all(
        all(marks_of(cell) and cell[-1] != "," for cell in row.cells if "," in cell) for row in last
    )
