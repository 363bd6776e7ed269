"""The attributes of a graph's points and edges, as the Arrow tables that every export uses."""

from collections.abc import Collection, Sequence
from typing import Any, Protocol

import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph._runtime.limits import check_export

# Wider coordinates are left out. They are usually an embedding, whose single columns mean little
# and which would make up most of the export.
MAX_COORDINATE_COLUMNS = 32


class Exportable(Protocol):
    """The members of `rnggraph.Graph` that an export reads. This layer cannot import `Graph`."""

    @property
    def kmax(self) -> int:
        """The largest mpts that the graph holds."""

    @property
    def metric(self) -> str:
        """The name of the distance."""

    @property
    def approximate(self) -> bool:
        """Whether the graph was built from approximate neighbour lists."""

    @property
    def ids(self) -> NDArray[Any]:
        """(n,) each row's id: int64, or objects of type str."""

    @property
    def columns(self) -> Sequence[str]:
        """The names of the coordinate columns."""

    @property
    def coordinates(self) -> Floats | None:
        """(n, d) coordinates, or None for a precomputed matrix."""

    @property
    def attributes(self) -> pa.Table:
        """The input's other columns."""

    @property
    def sample_weight(self) -> Counts | None:
        """(n,) how many points each row stands for, if weights were given."""

    @property
    def n_edges(self) -> int:
        """The length of `edges`, known without listing them."""

    @property
    def edges(self) -> Indices:
        """(E, 2) row positions with a < b, sorted."""

    @property
    def distances(self) -> Floats:
        """(E,) the distance between the two ends of each edge."""

    def weights(self, mpts: int) -> Floats:
        """(E,) the mutual reachability of each edge."""

    def core_distances(self, mpts: int) -> Floats:
        """(n,) each row's core distance; infinite for a missing row."""


def export(graph: Exportable, mpts: list[int]) -> pa.Table:
    """The edges as an Arrow table: the ids `source` and `target`, `distance`, and `mrd_<m>`."""
    check_export("arrow", len(graph.ids), graph.n_edges, len(mpts))
    ids = from_texts(graph.ids.tolist()) if graph.ids.dtype == object else from_numpy(graph.ids)
    source, target = (ids.take(from_numpy(rows)) for rows in graph.edges.T)
    table = edge_table(graph, mpts).add_column(0, "source", source).add_column(1, "target", target)
    return table.replace_schema_metadata({"approximate": "true"}) if graph.approximate else table


def graph_attributes(graph: Exportable) -> dict[str, Any]:
    """The attributes of the graph as a whole. Only an approximate graph has `approximate`."""
    attributes = {"kmax": graph.kmax, "metric": graph.metric}
    return attributes | {"approximate": True} if graph.approximate else attributes


def core_column(mpts: int) -> str:
    """The name of the column of core distances."""
    return f"core_{mpts}"


def weight_column(mpts: int) -> str:
    """The name of the column of mutual reachability distances."""
    return f"mrd_{mpts}"


def point_table(graph: Exportable, mpts: Sequence[int], reserved: Collection[str] = ()) -> pa.Table:
    """One row for each point: `id`, the input's columns, any `sample_weight`, and `core_<m>`.

    An input column is renamed if its name is one of those, or is in `reserved`, the names that have
    a meaning in the destination. `core_<m>` counts for every m up to kmax, so that an input column
    gets the same name whichever mpts are exported.
    """
    names, columns = list(graph.attributes.column_names), list(graph.attributes.columns)
    if len(graph.columns) <= MAX_COORDINATE_COLUMNS and graph.coordinates is not None:
        names += graph.columns
        columns += list(graph.coordinates.T)
    weights = {} if graph.sample_weight is None else {"sample_weight": graph.sample_weight}
    taken = {"id", *reserved, *weights, *map(core_column, range(1, graph.kmax + 1))}
    inputs = dict(zip(free_names(names, taken), columns, strict=True))
    cores = {core_column(m): graph.core_distances(m) for m in mpts}
    return pa.table({"id": graph.ids} | inputs | weights | cores)


def edge_table(graph: Exportable, mpts: Sequence[int]) -> pa.Table:
    """One row for each of `graph.edges`: `distance` and `mrd_<m>`."""
    weights = {weight_column(m): from_numpy(graph.weights(m)) for m in mpts}
    columns = {"distance": from_numpy(graph.distances)} | weights
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def free_names(names: Sequence[str], reserved: Collection[str]) -> list[str]:
    """Put `input_` before each name that is reserved or repeated, until the name is unique.

    A name that is neither reserved nor repeated never changes.
    """
    taken = set(reserved)
    given = set(names)
    free = []
    for name in names:
        candidate = name
        while candidate in taken or (candidate != name and candidate in given):
            candidate = f"input_{candidate}"
        taken.add(candidate)
        free.append(candidate)
    return free
