"""Lines of UTF-8 text, by their numbers from 1, under any line ending."""

import re
from collections.abc import Collection, Iterator
from itertools import islice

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
