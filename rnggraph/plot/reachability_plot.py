"""The reachability plot: the points in a line, on which every cluster is a valley."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.api.graph import Graph
from rnggraph.plot import canvas
from rnggraph.plot.canvas import COLOURS, Coloured, coloured
from rnggraph.view.clustering import Clustering

_MOST_BARS = 5000


class _Bars(NamedTuple):
    """B bars side by side: (B + 1,) borders, counted in points, and (B,) heights and colours."""

    borders: Counts
    height: Floats
    colour: Counts


def reachability(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the reachability plot for one mpts.

    Args:
        graph: From `build` or `load`.
        mpts: By default, the first of `Graph.suggest`.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: Colour the clusters at this distance, in place of the selected ones.
        ax: Where to draw; by default, a new figure.
    """
    clustering = Clustering(min_cluster_size, method, eps)
    clusters = coloured(graph, mpts, clustering)
    bars = _bars(graph, clusters)
    pooled = len(bars.height) > _MOST_BARS
    if pooled:
        bars = _pooled(bars)
    cut = [] if clustering.eps is None else [clustering.eps]
    low, high = canvas.eps_span(np.append(bars.height, cut), margin=1.3)
    # A log scale has no 0, so bars of that height are stubs, just tall enough to show a colour.
    stub, low = low, low * (low / high) ** 0.05

    ax = canvas.axes(ax)
    ax.add_collection(_shapes(bars._replace(height=bars.height.clip(stub, high)), low))
    for level in cut:
        ax.axhline(np.clip(level, stub, high), color=canvas.INK, linestyle="--", linewidth=1)
    ax.set_xlim(0, bars.borders[-1])
    canvas.count_axis(ax.xaxis, "points, in the order of the hierarchy")
    canvas.eps_axis(ax, graph, low, high)
    canvas.describe(
        ax,
        f"Reachability at {clusters.summary}",
        "A point's height is the ε at which it joins the one to its left, so a valley is a "
        "cluster. Grey is noise.",
        "The lowest bars are equal points, at ε = 0." if (bars.height == 0).any() else "",
        f"Each bar is the highest of about {bars.borders[-1] / len(bars.height):,.0f} points."
        if pooled
        else "",
    )
    return ax


def _bars(graph: Graph, clusters: Coloured) -> _Bars:
    """A bar for each location, and one for its copies, which join it at their core distance."""
    contents, index = graph._contents, graph._indexes.dendrogram(clusters.mpts)
    joins = np.append(np.inf, index.weight[index.gap[1:-1]])
    height = np.column_stack([joins, contents.core[clusters.mpts - 1][index.order]]).ravel()
    copies = contents.locations.multiplicity[index.order] - 1
    width = np.column_stack([np.ones_like(copies), copies]).ravel()
    colour = clusters.colour[clusters.labels[index.order]].repeat(2)
    real = width > 0
    return _Bars(np.append(0, width[real].cumsum()), height[real], colour[real])


def _pooled(bars: _Bars) -> _Bars:
    """Fewer bars. Each is as high as the highest in it, so no wall between valleys is lost."""
    marks = np.linspace(0, bars.borders[-1], _MOST_BARS // 2 + 1)
    # Both borders of a bar that is wider than a pool are kept, so a pile is not raised.
    before = bars.borders.searchsorted(marks, side="right") - 1
    kept = np.union1d(before, before[1:][np.diff(before) == 0] + 1)
    starts = kept[:-1]
    height = np.maximum.reduceat(bars.height, starts)
    return _Bars(bars.borders[kept], height, bars.colour[(starts + kept[1:]) // 2])


def _shapes(bars: _Bars, floor: float) -> PolyCollection:
    """One shape for each run of a colour. Its edge keeps a wall of one point in sight."""
    starts = np.flatnonzero(np.diff(bars.colour, prepend=len(COLOURS)))
    shapes = [
        np.column_stack(
            [
                bars.borders[start : stop + 1].repeat(2),
                np.pad(bars.height[start:stop].repeat(2), 1, constant_values=floor / 2),
            ]
        )
        for start, stop in pairwise([*starts, len(bars.colour)])
    ]
    colours = [COLOURS[place] for place in bars.colour[starts]]
    return PolyCollection(shapes, facecolors=colours, edgecolors=colours, linewidths=0.4)
