"""The properties of a graph's nodes and relationships, which LadybugDB and Neo4j both store.

A table's column is a property, and a null is left out.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.arrow import from_flags, from_numpy
from rnggraph.errors import InputError
from rnggraph.hierarchy.condense import CondensedTree
from rnggraph.hierarchy.hierarchy import Hierarchy
from rnggraph.hierarchy.mst import mutual_reachability
from rnggraph.io.export.tables import MAX_COORDINATE_COLUMNS, Exportable, free_names, weight_column

_RESERVED_NAMES = ("", "graph", "id", "core")
_RESERVED_PREFIX = "rng_"
_CONVERSION_ERRORS = (pa.ArrowException, OverflowError, ValueError)


class Storable(Exportable, Protocol):
    """The members of `rnggraph.Graph` that are stored. This layer cannot import `Graph`."""

    def hierarchy(self, mpts: int) -> Hierarchy:
        """The hierarchy of one mpts."""


def input_properties(graph: Storable) -> dict[str, pa.ChunkedArray]:
    """The input's columns, as properties of the Point nodes."""
    names, columns = list(graph.attributes.column_names), list(graph.attributes.columns)
    columns = list(map(property_values, columns, names))
    if len(graph.columns) <= MAX_COORDINATE_COLUMNS and graph.coordinates is not None:
        names += graph.columns
        columns += map(from_numpy, graph.coordinates.T)
    return dict(zip(property_names(names), columns, strict=True))


