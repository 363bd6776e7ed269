"""Reading a stored graph back into memory, with every mpts up to kmax.

The ids, core distances and edges come from the Point nodes and RNG relationships. Everything else
comes from the archive, which layout.py describes.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.cypher.properties import EdgeFinder
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.contents import Contents, LazyEdges
from rnggraph.hierarchy.mst import mutual_reachability
from rnggraph.io.saved import structure
from rnggraph.io.saved.manifest import checked_scaling
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header, damaged, is_finished, needs_newer
from rnggraph.neo4j.layout import (
    checksum,
    from_pieces,
    from_stream,
)
from rnggraph.neo4j.statements import loader

_ROWS = 2_000  # The points that one statement reads, or reads the edges of.


def read_graph(runner: Runner, header: Header) -> Graph:
    """Read the graph exactly as it was written. Raises if it has been edited or removed."""
    if header.metric not in METRICS:
        raise needs_newer(header.name, f"the metric {header.metric!r}")
    try:
        ids, of_row, core = _points(runner, header)
        edges, streams = _edges(runner, header), read_streams(runner, header)
        if checksum(ids, of_row, core, edges, streams) != header.checksum:
            raise ValueError("its ids, core distances, edges or archive do not match its checksum")
        return Graph(_contents(header, ids, of_row, core, edges, streams))
    except (ValueError, TypeError, OverflowError, LookupError) as error:
        if not is_finished(runner, header):
            raise DatabaseError(
                f"the graph {header.name!r} was dropped or replaced; open it again with db.graph"
            ) from None
        raise damaged(header.name, str(error).partition("\n")[0]) from error


def _points(runner: Runner, header: Header) -> tuple[NDArray[Any], Indices, Floats]:
    """Each row's id, its location, and its (kmax,) core distances."""
    count = header.n_points
    ids = np.empty(count, object if header.text_ids else np.int64)
    of_row, core = np.empty(count, np.int32), np.empty((count, header.kmax))
    for start in range(0, count, _ROWS):
        stop = min(start + _ROWS, count)
        [part] = runner.read(loader("read_points"), load=header.load, start=start, stop=stop)
        if any(len(column) != stop - start for column in part):
            raise ValueError("a point, or one of its properties, is missing")
        ids[start:stop], of_row[start:stop] = part["ids"], part["locations"]
        core[start:stop] = part["cores"]
    return ids, of_row, core


def _edges(runner: Runner, header: Header) -> EdgeList:
    pairs, distances = [], []
    for start in range(0, header.n_points, _ROWS):
        rows = {"start": start, "stop": start + _ROWS}
        [part] = runner.read(loader("read_edges"), load=header.load, mpts=header.mpts[0], **rows)
        pairs.append(np.array([part["starts"], part["ends"]], np.int32))
        distances.append(np.array(part["distances"], np.float64))
    (a, b), distance = np.hstack(pairs), np.concatenate(distances)
    if len(distance) != header.n_edges:
        raise ValueError(f"it has {len(distance):,} edges, not {header.n_edges:,}")
    order = np.lexsort((b, a))
    return EdgeList(np.column_stack([a[order], b[order]]), distance[order])


def read_streams(runner: Runner, header: Header) -> dict[str, bytes]:
    """The archive's Arrow streams, by name."""
    pieces: list[tuple[str, str]] = []
    while found := runner.read(loader("read_archive"), load=header.load, row=len(pieces)):
        pieces.append((found[0]["table"], found[0]["data"]))
    return from_pieces(pieces)


def _contents(
    header: Header,
    ids: NDArray[Any],
    of_row: Indices,
    core_of_rows: Floats,
    edges: EdgeList,
    streams: Mapping[str, bytes],
) -> Contents:
    """Assemble the graph. Each array is validated, because kernels do not check their indices."""
    tables = {name: from_stream(stream) for name, stream in streams.items()}
    numbers, first_row = np.unique(of_row, return_index=True)
    multiplicity = np.array(tables["locations"]["multiplicity"].to_numpy())
    locations = Locations(of_row, first_row[numbers >= 0].astype(np.int32), multiplicity)
    weights, scaling, params = None, None, None
    if "sample_weight" in tables:
        weights = np.array(tables["sample_weight"]["sample_weight"].to_numpy())
    if "scaling" in tables:
        scaling = checked_scaling(tables["scaling"].to_pylist()[0], len(header.columns))
    if "metric_params" in tables:
        params = json.loads(tables["metric_params"]["json"][0].as_py())
    structure.check_ids(ids, header.n_points)
    structure.check_locations(locations, header.kmax, weights)
    structure.check_edges(edges, locations)
    core = np.ascontiguousarray(core_of_rows[locations.first_row].T)
    a, b = (np.array(tables["trees"][end].to_numpy()).reshape(header.kmax, -1) for end in "ab")
    finder, trees = EdgeFinder(edges.ends), []
    for tree_a, tree_b, tree_core in zip(a, b, core, strict=True):
        found = finder.positions(locations.first_row[tree_a], locations.first_row[tree_b])
        ends = np.column_stack([tree_a, tree_b])
        weight = mutual_reachability(ends, edges.distance[found], tree_core)
        trees.append(SpanningTree(tree_a, tree_b, weight))
        structure.check_tree(trees[-1], len(tree_core))
        structure.check_core(tree_core, trees[-1])
    coordinates, sparse = None, None
    if "sparse" in tables:
        rows, columns, values = (column.to_numpy() for column in tables["sparse"].columns)
        sparse = structure.checked_sparse(rows, columns, values, len(header.columns), locations)
    elif not METRICS[header.metric].precomputed:
        coordinates = np.column_stack([c.to_numpy() for c in tables["coordinates"].columns])
        structure.check_coordinates(coordinates, locations)
    return Contents(
        metric=header.metric,
        metric_params=params,
        kind=header.kind,
        ids=ids,
        id_column=header.id_column,
        columns=header.columns,
        coordinates=coordinates,
        attributes=tables["attributes"],
        locations=locations,
        core=list(core),
        trees=trees,
        edge_list=LazyEdges(lambda: edges, header.n_edges),
        scaling=scaling,
        sample_weight=weights,
        approximate=header.approximate,
        sparse=sparse,
    )
