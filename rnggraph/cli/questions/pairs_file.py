"""The file of `--pairs`. Its cells are ids, so none is ever taken for a number or a blank."""

import csv
import io
import re
import sys
import warnings
from pathlib import Path

from rnggraph.cli.questions.subject import Id, Subject
from rnggraph.errors import DataWarning, InputError
from rnggraph.inputs.decoding import to_utf8
from rnggraph.inputs.names import listing

_USUAL_HEADERS = (["a", "b"], ["source", "target"])


def read_pairs(name: str, subject: Subject) -> tuple[list[Id], list[Id]]:
    """The first and the second id of each line. A first line that names no point is a header."""
    if name == "-" and sys.stdin.isatty():
        raise InputError("--pairs is -, but nothing is piped in; give a path, or pipe in the pairs")
    content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    try:
        pairs = _first_two_cells(to_utf8(content, None).decode()) if content.strip() else []
    except (InputError, csv.Error) as error:
        raise InputError(f"{name}: {error}; give CSV or TSV with two ids on each line") from None
    if pairs and not any(subject.holds(subject.id_of(cell)) for cell in pairs[0]):
        header = pairs.pop(0)
        if [cell.lower() for cell in header] not in _USUAL_HEADERS:
            message = f"{name}: took {listing(header)} for a header, since neither is an id"
            warnings.warn(message, DataWarning, stacklevel=2)
    return [subject.id_of(a) for a, _ in pairs], [subject.id_of(b) for _, b in pairs]


def _first_two_cells(text: str) -> list[list[str]]:
    first_line = re.sub(r'"[^"]*"', "", text.lstrip()).partition("\n")[0]
    delimiter = next((mark for mark in "\t,;" if mark in first_line), " ")
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    pairs = []
    for cells in filter(any, reader):
        if len(cells) < 2 or not all(cells[:2]):
            raise InputError(f"line {reader.line_num} lacks an id")
        pairs.append(cells[:2])
    return pairs
