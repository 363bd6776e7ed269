"""What a graph is made of, whether it was just built or opened from storage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.scaling import Scaling


class EdgeSource(Protocol):
    """Edges that are made or read only when they are asked for."""

    def __call__(self) -> EdgeList:
        """The edges between rows."""

    def __len__(self) -> int:
        """How many there are. A stored graph knows without reading them."""


@dataclass(frozen=True)
class Contents:
    """The data behind a `Graph` of n rows at L locations.

    Attributes:
        metric: The name of the distance.
        kind: Which graph the edges are.
        ids: (n,) int64, or objects of type str.
        id_column: The name that the ids had in the input, if they came from it.
        columns: The names of the coordinate columns.
        coordinates: (n, d) as given, or None for a precomputed matrix.
        attributes: The input's other columns.
        locations: Which rows are equal, and which are missing.
        core: For each mpts from 1, the (L,) core distances.
        trees: For each mpts from 1, a minimum spanning tree of the locations.
        edge_list: Gives the edges between rows. Hierarchies do not need them.
        scaling: What was applied to the coordinates before any distance was taken, if anything.
        sample_weight: (n,) how many points each row stands for, if that was given. A row of
            weight 0 is at no location, like a missing one.
    """

    metric: str
    kind: str
    ids: NDArray[Any]
    id_column: str | None
    columns: tuple[str, ...]
    coordinates: Floats | None
    attributes: pa.Table
    locations: Locations
    core: Sequence[Floats]
    trees: Sequence[SpanningTree]
    edge_list: EdgeSource
    scaling: Scaling | None = None
    sample_weight: Counts | None = None

    def additions(self) -> list[str]:
        """What a release must know of, beyond format 1, to read this graph from a store."""
        optional = {"sample_weight": self.sample_weight, "scaling": self.scaling}
        return [name for name, value in optional.items() if value is not None]


# MERGED io.saved.lazy:
# Parts of a graph that are read when first used, and then kept.
#
# There is no lock, which a fork could copy while it is held. Threads that race read the same
# values,
# and all take the first to arrive. A pickle holds the values, so it does not depend on the folder.


Part = TypeVar("Part")


class LazyParts(Sequence[Part]):
    """The list of `read(0)` to `read(count - 1)`."""

    def __init__(self, read: Callable[[int], Part], count: int) -> None:
        self._read = read
        self._positions = range(count)
        self._held: dict[int, Part] = {}

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in self._positions[index]]
        position = self._positions[index]
        if position not in self._held:
            self._held.setdefault(position, self._read(position))
        return self._held[position]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)


class LazyEdges:
    """Edges whose number is known before they are read."""

    def __init__(self, read: Callable[[], EdgeList], count: int) -> None:
        self._held: Sequence[EdgeList] = LazyParts(lambda _: read(), 1)
        self._count = count

    def __call__(self) -> EdgeList:
        """The edges between rows."""
        return self._held[0]

    def __len__(self) -> int:
        return self._count
