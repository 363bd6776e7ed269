"""From a saved folder to a graph."""

import os

from rnggraph.backends.saved.reading import read_contents
from rnggraph.graph import Graph, expanded
from rnggraph.threads import thread_count


def load(path: str | os.PathLike[str], *, n_jobs: int | None = -1) -> Graph:
    """Open a graph that `Graph.save` wrote. No search is repeated, and no pickle is run.

    The edges, and the tree and core distances of each mpts, are read and checked when first used.
    The graph goes on working if its folder is then deleted or saved over.

    Args:
        path: The graph's folder.
        n_jobs: Threads for the graph's own work; -1 is one for each core.

    Raises:
        FileNotFoundError: The path names nothing. This is an `InputError` too.
        SavedGraphError: It is not a saved graph, is damaged, or needs a newer rnggraph.
    """
    thread_count(n_jobs)
    return Graph(read_contents(expanded(path)), n_jobs)
