"""The explorer, as an object that a notebook shows and that saves itself."""

import html
import os
from collections.abc import Iterable

from rnggraph.api.graph import Graph
from rnggraph.io.write.files import check_writable, open_output
from rnggraph.view.explorer.document import document
from rnggraph.view.explorer.settings import Settings

_FIRST_HEIGHT = 900  # In pixels, until the page has measured itself.


class PageView:
    """One page of the explorer. Get one from `explore`; as a cell's value it shows inline."""

    def __init__(self, graph: Graph, settings: Settings) -> None:
        self._document = document(graph, settings)

    def __repr__(self) -> str:
        size = len(self._document) / 1e6
        return f"<rnggraph explorer, {size:.1f} MB: show it in a notebook, or call .save(path)>"

    def _repr_html_(self) -> str:
        # A frame has its own names and styles, so pages clash with neither each other nor the host.
        return (
            '<iframe title="rnggraph explorer" allow="clipboard-write" '
            f'style="width: 100%; height: {_FIRST_HEIGHT}px; border: 0" '
            f'srcdoc="{html.escape(self._document)}"></iframe>'
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as one HTML file that needs no server and no network."""
        destination = os.path.expanduser(path)  # noqa: PTH111 (Path would drop a last slash)
        check_writable(destination)
        with open_output(destination) as stream:
            stream.write(self._document.encode())


def explore(
    graph: Graph,
    *,
    mpts: int | None = None,
    eps: float | None = None,
    min_cluster_size: int = 5,
    name: str = "points",
    attributes: Iterable[str] | str | None = None,
    max_points: int | None = None,
) -> PageView:
    """An interactive page of the clusters at every (mpts, eps), for a notebook or a file.

    Args:
        graph: From `build` or `load`.
        mpts: Where the page opens. By default, the first of `graph.suggest(min_cluster_size)`.
        eps: The same. By default, where the cut is most like the selected clusters of that mpts.
        min_cluster_size: Smaller clusters are drawn pale and left out of the counts. They keep
            their labels.
        name: The page's title, and the graph's name in the Cypher that it shows.
        attributes: The columns of `graph.attributes` to show with a point; by default the first
            six. Whoever has the page can read them, and the ids.
        max_points: Of a graph with more rows, the page holds a random sample of this many. By
            default 100,000, or 6,400,000 / kmax if that is less.
    """
    return PageView(graph, Settings(mpts, eps, min_cluster_size, name, attributes, max_points))
