"""The check that every picture starts with."""

from rnggraph.api.graph import Graph
from rnggraph.errors import InputError


def check_graph(graph: object) -> None:
    """Refuse what is not a graph in memory, such as its data or one of its hierarchies."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"a picture takes a graph, not a {type(graph).__name__}; get one from rnggraph.build, "
            "rnggraph.load, the graph_ of a fitted MultiHDBSCAN, or the read() of a graph in Neo4j"
        )
