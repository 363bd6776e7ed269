"""The stored format: from a `Graph` to the tables of nodes and relationships that a load writes.

`lay_out` makes the tables, and writing.py or bulk.py sends them to Neo4j. docs/neo4j-server.md
describes the format.

Neo4j's properties cannot hold every Arrow type, and a load may store only some mpts. So a load also
stores an *archive*, from which reading.py restores the graph exactly. The archive is a few
compressed Arrow streams, in base64 because both Bolt and the bulk importer can carry text, split
over RngArchive nodes.
"""

import base64
import json
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash
from numpy.typing import NDArray
from pyarrow import types

from rnggraph._runtime.arguments import check_min_cluster_size, check_mpts_list
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph, contents_of
from rnggraph.errors import InputError, LimitError
from rnggraph.graphs.edges import EdgeList
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.mst import mutual_reachability
from rnggraph.io.export.tables import MAX_COORDINATE_COLUMNS, free_names, weight_column
from rnggraph.io.saved.manifest import scaling_fields
from rnggraph.neo4j.cluster_links import checked_link_mpts
from rnggraph.neo4j.header import FORMAT, Header, checked_name
from rnggraph.neo4j.indexes import question_indexes
from rnggraph.version import __version__

# A multiple of 3, so that base64 adds no padding, and well below the importer's 4 MB for a field.
_PIECE_BYTES = 3 * 2**17

_RESERVED_NAMES = ("", "graph", "id", "core")
_RESERVED_PREFIX = "rng_"
_CONVERSION_ERRORS = (pa.ArrowException, OverflowError, ValueError)

# A key in a Neo4j index holds about 8,000 bytes, for the id and the graph's name together.
LONGEST_ID_BYTES = 4_000


class Layout(NamedTuple):
    """What one load writes. A table's column is a property, and a null is left out.

    The IN_CLUSTER relationships are not here: cluster_links.py makes them, one mpts at a time.

    Attributes:
        nodes: A table for each node label. Points and clusters do not yet have the `graph`
            property, which is set when the load finishes.
        parents: The CHILD_OF relationships: `rng_row` of each cluster in the column `children`, and
            of its parent in `parents`.
        edges: The RNG relationships.
    """

    header: Header
    nodes: dict[str, pa.Table]
    parents: pa.Table
    edges: "StoredEdges"


