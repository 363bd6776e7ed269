"""Everything that a load stores, as tables. docs/neo4j.md describes the format."""

import secrets
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import xxhash
from numpy.typing import NDArray

from rnggraph._runtime.arguments import check_min_cluster_size, check_mpts_list
from rnggraph._runtime.arrays import Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError, LimitError
from rnggraph.graphs.edges import EdgeList
from rnggraph.hierarchy.contents import Contents
from rnggraph.io.export.tables import MAX_COORDINATE_COLUMNS
from rnggraph.io.saved.manifest import scaling_fields
from rnggraph.neo4j import archive
from rnggraph.neo4j.edges import StoredEdges
from rnggraph.neo4j.header import FORMAT, Header, checked_name
from rnggraph.neo4j.indexes import question_indexes
from rnggraph.neo4j.properties import property_names, property_values
from rnggraph.version import __version__

# An index key holds about 8,000 bytes, and an id shares one with the graph's name.
LONGEST_ID_BYTES = 4_000


class Layout(NamedTuple):
    """One load. In its tables a column is a property, and a null is one that is left out.

    Attributes:
        nodes: A table for each label. Points and clusters lack `graph`, which finishing sets.
        parents: The `rng_row` of clusters, as `children` and their `parents`.
    """

    header: Header
    nodes: dict[str, pa.Table]
    parents: pa.Table
    edges: StoredEdges


def lay_out(
    graph: Graph, name: str, min_cluster_size: int, mpts: int | Iterable[int] | None
) -> Layout:
    """Check the arguments of a load, give it a new token, and make its tables."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a graph from rnggraph.build or rnggraph.load, not {type(graph).__name__}"
        )
    name, min_cluster_size = checked_name(name), check_min_cluster_size(min_cluster_size)
    if not (held := sorted(set(check_mpts_list(mpts, graph.kmax)))):
        raise InputError("mpts is empty; give at least one value, or None for all of them")
    contents, load = graph._contents, secrets.token_hex(6)
    location = contents.locations.of_row
    core = np.column_stack([graph.core_distances(m) for m in range(1, graph.kmax + 1)])
    points = _points(graph, core, location)
    indexes = question_indexes(graph, held, min_cluster_size)
    for key, column in zip(indexes.points.column_names, indexes.points.columns, strict=True):
        points = points.append_column(key, column)
    streams = {key: archive.to_stream(table) for key, table in _archived(contents).items()}
    nodes = {
        "Point": _marked(points, load).take(np.argsort(location, kind="stable")),
        "Cluster": _marked(indexes.clusters, load),
        "RngBlock": _marked(indexes.blocks, load),
        "RngArchive": _marked(archive.to_pieces(streams), load),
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
        mpts=tuple(held),
        min_cluster_size=min_cluster_size,
        n_points=graph.n_points,
        n_edges=graph.n_edges,
        n_nodes=sum(map(len, nodes.values())),
        text_ids=graph.ids.dtype == object,
        id_column=graph.id_column,
        columns=graph.columns,
        checksum=checksum(graph.ids, location, core, contents.edge_list(), streams),
    )
    parents = pa.table({"children": indexes.parents[:, 0], "parents": indexes.parents[:, 1]})
    return Layout(header, nodes, parents, StoredEdges(graph, held, location))


def checksum(
    ids: NDArray[Any],
    location: Indices,
    core: Floats,
    edges: EdgeList,
    streams: Mapping[str, bytes],
) -> str:
    """Of all that reading takes from the database, where anyone can edit it."""
    digest = xxhash.xxh3_64("\0".join(map(str, ids.tolist())).encode())
    for numbers in (location, edges.ends):
        digest.update(np.ascontiguousarray(numbers, "<i4").data)
    for lengths in (core, edges.distance):
        digest.update(np.ascontiguousarray(lengths, "<f8").data)
    for name in sorted(streams):
        digest.update(streams[name])
    return digest.hexdigest()


def _points(graph: Graph, core: Floats, location: Indices) -> pa.Table:
    names, columns = list(graph.attributes.column_names), list(graph.attributes.columns)
    columns = list(map(property_values, columns, names))
    if graph.coordinates is not None and len(graph.columns) <= MAX_COORDINATE_COLUMNS:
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


def _archived(contents: Contents) -> dict[str, pa.Table]:
    """What nodes and relationships do not hold exactly, or hold only for some mpts."""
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
    if contents.sample_weight is not None:
        tables["sample_weight"] = pa.table({"sample_weight": contents.sample_weight})
    if contents.scaling is not None:
        tables["scaling"] = pa.Table.from_pylist([scaling_fields(contents.scaling)])
    return tables


def _marked(table: pa.Table, load: str) -> pa.Table:
    """With the two properties that every node of a load has. They go first, where reads start."""
    rest = table.select([key for key in table.column_names if key != "rng_row"])
    rest = rest.add_column(0, "rng_row", pa.array(np.arange(len(table))))
    return rest.add_column(0, "rng_load", pa.repeat(load, len(table)))
