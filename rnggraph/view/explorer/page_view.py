"""`explore`, which joins the files of page/ and a graph's data into one HTML document."""

import html
import json
import math
import os
from collections.abc import Iterable
from importlib import resources
from string import Template
from typing import Any, NamedTuple

from rnggraph._runtime.arguments import (
    check_eps,
    check_min_cluster_size,
    check_mpts,
    one_of,
    whole_number,
)
from rnggraph._runtime.pickling import exported_by
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.io.write.files import check_writable, open_output
from rnggraph.view.clustering import check_graph
from rnggraph.view.explorer.payload import payload

MAX_POINTS = 100_000
MAX_POINTS_TIMES_KMAX = 6_400_000  # A page takes 5 to 7 bytes for each point and mpts.
_DEFAULT_ATTRIBUTES = 6
_INITIAL_HEIGHT = 900  # Of the notebook's frame, in pixels, until the page has measured itself.

# The scripts are concatenated in this order, and share one scope.
SCRIPTS = (
    "unpack", "elements", "words", "hierarchies", "colours", "chart", "eps_scale", "map",
    "reachability", "dots", "camera", "scatter", "choices", "summary", "paged_table",
    "columns", "search", "companions", "pair", "clusters", "code", "download", "notes",
    "gestures", "fields", "address", "explorer", "start",
)  # fmt: skip


def explore(
    graph: Graph,
    *,
    mpts: int | None = None,
    eps: float | None = None,
    min_cluster_size: int = 5,
    name: str = "points",
    attributes: Iterable[str] | str | None = None,
    max_points: int | None = None,
) -> "PageView":
    """Make an interactive page of the clusters at every (mpts, eps), for a notebook or a file.

    The page opens on a cut at one eps, and has buttons for `graph.choose()` and its alternatives.

    Args:
        graph: A graph from `build` or `load`.
        mpts: The mpts at which the page opens. By default, the one that
            `graph.suggest(min_cluster_size)` ranks first.
        eps: The eps at which the page opens. By default, the one at which the cut is most like
            the selected clusters of that mpts.
        min_cluster_size: Smaller clusters of a cut are drawn pale and left out of the counts. They
            keep their labels.
        name: The page's title, and the graph's name in the Cypher that the page shows.
        attributes: The columns of `graph.attributes` to show with a point; by default the first
            six. Anyone who has the page can read them, and the ids.
        max_points: If the graph has more rows, the page holds a random sample of this many. By
            default 100,000, or 6,400,000 / kmax if that is less.

    Returns:
        The page. A notebook shows it when it is the value of a cell, and its `save(path)` writes
            it to a file.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> rnggraph.explore(g, min_cluster_size=3)
        <rnggraph explorer, 0.1 MB: show it in a notebook, or call .save(path)>
    """
    return PageView(graph, Settings(mpts, eps, min_cluster_size, name, attributes, max_points))


class Settings(NamedTuple):
    """The arguments of `explore`, unchecked.

    `saved_at` is the path of a saved graph, which the Python code shown on the page then loads.
    """

    mpts: int | None
    eps: float | None
    min_cluster_size: int
    name: str
    attributes: Iterable[str] | str | None
    max_points: int | None
    saved_at: str | None = None

    def page_data(self, graph: Graph) -> dict[str, Any]:
        """Check every setting, and then compute the data that the page holds."""
        check_graph(graph)
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"name must be some text, not {self.name!r}")
        eps = None if self.eps is None else check_eps(self.eps)
        if eps is not None and math.isinf(eps):
            raise InputError("eps is inf; the page needs a finite distance")
        data = payload(
            graph,
            mpts=None if self.mpts is None else check_mpts(self.mpts, graph.kmax),
            eps=eps,
            min_cluster_size=check_min_cluster_size(self.min_cluster_size),
            attributes=self._attribute_names(graph),
            max_points=self.most_points(graph),
        )
        return {"name": self.name, "savedAt": self.saved_at, **data}

    def most_points(self, graph: Graph) -> int:
        """The number of rows above which the page holds a sample."""
        if self.max_points is None:
            return min(MAX_POINTS, MAX_POINTS_TIMES_KMAX // graph.kmax)
        return whole_number("max_points", self.max_points, at_least=1)

    def _attribute_names(self, graph: Graph) -> list[str]:
        known, given = graph.attributes.column_names, self.attributes
        if given is None:
            return list(known[:_DEFAULT_ATTRIBUTES])
        names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
        if names and not known:
            raise InputError(f"unknown attribute {names[0]!r}; this graph has no attributes")
        return [one_of("attribute", name, known) for name in names]


@exported_by("rnggraph")
class PageView:
    """A page made by `explore`. A notebook shows it when it is the value of a cell."""

    def __init__(self, graph: Graph, settings: Settings) -> None:
        data = json.dumps(settings.page_data(graph), separators=(",", ":"), allow_nan=False)
        self._document = Template(_source("page.html")).substitute(
            title=html.escape(settings.name).encode("ascii", "xmlcharrefreplace").decode(),
            style=_source("page.css"),
            data=data.replace("<", "\\u003c"),  # So that no text can close the <script> element.
            script="\n".join(_source(f"{name}.js") for name in SCRIPTS),
        )

    def __repr__(self) -> str:
        size = len(self._document) / 1e6
        return f"<rnggraph explorer, {size:.1f} MB: show it in a notebook, or call .save(path)>"

    def _repr_html_(self) -> str:
        # An iframe keeps the page's names and styles apart from the notebook's and other pages'.
        return (
            '<iframe title="rnggraph explorer" allow="clipboard-write" '
            f'style="width: 100%; height: {_INITIAL_HEIGHT}px; border: 0" '
            f'srcdoc="{html.escape(self._document)}"></iframe>'
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as one HTML file that needs no server and no network.

        Args:
            path: The file to write. A file that is already there is replaced.
        """
        destination = os.path.expanduser(path)  # noqa: PTH111 (Path would drop a trailing slash)
        check_writable(destination)
        with open_output(destination) as stream:
            stream.write(self._document.encode())


def _source(name: str) -> str:
    return (resources.files("rnggraph.view.explorer") / "page" / name).read_text(encoding="utf-8")
