"""Edges as a kernel finds them: rows of (a, b, distance) in an array that grows."""

import numpy as np

from rnggraph.arrays import AnyArray, Edges, Floats
from rnggraph.jit import kernel


@kernel
def with_room(rows: AnyArray, used: int, more: int) -> AnyArray:
    """The `used` rows in a new array, with room for at least `more`."""
    larger = np.empty((2 * (used + more), rows.shape[1]), rows.dtype)
    for row in range(used):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger  # type: ignore[return-value]


def as_edges(found: Floats) -> Edges:
    """The rows as edges."""
    return Edges(found[:, 0].astype(np.int32), found[:, 1].astype(np.int32), found[:, 2].copy())
