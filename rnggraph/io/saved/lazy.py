"""Parts of a graph that are read when first used, and then kept.

There is no lock, which a fork could copy while it is held. Threads that race read the same values,
and all take the first to arrive. A pickle holds the values, so it does not depend on the folder.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from rnggraph.graphs.edges import EdgeList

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
