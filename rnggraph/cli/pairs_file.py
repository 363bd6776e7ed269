"""Reading the file of `--pairs`, which has two ids on each line.

The usual table reader is not used, because it would turn an id such as `007` into a number, or `NA`
into a missing value. Here the graph's own ids decide the delimiter, the header and the comments.
"""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from rnggraph._runtime.column_names import listing
from rnggraph.errors import InputError
from rnggraph.io.read.content import SAVE_AS_UTF8, decompress, to_utf8
from rnggraph.io.read.records import (
    WHITESPACE,
    Record,
    declared_delimiter,
    split_records,
    warn_of_guess,
)

if TYPE_CHECKING:
    from rnggraph.cli.questions import QueriedGraph

_DELIMITERS = ("\t", ",", ";", "|", WHITESPACE)
_USUAL_HEADERS = ({"a", "b"}, {"source", "target"})
_SAMPLE_RECORDS = 20

_IsId = Callable[[str], bool]


def read_pairs(name: str, graph: "QueriedGraph") -> tuple[list[int | str], list[int | str]]:
    """The first and the second id of each line, skipping any title, header and comments."""
    if name == "-" and sys.stdin.isatty():
        raise InputError("--pairs is -, but nothing is piped in; give a path, or pipe in the pairs")
    content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()

    def parse_id(cell: str) -> int | str:
        # pandas writes 7 as 7.0 if its column has ever held a missing value.
        return graph.parse_id(cell if graph.text_ids else re.sub(r"(?<=\d)\.0+\s*$", "", cell))

    is_id = cache(lambda cell: graph.has_id(parse_id(cell)))
    try:
        records = _records(to_utf8(decompress(content), None, SAVE_AS_UTF8), is_id)
        pairs = [_pair(record) for record in _below_header(records, is_id, name)]
    except InputError as error:
        raise InputError(f"{name}: {error}; give CSV or TSV with two ids on each line") from None
    first, second = (_stripped([pair[side] for pair in pairs], is_id) for side in (0, 1))
    return list(map(parse_id, first)), list(map(parse_id, second))


def _records(content: bytes, is_id: _IsId) -> list[Record]:
    """Split the lines into cells, and drop blank lines and comments.

    Unless a `sep=` line declares it, the delimiter is the one that yields most ids near the top.
    """
    declared = declared_delimiter(content)
    after = 1 if declared else 0

    def score(delimiter: str) -> tuple[int, int]:
        with suppress(InputError):
            top = islice(split_records(content, delimiter, after=after), _SAMPLE_RECORDS)
            split = [record for record in top if len(record.cells) > 1]
            return sum(_count_ids(record, is_id) for record in split), len(split)
        return 0, 0

    present = [mark for mark in _DELIMITERS if mark == WHITESPACE or mark.encode() in content]
    records = split_records(content, declared or max(present, key=score), after=after)
    return [record for record in records if record.filled() and not _is_comment(record, is_id)]


def _is_comment(record: Record, is_id: _IsId) -> bool:
    first = record.cells[0].strip()
    looks_like_one = record.hash_comment or (first.startswith("#") and len(record.cells) == 1)
    return looks_like_one and not is_id(first)


def _below_header(records: list[Record], is_id: _IsId, name: str) -> list[Record]:
    """Drop the header, which is the line above the first known id, and any title above that."""
    with_ids = (i for i, row in enumerate(records[:_SAMPLE_RECORDS]) if _count_ids(row, is_id))
    start = next(with_ids, min(1, len(records)))
    if not start:
        return records
    above, header = records[: start - 1], records[start - 1]
    if above and len(above[-1].filled()) > 1 and above[-1].line + 1 == header.line:
        # The header is higher up, so this line is a pair of unknown ids. The question reports them.
        return records[start - 1 :]
    names = header.filled()[:2]
    if set(map(str.lower, names)) not in _USUAL_HEADERS:
        warn_of_guess(f"{name}: took {listing(names)} for a header, since neither is an id")
    return records[start:]


def _count_ids(record: Record, is_id: _IsId) -> int:
    return sum(is_id(cell) or is_id(cell.strip()) for cell in record.cells[:2])


def _pair(record: Record) -> list[str]:
    pair = record.cells[:2]
    if len(pair) < 2 or not all(map(str.strip, pair)):
        raise InputError(f"line {record.line} lacks an id")
    return pair


def _stripped(cells: list[str], is_id: _IsId) -> list[str]:
    """Strip the spaces around each cell, unless the graph has an id that includes them.

    If every cell has such spaces, only the first is looked up, because each look-up may be a round
    trip to a database.
    """
    stripped = [cell.strip() for cell in cells]
    if cells and all(map(str.__ne__, cells, stripped)) and not is_id(cells[0]):
        return stripped
    return [x if x == bare or is_id(x) else bare for x, bare in zip(cells, stripped, strict=True)]
