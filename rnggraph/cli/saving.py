"""Saving a graph from a command, which a signal may end at any moment."""

from rnggraph.api.graph import Graph
from rnggraph.cli.interrupts import on_interrupt


def save(graph: Graph, path: str) -> None:
    """Save it so that Ctrl-C leaves nothing half-written behind."""
    from rnggraph.io.saved.folder import abandon_saves

    on_interrupt(abandon_saves)
    graph.save(path)
