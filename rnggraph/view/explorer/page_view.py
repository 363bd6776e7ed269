"""The explorer, as an object that a notebook shows and that saves itself."""

import html
import json
import math
import os
from collections.abc import Iterable
from importlib import resources
from string import Template
from typing import NamedTuple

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

# MERGED view.explorer.settings:
# What a user may choose about a page, and the checks of it.


MAX_POINTS = 100_000
MAX_POINTS_TIMES_KMAX = 6_400_000  # A page takes about five bytes for each.
_ATTRIBUTES = 6


class Settings(NamedTuple):
    """The arguments of `explore`, and the path of a saved graph for the page's Python to load."""

    mpts: int | None
    eps: float | None
    min_cluster_size: int
    name: str
    attributes: Iterable[str] | str | None
    max_points: int | None
    saved_at: str | None = None

    def checked(self, graph: Graph) -> "Settings":
        """The same in plain types, or an error before any work is done."""
        check_graph(graph)
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"name must be some text, not {self.name!r}")
        if self.eps is not None and math.isinf(check_eps(self.eps)):
            raise InputError("eps is inf; the page needs a finite distance")
        return self._replace(
            mpts=None if self.mpts is None else check_mpts(self.mpts, graph.kmax),
            eps=None if self.eps is None else check_eps(self.eps),
            min_cluster_size=check_min_cluster_size(self.min_cluster_size),
        )

    def attribute_names(self, graph: Graph) -> list[str]:
        """The columns to show with a point."""
        held, given = graph.attributes.column_names, self.attributes
        if given is None:
            return list(held[:_ATTRIBUTES])
        names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
        if names and not held:
            raise InputError(f"unknown attribute {names[0]!r}; this graph has no attributes")
        return [one_of("attribute", name, held) for name in names]

    def most_points(self, graph: Graph) -> int:
        """The size past which the page holds a sample."""
        if self.max_points is None:
            return min(MAX_POINTS, MAX_POINTS_TIMES_KMAX // graph.kmax)
        return whole_number("max_points", self.max_points, at_least=1)


# MERGED view.explorer.document:
# The files of page/ and a graph's data, joined into one HTML document.


# They share one scope, and each uses only those before it.
SCRIPTS = (
    "unpack", "elements", "words", "hierarchies", "colours", "chart", "eps_scale", "map",
    "reachability", "dots", "camera", "scatter", "summary", "companions", "code", "download",
    "notes", "explorer", "start",
)  # fmt: skip


def document(graph: Graph, settings: Settings) -> str:
    """The whole page."""
    data = json.dumps(payload(graph, settings), separators=(",", ":"), allow_nan=False)
    return Template(_source("page.html")).substitute(
        title=html.escape(settings.name).encode("ascii", "xmlcharrefreplace").decode(),
        style=_source("page.css"),
        data=data.replace("<", "\\u003c"),  # So that no text can end the element.
        script="\n".join(_source(f"{name}.js") for name in SCRIPTS),
    )


def _source(name: str) -> str:
    return (resources.files("rnggraph.view.explorer") / "page" / name).read_text(encoding="utf-8")


_FIRST_HEIGHT = 900  # In pixels, until the page has measured itself.


@exported_by("rnggraph")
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
