"""A table as it was read, before its columns are given their parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.column_names import Column
from rnggraph.errors import InputError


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
    describe_row: Callable[[int], str] = _row
    marks: frozenset[str] = frozenset()
    semicolons: bool = False
    index: pa.Table | None = None
    file_name: str | None = None


# MERGED io.read.points:
# The checked form that every kind of input is brought to.


@dataclass(frozen=True)
class Points:
    """One entry for each input row, in the input's order.

    Attributes:
        coordinates: (n, d) float64 in C order, or the (n, n) precomputed matrix. A missing value
            is NaN or infinite. It may be the caller's own memory, so nothing writes to it.
        ids: (n,) unique ids: int64, or objects of type str. 0..n-1 without an id column.
        columns: The names of the d coordinate columns. An array's are x0, x1, ...
        attributes: The input's other columns, without the id column. It may have no columns.
        id_column: The name that the ids had in the input, if they came from it.
        weights: (n,) how many points each row stands for, if that was given.
    """

    coordinates: NDArray[np.float64]
    ids: NDArray[Any]
    columns: tuple[str, ...]
    attributes: pa.Table
    id_column: str | None = None
    weights: NDArray[np.int64] | None = None


def no_rows() -> InputError:
    """The error for an input that is empty, or has only a header."""
    return InputError("the table has 0 rows, and at least 2 are needed; check how it was made")
