"""The checked form that every kind of input is brought to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph.errors import InputError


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
