"""The array types that the stages pass to each other."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Indices = NDArray[np.int32]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

AnyArray = TypeVar("AnyArray", bound=NDArray[Any])


class Edges(NamedTuple):
    """Undirected edges as three (E,) arrays: the two ends and the distance between them."""

    a: Indices
    b: Indices
    distance: Floats

    def take(self, which: Flags | Counts | slice) -> "Edges":
        """Some of the edges, by mask or by position. A slice gives a view."""
        return Edges(self.a[which], self.b[which], self.distance[which])


def join_edges(parts: list[Edges]) -> Edges:
    """Concatenate lists of edges."""
    empty = Edges(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    return Edges(*(np.concatenate(column) for column in zip(empty, *parts, strict=True)))


def read_only(array: AnyArray) -> AnyArray:
    """A read-only view to give to users, so that they cannot corrupt an array that kernels use."""
    view = array.view()
    view.flags.writeable = False
    return view