def lay_out(
    graph: Graph,
    name: str,
    min_cluster_size: int,
    mpts: int | Iterable[int] | None,
    link_mpts: int | Iterable[int] | None = None,
) -> Layout:
    """Check the arguments of a load, give it a new token, and make its tables."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a graph from rnggraph.build or rnggraph.load, not {type(graph).__name__}"
        )
    name, min_cluster_size = checked_name(name), check_min_cluster_size(min_cluster_size)
    if not (stored_mpts := sorted(set(check_mpts_list(mpts, graph.kmax)))):
        raise InputError("mpts is empty; give at least one value, or None for all of them")
    link_mpts = checked_link_mpts(link_mpts, stored_mpts, graph.kmax)
    contents, load = contents_of(graph), secrets.token_hex(6)
    location = contents.locations.of_row
    core = np.column_stack([graph.core_distances(m) for m in range(1, graph.kmax + 1)])
    points = _points(graph, core, location)
    indexes = question_indexes(graph, stored_mpts, min_cluster_size)
    for key, column in zip(indexes.points.column_names, indexes.points.columns, strict=True):
        points = points.append_column(key, column)
    streams = {key: to_stream(table) for key, table in _archive_tables(contents).items()}
    nodes = {
        "Point": _with_token_and_row(points, load).take(np.argsort(location, kind="stable")),
        "Cluster": _with_token_and_row(indexes.clusters, load),
        "RngBlock": _with_token_and_row(indexes.blocks, load),
        "RngArchive": _with_token_and_row(to_pieces(streams), load),
    }
    header = Header(
        name=name,
        load=load,
        format=FORMAT,
        requires=tuple(contents.additions()),
        written_by=f"rnggraph {__version__}",
        metric=graph.metric,
        kind=graph.kind,
        kmax=graph.kmax,
        mpts=tuple(stored_mpts),
        min_cluster_size=min_cluster_size,
        n_points=graph.n_points,
        n_edges=graph.n_edges,
        n_nodes=sum(map(len, nodes.values())),
        text_ids=graph.ids.dtype == object,
        id_column=graph.id_column,
        columns=graph.columns,
        checksum=checksum(graph.ids, location, core, contents.edge_list(), streams),
        link_mpts=link_mpts,
    )
    parents = pa.table({"children": indexes.parents[:, 0], "parents": indexes.parents[:, 1]})
    return Layout(header, nodes, parents, StoredEdges(graph, stored_mpts, location))


def checksum(
    ids: NDArray[Any],
    location: Indices,
    core: Floats,
    edges: EdgeList,
    streams: Mapping[str, bytes],
) -> str:
    """Hash everything that reading.py takes from the database, to detect later edits."""
    digest = xxhash.xxh3_64("\0".join(map(str, ids.tolist())).encode())
    for numbers in (location, edges.ends):
        digest.update(np.ascontiguousarray(numbers, "<i4").data)
    for lengths in (core, edges.distance):
        digest.update(np.ascontiguousarray(lengths, "<f8").data)
    for name in sorted(streams):
        digest.update(streams[name])
    return digest.hexdigest()


def _with_token_and_row(table: pa.Table, load: str) -> pa.Table:
    """Add `rng_load` and `rng_row`. They come first, as Neo4j reads properties from the first."""
    rest = table.select([key for key in table.column_names if key != "rng_row"])
    rest = rest.add_column(0, "rng_row", pa.array(np.arange(len(table))))
    return rest.add_column(0, "rng_load", pa.repeat(load, len(table)))


def _points(graph: Graph, core: Floats, location: Indices) -> pa.Table:
    """The properties of the Point nodes, apart from those that indexes.py adds."""
    names, columns = list(graph.attributes.column_names), list(graph.attributes.columns)
    columns = list(map(property_values, columns, names))
    if len(graph.columns) <= MAX_COORDINATE_COLUMNS and graph.coordinates is not None:
        names += graph.columns
        columns += list(graph.coordinates.T)
    weights = {} if graph.sample_weight is None else {"rng_weight": graph.sample_weight}
    offsets = np.arange(graph.n_points + 1) * graph.kmax
    return pa.table(
        {
            "id": _ids(graph.ids),
            "rng_location": location,
            **weights,
            "core": pa.LargeListArray.from_arrays(offsets, core.ravel()),
            **dict(zip(property_names(names), columns, strict=True)),
        }
    )


def _ids(ids: NDArray[Any]) -> pa.Array:
    if ids.dtype != object:
        return pa.array(ids)
    for row, text in enumerate(ids):
        if (length := len(text.encode())) > LONGEST_ID_BYTES:
            raise LimitError(
                f"the id at position {row:,} has {length:,} bytes, too many for Neo4j to index; "
                f"keep ids to {LONGEST_ID_BYTES:,}"
            )
    return pa.array(ids, pa.large_string())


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

    def __init__(self, graph: Graph, mpts: Sequence[int], location: Indices) -> None:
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


def _archive_tables(contents: Contents) -> dict[str, pa.Table]:
    """The data that nodes and relationships do not hold exactly, or hold only for some mpts."""
    tables = {
        "attributes": contents.attributes,
        "locations": pa.table({"multiplicity": contents.locations.multiplicity}),
        "trees": pa.table(
            {
                "a": np.concatenate([tree.a for tree in contents.trees]),
                "b": np.concatenate([tree.b for tree in contents.trees]),
            }
        ),
    }
    if contents.coordinates is not None:
        columns = list(contents.coordinates.T)
        tables["coordinates"] = pa.Table.from_arrays(columns, list(contents.columns))
    if contents.sparse is not None:
        tables["sparse"] = pa.table(contents.sparse.entries())
    if contents.sample_weight is not None:
        tables["sample_weight"] = pa.table({"sample_weight": contents.sample_weight})
    if contents.scaling is not None:
        tables["scaling"] = pa.Table.from_pylist([scaling_fields(contents.scaling)])
    if params := contents.stored_params():
        tables["metric_params"] = pa.table({"json": [json.dumps(params)]})
    return tables


def to_stream(table: pa.Table) -> bytes:
    """Serialise a table as a compressed Arrow stream."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def from_stream(stream: bytes) -> pa.Table:
    """The inverse of `to_stream`."""
    options = pa.ipc.IpcReadOptions(use_threads=False)
    table = pa.ipc.open_stream(stream, options=options).read_all()
    table.validate(full=True)
    return table


def to_pieces(streams: Mapping[str, bytes]) -> pa.Table:
    """Split streams into RngArchive nodes: each has its stream's name, and a piece in base64."""
    pieces = [
        {"table": name, "data": base64.b64encode(stream[start : start + _PIECE_BYTES]).decode()}
        for name, stream in streams.items()
        for start in range(0, len(stream), _PIECE_BYTES)
    ]
    return pa.Table.from_pylist(pieces)


def from_pieces(pieces: Iterable[tuple[str, str]]) -> dict[str, bytes]:
    """The inverse of `to_pieces`, given the nodes' (`table`, `data`) in order."""
    parts = defaultdict(list)
    for name, data in pieces:
        parts[name].append(base64.b64decode(data))
    return {name: b"".join(own) for name, own in parts.items()}
