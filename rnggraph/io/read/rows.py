"""The rows of a table, without the comments, empty rows and footnotes among them."""

import re
from collections.abc import Iterable, Iterator

from rnggraph._runtime.column_names import quoted
from rnggraph.io.read.layout import Layout
from rnggraph.io.read.numerals import marks_of
from rnggraph.io.read.options import spelled
from rnggraph.io.read.records import Record, misfit, warn_of_guess

NOTE = re.compile(r"(?i)\s*(\*|(sources?|notes?)\s*:)")
_KEEP_EMPTY = f"to keep them as missing points, give {spelled('missing', '')}"


def table_rows(records: Iterable[Record], layout: Layout, *, warn: bool) -> Iterator[Record]:
    """The table's rows, each with a cell for every name."""
    width = len(layout.names)
    held: list[Record] = []  # Empty rows and footnotes. A row below them changes what they are.
    doubts: dict[str, str] = {}  # The first of each kind.

    def placed(rows: list[Record]) -> Iterator[Record]:
        for row in rows:
            if row.filled() or (layout.empty_points and len(row.cells) >= layout.least):
                yield _fitted(row, layout)
            else:
                doubts.setdefault("empty", f"{skipped_row(row.line)}; {_KEEP_EMPTY}")

    for record in records:
        line, cells = record.line, record.cells
        if line < layout.first_line:
            continue
        if record.is_comment(width):
            if _may_be_row(record, width):
                doubts.setdefault(
                    "comment",
                    f"line {line} is skipped as a comment; if it is a row, put its first cell, "
                    f"{quoted(cells[0])}, in quotes",
                )
        elif not any(map(str.strip, cells)) or _may_be_note(record, layout, set_apart=bool(held)):
            held.append(record)
        else:
            if held:
                yield from placed(held)
                held = []
            yield _fitted(record, layout)
    if note := next((record for record in held if record.filled()), None):
        doubts["note"] = f"line {note.line}, {quoted(note.cells[0])}, is taken for a footnote"
    else:
        yield from placed(held)
    for message in doubts.values() if warn else ():
        warn_of_guess(message)


def skipped_row(line: int) -> str:
    """What to say of an empty row, which may have been a missing point."""
    return f"line {line} has only empty cells; such rows are skipped, and get no label"


def _may_be_row(comment: Record, width: int) -> bool:
    """Whether a comment could as well be a row with an id such as "# 1"."""
    cells = comment.cells
    return len(cells) == width and cells[0].strip() != "#" and any(map(marks_of, cells[1:]))


def _may_be_note(record: Record, layout: Layout, *, set_apart: bool) -> bool:
    first = record.cells[0]
    if len(record.cells) == 1:
        return layout.least > 1 and not marks_of(first)
    # A spreadsheet pads its footnotes with empty cells, so that they look like missing points.
    if record.cells[1].strip() or record.reach() > 1 or marks_of(first):
        return False
    return bool(NOTE.match(first)) or (set_apart and " " in first.strip())


def _fitted(record: Record, layout: Layout) -> Record:
    cells, width = record.cells, len(layout.names)
    if len(cells) == width:
        return record
    if len(cells) < layout.least or any(map(str.strip, cells[width:])):
        raise misfit(record, record, layout.least)
    return Record(record.line, (cells + [""] * width)[:width])
