"""Saving a graph from a command, which a signal may end at any moment."""

from rnggraph.cli.interrupts import on_interrupt
from rnggraph.graph import Graph


def save(graph: Graph, path: str) -> None:
    """Save it so that Ctrl-C leaves nothing half-written behind."""
    from rnggraph.backends.saved.folder import abandon_saves

    on_interrupt(abandon_saves)
    graph.save(path)
