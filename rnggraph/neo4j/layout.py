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
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import xxhash
from numpy.typing import NDArray

from rnggraph._runtime.arguments import check_min_cluster_size, check_mpts_list
from rnggraph._runtime.arrays import Floats, Indices
from rnggraph.api.graph import Graph, contents_of
from rnggraph.cypher.properties import StoredEdges, input_properties
from rnggraph.errors import InputError, LimitError
from rnggraph.graphs.edges import EdgeList
from rnggraph.hierarchy.contents import Contents
from rnggraph.io.saved.manifest import scaling_fields
from rnggraph.neo4j.cluster_links import checked_link_mpts
from rnggraph.neo4j.header import FORMAT, Header, checked_name
from rnggraph.neo4j.indexes import question_indexes
from rnggraph.version import __version__

# A multiple of 3, so that base64 adds no padding, and well below the importer's 4 MB for a field.
_PIECE_BYTES = 3 * 2**17

# A key in a Neo4j index holds about 8,000 bytes, for the id and the graph's name together.
LONGEST_ID_BYTES = 4_000


class Layout(NamedTuple):
    """What one load writes. A table's column is a property, and a null is left out.

    The IN_CLUSTER relationships are not here: `cluster_links` makes them, one mpts at a time.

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
    edges: StoredEdges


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
    weights = {} if graph.sample_weight is None else {"rng_weight": graph.sample_weight}
    offsets = np.arange(graph.n_points + 1) * graph.kmax
    return pa.table(
        {
            "id": _ids(graph.ids),
            "rng_location": location,
            **weights,
            "core": pa.LargeListArray.from_arrays(offsets, core.ravel()),
            **input_properties(graph),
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
