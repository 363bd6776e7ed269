"""The clusters of one mpts, in their colours."""

from typing import NamedTuple

from rnggraph._runtime.arguments import check_mpts
from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.api.graph import Graph
from rnggraph.plot.canvas import counted, eps_text
from rnggraph.view.checking import check_graph
from rnggraph.view.clustering import Clustering, suggested_mpts
from rnggraph.view.lineage import labels_and_colours, lineage
from rnggraph.view.palette import NOISE, PALETTE

COLOURS = (*PALETTE, NOISE)
"""The palette, and noise where the index -1 leads."""


class Coloured(NamedTuple):
    """K clusters over L locations.

    Attributes:
        mpts: The one that was asked for, or else the suggested one.
        labels: (L,) each location's cluster, or -1.
        colour: (K + 1,) each label's place in `COLOURS`, and last that of noise.
        summary: The settings and their outcome, for a title.
    """

    mpts: int
    labels: Indices
    colour: Counts
    summary: str


def coloured(graph: Graph, mpts: int | None, clustering: Clustering) -> Coloured:
    """Cluster and colour the graph at one mpts."""
    check_graph(graph)
    if mpts is None:
        mpts = suggested_mpts(graph, clustering.min_cluster_size)
        settings = f"mpts {mpts} (suggested)"
    else:
        mpts = check_mpts(mpts, graph.kmax)
        settings = f"mpts {mpts}"
    if clustering.eps is not None:
        settings += f", {eps_text(graph, clustering.eps)}"
    stage = lineage(graph, clustering)[mpts - 1]
    noise = 1 - stage.size.sum() / graph._contents.locations.multiplicity.sum()
    summary = f"{settings}: {counted(len(stage.size), 'cluster')}, {_percent(noise)} noise"
    return Coloured(mpts, *labels_and_colours(graph, clustering, mpts), summary)


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
