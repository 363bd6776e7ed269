"""The example in the header of each file in queries/."""

import re
from pathlib import Path
from typing import NamedTuple

from rnggraph.neo4j.statements import query

QUERIES = sorted(file.stem for file in (Path(__file__).parents[2] / "queries").glob("*.cypher"))

_HEADER = re.compile(
    r"(?P<asks>.+\?.*\n(?:.+\n)*)\n"
    r"Parameters\n(?P<parameters>(?:  .+\n)+)\n"
    r"Example\n  :param (?P<given>\{.+\})\n(?P<table>(?:  .+\n)+)"
)


class Example(NamedTuple):
    """`given` is a Cypher map. Cells are text, and "..." stands for what is left out."""

    parameters: set[str]
    given: str
    columns: list[str]
    rows: list[list[str]]
    is_whole: bool


def example(name):
    comments = re.sub(r"(?m)^// ?", "", query(name).partition("CYPHER 5\n")[0])
    header = _HEADER.fullmatch(comments)
    assert header, f"{name}.cypher must say what it asks, its parameters and an example"
    columns, *rows = [re.split(r"  +", line.strip()) for line in header["table"].splitlines()]
    is_whole = rows[-1] != ["..."]
    parameters = {line.split()[0] for line in header["parameters"].splitlines()}
    return Example(parameters, header["given"], columns, rows if is_whole else rows[:-1], is_whole)


def shown(value):
    """A value as the examples print it, with floats to three decimals."""
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.3f}" if isinstance(value, float) else repr(value)
