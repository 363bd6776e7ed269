"""Comparing a stored graph with the nodes that it was built from, as they are now."""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags
from rnggraph.errors import InputError
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.header import Header, Properties, damaged, finished_load
from rnggraph.neo4j.layout import from_stream
from rnggraph.neo4j.maintenance import row_ranges
from rnggraph.neo4j.own_nodes import NodeSource, NodeTable
from rnggraph.neo4j.reading import read_streams
from rnggraph.neo4j.statements import loader


class Comparison(NamedTuple):
    """How m nodes differ from the points of a stored graph.

    Attributes:
        nodes: The nodes' values.
        rows: (m,) the row of each node's point, or -1 if it has none. They are matched by id, or
            by their links if the ids are row numbers.
        same: (m,) whether that point has the node's coordinates and weight.
        link_rows: (m,) the row of the point that is linked to each node, or -1. It differs from
            `rows` if the node's id has changed, or it was deleted and created again.
        n_points: The number of points.
    """

    nodes: NodeTable
    rows: Counts
    same: Flags
    link_rows: Counts
    n_points: int

    def counts(self) -> dict[str, int]:
        """The result of `StoredGraph.node_changes`."""
        linked = (self.rows >= 0) & (self.rows == self.link_rows)
        return {
            "added": int((~linked).sum()),
            "removed": self.n_points - int(linked.sum()),
            "moved": int((linked & ~self.same).sum()),
        }


def count_changes(runner: Runner, header: Header) -> dict[str, int]:
    """Carry out `StoredGraph.node_changes`."""
    source = recorded_source(finished_load(runner, header.name))
    return compare(runner, header, source).counts()


def recorded_source(stored: Properties) -> NodeSource:
    """The source in a load's header. Raises if there is none."""
    if "source" not in stored:
        raise InputError(
            f"{stored['name']!r} does not record which nodes it was built from; if it was built "
            "from nodes, name them once, as in db.refresh(name, label=..., properties=...) "
            "(rnggraph neo4j refresh NAME --label ... --properties ...)"
        )
    return NodeSource.from_json(stored["source"])


def compare(runner: Runner, header: Header, source: NodeSource) -> Comparison:
    """Read the nodes, and the points' ids, links, coordinates and weights, but no edge."""
    if ("sample_weight" in header.requires) != (source.weight_property is not None):
        raise InputError(
            f"give sample_weight (--weight) only if {header.name!r} was built with it, "
            "and then name the same property"
        )
    nodes = source.read(runner)
    data, columns, id_column = nodes.source()
    table = data.table
    if (names := tuple(table.column_names[at] for at in columns)) != header.columns:
        raise InputError(
            f"the nodes give the columns {_listed(names)}, but {header.name!r} has "
            f"{_listed(header.columns)}; for other columns, build it again with replace=True"
        )
    points = [
        point
        for part in row_ranges(header.properties())
        for point in runner.read(loader("read_links"), load=header.load, **part)
    ]
    streams = read_streams(runner, header)
    if len(points) != header.n_points or "coordinates" not in streams:
        raise damaged(header.name, "a point, or its coordinates, is missing")
    by_link = {point["element"]: row for row, point in enumerate(points)}
    rows = link_rows = np.array([by_link.get(element, -1) for element in nodes.elements])
    if id_column is not None:
        by_id = {point["id"]: row for row, point in enumerate(points)}
        rows = np.array([by_id.get(id_, -1) for id_ in table.column(id_column).to_pylist()])

    pairs = list(zip(columns, from_stream(streams["coordinates"]).columns, strict=True))
    if source.weight_property is not None:
        weights = from_stream(streams["sample_weight"]).column(0)
        pairs.append((table.column_names.index(source.weight_property), weights))
    same = rows >= 0
    for at, column in pairs:
        now, before = table.column(at).to_numpy().astype(np.float64), column.to_numpy()[rows]
        same &= (now == before) | (np.isnan(now) & np.isnan(before))
    return Comparison(nodes, rows, same, link_rows, header.n_points)


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names if len(names) <= 6 else [*names[:4], "...", names[-1]])
