"""The files of page/ and a graph's data, joined into one HTML document."""

import html
import json
from importlib import resources
from string import Template

from rnggraph.api.graph import Graph
from rnggraph.view.explorer.payload import payload
from rnggraph.view.explorer.settings import Settings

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