def cluster_nodes(mpts: int, tree: CondensedTree, selected: Indices, first_row: int) -> pa.Table:
    """The Cluster nodes of one condensed tree, numbered from `first_row`."""
    count = len(tree.parent)
    label = np.full(count, -1)
    label[selected] = np.arange(len(selected))
    columns = {
        "rng_row": from_numpy(first_row + np.arange(count)),
        "mpts": from_numpy(np.full(count, mpts)),
        "size": from_numpy(tree.size),
        "birth_eps": from_numpy(tree.birth_eps),
        "death_eps": from_numpy(tree.death_eps),
        "stability": from_numpy(tree.stability),
        "selected": from_flags(label >= 0),
        "label": from_numpy(label, valid=label >= 0),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def cluster_links(graph: Storable, mpts: int, min_cluster_size: int, root_row: int = 0) -> pa.Table:
    """The links of one mpts. A row that is in no cluster, such as a missing row, has none.

    The columns are `point` (a row of the input), `cluster` (its number in the condensed tree, plus
    `root_row`), `mpts`, and `eps`, below which the point has left the cluster. If `root_row` is the
    first row of this mpts in the table of Cluster nodes, then `cluster` is a row of that table.
    """
    tree = graph.hierarchy(mpts).condense(min_cluster_size)
    rows = np.flatnonzero(tree.point_cluster >= 0)
    columns = {
        "point": rows,
        "cluster": root_row + tree.point_cluster[rows].astype(np.int64),
        "mpts": np.full(len(rows), mpts),
        "eps": tree.point_eps[rows],
    }
    return pa.Table.from_arrays(list(map(from_numpy, columns.values())), list(columns))


def property_names(names: Sequence[str]) -> list[str]:
    """Property keys for input columns. An empty, repeated or reserved name gets `input_` first."""
    usable = [name.replace("\0", " ") for name in names]
    return free_names(
        usable, {*_RESERVED_NAMES, *(name for name in usable if name.startswith(_RESERVED_PREFIX))}
    )


def property_values(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """Convert a column to the nearest type that a Neo4j property can have, or else to text."""
    with suppress(*_CONVERSION_ERRORS):
        column = _decoded(column)
    with suppress(*_CONVERSION_ERRORS):
        if (native := _as_property_type(column)) is not None:
            return native
    with suppress(*_CONVERSION_ERRORS):
        return pa.chunked_array([list(map(_text, column.to_pylist()))], pa.large_string())
    try:
        return column.cast(pa.large_string())
    except _CONVERSION_ERRORS:
        raise InputError(
            f"the column {name!r} holds {column.type} values, which Neo4j cannot store; "
            "convert it to text, or leave it out of the input"
        ) from None


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if types.is_run_end_encoded(column.type):
        return pc.run_end_decode(column)
    return column


def _as_property_type(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The column in a type that Neo4j has, or None if it has none that is near enough."""
    kind = column.type
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        item = _scalar_type(kind.value_type)
        # A list property cannot hold a null.
        if item is None or pc.list_flatten(column).null_count:
            return None
        # The bulk importer leaves out an empty list, so a load over Bolt does the same.
        has_items = pc.greater(pc.list_value_length(column), 0)
        return pc.if_else(has_items, column.cast(pa.large_list(item)), None)
    if (scalar := _scalar_type(kind)) is not None:
        return column.cast(scalar, safe=types.is_integer(kind))
    if (temporal := _temporal_type(kind)) is not None:
        column = column.cast(options=pc.CastOptions(temporal, allow_time_truncate=True))
        column.to_pylist()  # Raises past the year 9999: the driver needs Python's date types.
        return column
    return None


def _scalar_type(kind: pa.DataType) -> pa.DataType | None:
    if types.is_boolean(kind):
        return pa.bool_()
    if types.is_integer(kind):
        return pa.int64()
    if types.is_floating(kind) or types.is_decimal(kind):
        return pa.float64()
    if kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null()):
        return pa.large_string()
    return None


def _temporal_type(kind: pa.DataType) -> pa.DataType | None:
    if types.is_date(kind):
        return pa.date32()
    if types.is_timestamp(kind):
        return pa.timestamp("us", "+00:00" if kind.tz else None)
    if types.is_time(kind):
        return pa.time64("us")
    return pa.duration("us") if types.is_duration(kind) else None


def _text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=_text)
    return value.hex() if isinstance(value, bytes) else str(value)


class StoredEdges:
    """The RNG relationships. Their properties are computed one slice at a time.

    All the weights at once, one for each edge and mpts, could take too much memory. The edges are
    sorted by location, and locations are numbered in k-d tree order. A slice therefore touches few
    points, and the edges of one point are close together on the server's disk.
    """

    def __init__(self, graph: Storable, mpts: Sequence[int], location: Indices) -> None:
        finder = EdgeFinder(graph.edges)
        order = np.argsort(location[graph.edges].min(axis=1), kind="stable")
        self._ends, self._distance = graph.edges[order], graph.distances[order]
        self._mpts = np.array(mpts)
        self._cores = {weight_column(m): graph.core_distances(m) for m in mpts}
        # Bit i of an edge's row is set if the edge is in the MST for mpts[i].
        in_tree = np.zeros((len(order), (len(mpts) + 7) // 8), np.uint8)
        for i, m in enumerate(mpts):
            a, b = graph.hierarchy(m).mst[:, :2].T.astype(np.int32)
            in_tree[finder.positions(a, b), i // 8] |= 128 >> i % 8
        self._in_tree = in_tree[order]

    def count_in_trees(self) -> int:
        """How many edges are in at least one stored MST, and so have the property `mst`."""
        return int(self._in_tree.any(axis=1).sum())

    def part(self, start: int, stop: int) -> tuple[Indices, pa.Table]:
        """For a slice of the edges: their (edges, 2) ends, and `distance`, `mrd_<m>` and `mst`."""
        ends, distance = self._ends[start:stop], self._distance[start:stop]
        weights = {
            name: mutual_reachability(ends, distance, core) for name, core in self._cores.items()
        }
        edge, tree = np.nonzero(np.unpackbits(self._in_tree[start:stop], axis=1))
        offsets = np.searchsorted(edge, np.arange(len(ends) + 1))
        in_none = pa.array(offsets[1:] == offsets[:-1])
        mst = pa.LargeListArray.from_arrays(offsets, self._mpts[tree], mask=in_none)
        return ends, pa.table({"distance": distance, **weights, "mst": mst})


class EdgeFinder:
    """Finds the position of an edge in a sorted (E, 2) edge list, by binary search."""

    def __init__(self, ends: Indices) -> None:
        self._keys = _keys(ends[:, 0], ends[:, 1])

    def positions(self, a: Indices, b: Indices) -> Counts:
        """The position of each edge (a, b), given either way round. Each must be in the list."""
        return np.searchsorted(self._keys, _keys(a, b))


def _keys(a: Indices, b: Indices) -> Counts:
    """One integer for each edge, which sorts as (smaller end, larger end) does."""
    keys: Counts = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
    return keys
