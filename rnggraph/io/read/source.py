"""A table as it was read, before its columns are given their parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from rnggraph._runtime.column_names import Column


class Request(NamedTuple):
    """What the caller wants of the input. With `verbatim`, the table keeps each cell as typed."""

    columns: Sequence[Column] | None
    id_column: Column | None
    precomputed: bool
    weight_column: str | None = None
    verbatim: bool = False

    def names(self) -> list[Column]:
        """Every column that is asked for."""
        asked = (self.id_column, self.weight_column, *(self.columns or ()))
        return [name for name in asked if name is not None]


def _row(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Source:
    """A table, and what is needed to read its text and to point at its cells.

    Attributes:
        table: The columns under the input's own names, which may be empty or repeated.
        typed: Whether the format keeps types, so that a column of text is meant as text.
        place: Where a user finds a row, given its position.
        marks: The decimal marks of columns that the reader has already turned into numbers.
        semicolons: Whether semicolons part the cells, as they do where 1.234 is a whole number.
        index: Row labels, which are no part of the data but may be asked for by name.
        file_name: What an error calls the file that the table was read from.
    """

    table: pa.Table
    typed: bool = True
    place: Callable[[int], str] = _row
    marks: frozenset[str] = frozenset()
    semicolons: bool = False
    index: pa.Table | None = None
    file_name: str | None = None
