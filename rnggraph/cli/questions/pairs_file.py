"""The file of `--pairs`. Its cells are ids, so none is ever taken for a number or a blank."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

from rnggraph._runtime.column_names import listing
from rnggraph.cli.questions.subject import Id, Subject
from rnggraph.errors import InputError
from rnggraph.io.read.content import SAVE_AS_UTF8, decompress, to_utf8
from rnggraph.io.read.records import (
    WHITESPACE,
    Record,
    declared_delimiter,
    split_records,
    warn_of_guess,
)

_DELIMITERS = ("\t", ",", ";", "|", WHITESPACE)
_USUAL_HEADERS = ({"a", "b"}, {"source", "target"})
_SAMPLE_RECORDS = 20

_IsId = Callable[[str], bool]


def read_pairs(name: str, subject: Subject) -> tuple[list[Id], list[Id]]:
    """The first and the second id of each line, below any title and header."""
    if name == "-" and sys.stdin.isatty():
        raise InputError("--pairs is -, but nothing is piped in; give a path, or pipe in the pairs")
    content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()

    def id_of(cell: str) -> Id:
        # pandas writes 7.0 for 7 once a column has had a gap.
        return subject.id_of(cell if subject.text_ids else re.sub(r"(?<=\d)\.0+\s*$", "", cell))

    holds = cache(lambda cell: subject.holds(id_of(cell)))
    try:
        records = _records(to_utf8(decompress(content), None, SAVE_AS_UTF8), holds)
        pairs = [_pair(record) for record in _below_header(records, holds, name)]
    except InputError as error:
        raise InputError(f"{name}: {error}; give CSV or TSV with two ids on each line") from None
    first, second = (_unpadded([pair[at] for pair in pairs], holds) for at in (0, 1))
    return list(map(id_of, first)), list(map(id_of, second))


def _records(content: bytes, holds: _IsId) -> list[Record]:
    """The lines but for comments, cut by the delimiter that gives the most ids near the top."""
    declared = declared_delimiter(content)
    after = 1 if declared else 0

    def merit(delimiter: str) -> tuple[int, int]:
        with suppress(InputError):
            top = islice(split_records(content, delimiter, after=after), _SAMPLE_RECORDS)
            cut = [record for record in top if len(record.cells) > 1]
            return sum(_count_ids(record, holds) for record in cut), len(cut)
        return 0, 0

    present = [mark for mark in _DELIMITERS if mark == WHITESPACE or mark.encode() in content]
    records = split_records(content, declared or max(present, key=merit), after=after)
    return [record for record in records if record.filled() and not _is_comment(record, holds)]


def _is_comment(record: Record, holds: _IsId) -> bool:
    first = record.cells[0].strip()
    return (
        record.hash_comment or (first.startswith("#") and len(record.cells) == 1)
    ) and not holds(first)


def _below_header(records: list[Record], holds: _IsId, name: str) -> list[Record]:
    """Above the first id, one line may be a header. Only a title may stand above that."""
    found = (at for at, x in enumerate(records[:_SAMPLE_RECORDS]) if _count_ids(x, holds))
    start = next(found, min(1, len(records)))
    if not start:
        return records
    above, header = records[: start - 1], records[start - 1]
    if above and len(above[-1].filled()) > 1 and above[-1].line + 1 == header.line:
        return records[start - 1 :]  # A pair of unknown ids, which the question will name.
    names = header.filled()[:2]
    if set(map(str.lower, names)) not in _USUAL_HEADERS:
        warn_of_guess(f"{name}: took {listing(names)} for a header, since neither is an id")
    return records[start:]


def _count_ids(record: Record, holds: _IsId) -> int:
    return sum(holds(cell) or holds(cell.strip()) for cell in record.cells[:2])


def _pair(record: Record) -> list[str]:
    pair = record.cells[:2]
    if len(pair) < 2 or not all(map(str.strip, pair)):
        raise InputError(f"line {record.line} lacks an id")
    return pair


def _unpadded(cells: list[str], holds: _IsId) -> list[str]:
    """Padding is part of an id only where the graph has that id.

    A column that is padded throughout is judged by its first cell, since each look-up may be a
    round trip to a database.
    """
    trimmed = [cell.strip() for cell in cells]
    if cells and all(map(str.__ne__, cells, trimmed)) and not holds(cells[0]):
        return trimmed
    return [x if x == bare or holds(x) else bare for x, bare in zip(cells, trimmed, strict=True)]
