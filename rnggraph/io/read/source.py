"""The types that pass between the steps of reading: `Request`, `Source` and `Points`."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.column_names import Column
from rnggraph._runtime.sparse import SparseRows
from rnggraph.errors import InputError

DescribeRow = Callable[[int], str]
"""Turns a row's position, from 0, into words for a message, such as "row 2 (line 6)"."""


def row_number(row: int) -> str:
    """Describe a row by its number, counting from 1."""
    return f"row {row + 1}"


class Request(NamedTuple):
    """Which columns the caller wants from the input. The fields are as in `read_points`.

    With `verbatim`, the cells of a text file are left as text: see `read_verbatim`.
    """

    columns: Sequence[Column] | None
    id_column: Column | None
    precomputed: bool
    weight_column: str | None = None
    verbatim: bool = False
    keep_float32: bool = False
    categories: bool | Collection[str] = False
    keep_sparse: bool = False

    def names(self) -> list[Column]:
        """Every column that the caller has named."""
        asked = (self.id_column, self.weight_column, *(self.columns or ()))
        return [name for name in asked if name is not None]


@dataclass(frozen=True)
class Source:
    """A table as a reader returns it, before its coordinates, ids and attributes are chosen.

    Attributes:
        table: The columns under the input's own names, which may be empty or repeated.
        typed: Whether the format stores a type for each column, as Parquet does and CSV does not.
            If it does, a column of text is meant as text.
        describe_row: Tells the user where to find a row in the input.
        decimal_marks: The decimal marks of the columns that the reader has already parsed.
        semicolons: Whether the delimiter is a semicolon. Such files often come from countries
            where 1.234 is a whole number.
        index: A pandas index. It is not part of the data unless the caller names it.
        file_name: The file that the table was read from, for error messages.
    """

    table: pa.Table
    typed: bool = True
    describe_row: DescribeRow = row_number
    decimal_marks: frozenset[str] = frozenset()
    semicolons: bool = False
    index: pa.Table | None = None
    file_name: str | None = None


@dataclass(frozen=True)
class Points:
    """The result of reading any input. Its n rows are the input's rows, in the same order.

    Attributes:
        coordinates: (n, d) float64 in C order, or the (n, n) precomputed matrix. A missing value
            is NaN or infinite. This may be the caller's own array, so it must not be written to.
            With `keep_float32`, it may also be float32.
        ids: (n,) unique ids: int64, or objects of type str. 0..n-1 without an id column.
        columns: The names of the d coordinate columns. Those of an array are x0, x1, ...
        attributes: The input's other columns, without the id column. It may have no columns.
        id_column: The name of the input's id column, if it has one.
        weights: (n,) how many points each row stands for, if sample weights were given.
        categories: For each coordinate that was text, its sorted words. It holds their positions.
        sparse: The data, if it was kept sparse. `coordinates` then has no columns.
    """

    coordinates: Floats
    ids: NDArray[Any]
    columns: tuple[str, ...]
    attributes: pa.Table
    id_column: str | None = None
    weights: Counts | None = None
    categories: dict[str, list[str]] = field(default_factory=dict, kw_only=True)
    sparse: SparseRows | None = None


class NoRowsError(InputError):
    """An input has no rows. An update, which needs only one, words this differently."""


def no_rows_error() -> InputError:
    """The error for an input that is empty, or has only a header."""
    return NoRowsError("the table has 0 rows, and at least 2 are needed; check how it was made")
