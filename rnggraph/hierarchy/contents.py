"""The arrays behind a `Graph`, whether it was built, loaded from a folder or read from Neo4j."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.sparse import SparseRows
from rnggraph.errors import InputError
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metric_params import Params
from rnggraph.neighbors.metrics import FUNCTION
from rnggraph.neighbors.pairwise import RowDistances
from rnggraph.neighbors.scaling import Scaling
from rnggraph.neighbors.sparse import SparseDistances, embed_sparse

Part = TypeVar("Part")


class EdgeSource(Protocol):
    """A graph's edges, which are computed or read only when they are first asked for."""

    def __call__(self) -> EdgeList:
        """The edges between rows."""

    def __len__(self) -> int:
        """The number of edges, which is known without listing them."""


@dataclass(frozen=True)
class Contents:
    """The data behind a `Graph` of n rows at L locations.

    Attributes:
        metric: The name of the distance.
        kind: Which graph the edges form: the `graph` argument of `build`.
        ids: (n,) each row's id: int64, or objects of type str.
        id_column: The input column that the ids came from, if any.
        columns: The names of the coordinate columns.
        coordinates: (n, d) as they were given, or None if only distances were given or the data is
            sparse.
        attributes: The input's other columns.
        locations: Which rows are equal, and which are missing.
        core: For each mpts from 1, the (L,) core distances.
        trees: For each mpts from 1, a minimum spanning tree of the locations.
        edge_list: Returns the edges between rows when called. Hierarchies do not need them.
        scaling: How the coordinates were scaled before distances were computed, if they were.
        sample_weight: (n,) how many points each row stands for, if weights were given. A row of
            weight 0 has no location, like a missing row.
        approximate: Whether the graph was made from neighbour lists that may not be exact.
        metric_params: All the metric's parameters, if it has any. Those of a function hold the
            function itself, and are neither saved in a folder nor written to Neo4j.
        sparse: (n, d) the coordinates, if they are kept sparse.
        saved_checksum: Identifies the contents of the saved graph that it was loaded from, if any.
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
    approximate: bool = False
    metric_params: Params | None = None
    sparse: SparseRows | None = None
    saved_checksum: str | None = None

    def additions(self) -> list[str]:
        """The optional features that this graph uses. A stored graph lists them in `requires`."""
        optional: dict[str, object] = {"sample_weight": self.sample_weight, "scaling": self.scaling}
        optional["metric_params"] = self.stored_params()
        used = [name for name, value in optional.items() if value is not None]
        used += ["sparse"] * (self.sparse is not None)
        if self.approximate:
            return [*used, "approximate"]
        return used + ["infinite_weights"] * bool(np.isinf(self.trees[-1].weight[-1:]).any())

    def stored_params(self) -> Params | None:
        """The metric's parameters, unless they cannot be stored as JSON."""
        return None if self.metric == FUNCTION else self.metric_params

    def categories(self) -> dict[str, list[str]]:
        """The words of each coordinate that was text. Its values are positions among them."""
        return dict((self.stored_params() or {}).get("categories", {}))

    def lacks_function(self) -> bool:
        """Whether the metric was a function, which was lost when the graph was stored."""
        return self.metric == FUNCTION and not self.metric_params

    def require_function(self, purpose: str) -> None:
        """Refuse a graph that `lacks_function`."""
        if self.lacks_function():
            raise InputError(
                f"{purpose} needs the metric's function, which is not stored with a graph; "
                "build the graph again, or keep it with pickle, which refers to the function"
            )

    def dense_coordinates(self) -> Floats | None:
        """`coordinates`, or a dense copy of `sparse`, which is refused if it would not fit."""
        return self.coordinates if self.sparse is None else self.sparse.dense()

    def distances(self, purpose: str) -> RowDistances | SparseDistances:
        """The distances among the n rows, and from new rows. It copies the coordinates, so keep it.

        `purpose` is the subject of the error if they cannot be computed, such as "a medoid".
        """
        if self.sparse is not None:
            return SparseDistances(embed_sparse(self.sparse, self.metric)[0], self.metric)
        if self.coordinates is None:
            raise InputError(
                f"{purpose} needs distances between rows, and a graph does not keep a precomputed "
                "matrix; build it from coordinates and a metric, which may be a function"
            )
        self.require_function(purpose)
        present = self.locations.of_row >= 0
        return RowDistances(
            self.coordinates, self.metric, self.columns, self.scaling, present, self.metric_params
        )


class LazyParts(Sequence[Part]):
    """The list of `read(0)` to `read(count - 1)`. Each is read on first use, and then kept.

    It has no lock, because a forked child could inherit a lock in the locked state. Threads that
    race read equal values, and all use the one that is stored first. It is pickled as a plain list,
    so that the pickle does not depend on the files.
    """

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
    """The `EdgeSource` of a stored graph: it reads the edges on first use, and then keeps them."""

    def __init__(self, read: Callable[[], EdgeList], count: int) -> None:
        self._held: Sequence[EdgeList] = LazyParts(lambda _: read(), 1)
        self._count = count

    def __call__(self) -> EdgeList:
        """The edges between rows."""
        return self._held[0]

    def __len__(self) -> int:
        return self._count
