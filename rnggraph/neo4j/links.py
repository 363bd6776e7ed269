"""Linking each Point to the user's node that it stands for."""

from rnggraph._runtime.workers import Progress
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header
from rnggraph.neo4j.node_table import NodeTable
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.statements import loader

_LINKS_AT_ONCE = 10_000


def link(runner: Runner, header: Header, nodes: NodeTable, progress: Progress | None) -> None:
    """Write `(:Point)-[:REPRESENTS]->(node)` for every row of a load, or raise."""
    total = len(nodes.elements)
    for start in range(0, total, _LINKS_AT_ONCE):
        rows = range(start, min(start + _LINKS_AT_ONCE, total))
        [(linked,)] = runner.write(
            loader("link_points"),
            load=header.load,
            key=nodes.mark_key,
            links=[[row, nodes.elements[row], nodes.marks[row]] for row in rows],
        )
        if lost := set(rows).difference(linked):
            raise DatabaseError(
                f"{nodes.describe(min(lost))} was deleted or changed while the graph was built, "
                "so the graph was not stored; build it again"
            )
        if progress is not None:
            progress("linking", rows.stop, total)
