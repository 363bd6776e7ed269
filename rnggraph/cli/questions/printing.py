"""An answer on standard output: aligned for a person, or exact for a program."""

import decimal
import math
import unicodedata

import pyarrow as pa

from rnggraph.cli.terminal import printable
from rnggraph.io.write.files import open_output
from rnggraph.io.write.tables import write_json

_UNITS = {"haversine": "km", "cosine": "1 - cos"}
_DISTANCES = ("eps", "weight")
# Upwards, so that a merge eps copied from the screen into --eps does merge the points.
_SHOWN = decimal.Context(prec=6, rounding=decimal.ROUND_CEILING)


def print_answer(answer: pa.Table, metric: str, form: str, *, formula_guard: bool) -> None:
    """Print a table in the form "table", "csv" or "json"."""
    if form == "table":
        columns = [_column(name, answer[name], metric) for name in answer.column_names]
        for cells in zip(*columns, strict=True):
            print("  ".join(cells).rstrip())
        if not len(answer):
            print("(none)")
    elif form == "json":
        with open_output("-") as stream:
            write_json(answer, stream)
    else:
        from rnggraph.io.write.tables import write_table  # Arrow's compute functions load slowly.

        write_table(answer, "-", formula_guard=formula_guard)


def _column(name: str, cells: pa.ChunkedArray, metric: str) -> list[str]:
    """The heading and the cells at one width: text to the left, numbers on their decimal points."""
    heading = f"{name} ({_UNITS[metric]})" if name in _DISTANCES and metric in _UNITS else name
    texts = [_text(cell) for cell in cells.to_pylist()]
    if pa.types.is_floating(cells.type):
        tails = [len(text) - len(text.partition(".")[0]) for text in texts]
        longest = max(tails, default=0)
        texts = [text + " " * (longest - tail) for text, tail in zip(texts, tails, strict=True)]
    texts.insert(0, heading)
    width = max(map(_width, texts))
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return [text.rjust(width) for text in texts]
    return [text + " " * (width - _width(text)) for text in texts]


def _text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{float(_SHOWN.create_decimal(repr(cell))):.6g}"
    return printable(str(cell))


def _width(text: str) -> int:
    """The cells that a terminal gives it: two for a wide character, and none for an accent."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)
