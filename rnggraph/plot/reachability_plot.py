"""The reachability plot, as in OPTICS: a bar for each point, in which each cluster is a valley."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph, contents_of
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.hierarchy.contents import Contents
from rnggraph.plot import canvas
from rnggraph.plot.numbers import MOST_NUMBERS, write_numbers
from rnggraph.view.clustering import Clustering, check_graph

_MOST_BARS = 5000


def reachability(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    labels: ArrayLike | None = None,
    numbers: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the reachability plot of one mpts.

    The points stand in the order of the dendrogram's leaves. Each is as high as the eps at which
    it merges with the point to its left, so each valley is a cluster.

    Args:
        graph: A graph from `build` or `load`.
        mpts: The hierarchy to show. By default, the mpts that `Graph.suggest` ranks first.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: If given, colour the clusters of the cut at this distance, not the selected ones.
        labels: (n,) your own clusters to show, with -1 for noise. Equal rows take the label of
            the first of them.
        numbers: Whether to write the labels of the 30 largest clusters on them.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    clustering = Clustering(min_cluster_size, method, eps)
    check_graph(graph)
    contents = contents_of(graph)
    given = None if labels is None else canvas.given_clusters(graph, labels, clustering)
    clusters = canvas.shown_clusters(graph, mpts, clustering)
    names = np.arange(len(clusters.colour) - 1) if given is None else given.names
    if given is not None:
        summary = f"mpts {clusters.mpts}: {given.summary}"
        of_location = given.labels[contents.locations.first_row]
        clusters = canvas.ShownClusters(clusters.mpts, of_location, given.colour, summary)
    bars = _bars(contents, clusters)
    pooled = len(bars.height) > _MOST_BARS
    if pooled:
        bars = _pooled(bars)
    cut = [] if clustering.eps is None else [clustering.eps]
    low, high = canvas.eps_limits(np.append(bars.height, cut), margin=1.3)
    # A log scale has no 0, so bars of that height are drawn just tall enough to show a colour.
    shortest, low = low, low * (low / high) ** 0.05

    ax = canvas.axes(ax)
    clipped = bars._replace(height=bars.height.clip(shortest, high))
    ax.add_collection(_polygons(clipped, clusters.colour, low))
    about_numbers = _draw_numbers(ax, bars, names, (low * shortest) ** 0.5) if numbers else ""
    for level in np.clip(cut, shortest, high):
        ax.axhline(level, color=canvas.TEXT_COLOUR, linestyle="--", linewidth=1)
    ax.set_xlim(0, bars.borders[-1])
    canvas.integer_axis(ax.xaxis, "points, in the order of the hierarchy")
    canvas.eps_axis(ax, graph, low, high)
    canvas.describe(
        ax,
        graph,
        f"Reachability at {clusters.summary}",
        "A point's height is the ε at which it joins the one to its left, so a valley is a "
        "cluster. Grey is noise.",
        "" if given is None else "The labels are as given.",
        about_numbers,
        "The lowest bars are equal points, at ε = 0." if (bars.height == 0).any() else "",
        f"Each bar is the highest of about {bars.borders[-1] / len(bars.height):,.0f} points."
        if pooled
        else "",
    )
    return ax


class _Bars(NamedTuple):
    """B bars side by side: (B + 1,) borders, counted in points, and (B,) heights and labels."""

    borders: Counts
    height: Floats
    label: Indices


def _bars(contents: Contents, clusters: canvas.ShownClusters) -> _Bars:
    """A bar for each location, and one for its duplicates, which join it at their core distance."""
    index = dendrogram(contents.trees[clusters.mpts - 1])
    merges = np.append(np.inf, index.weight[index.gap[1:-1]])
    height = np.column_stack([merges, contents.core[clusters.mpts - 1][index.order]]).ravel()
    duplicates = contents.locations.multiplicity[index.order] - 1
    width = np.column_stack([np.ones_like(duplicates), duplicates]).ravel()
    label = clusters.labels[index.order].repeat(2)
    kept = width > 0
    return _Bars(np.append(0, width[kept].cumsum()), height[kept], label[kept])


def _pooled(bars: _Bars) -> _Bars:
    """Replace runs of bars by their highest, so that no peak between two valleys is lost."""
    targets = np.linspace(0, bars.borders[-1], _MOST_BARS // 2 + 1)
    # A bar of many duplicates keeps both its borders, so that its neighbours do not raise it.
    before = bars.borders.searchsorted(targets, side="right") - 1
    kept = np.union1d(before, before[1:][np.diff(before) == 0] + 1)
    starts = kept[:-1]
    height = np.maximum.reduceat(bars.height, starts)
    return _Bars(bars.borders[kept], height, bars.label[(starts + kept[1:]) // 2])


def _draw_numbers(ax: Axes, bars: _Bars, names: Counts, height: float) -> str:
    """Number each cluster at the foot of its middle bar."""
    places = {}
    for index, name in enumerate(names[:MOST_NUMBERS]):
        if len(own := np.flatnonzero(bars.label == index)):
            middle = own[len(own) // 2]
            places[name] = (bars.borders[middle : middle + 2].mean(), height)
    return write_numbers(ax, places, range(8), len(names))


def _polygons(bars: _Bars, colour_of_label: Counts, bottom: float) -> PolyCollection:
    """One polygon for each run of bars of one colour. Outlines keep narrow peaks visible."""
    colour = colour_of_label[bars.label]
    starts = np.flatnonzero(np.diff(colour, prepend=len(canvas.COLOURS)))
    shapes = [
        np.column_stack(
            [
                bars.borders[start : stop + 1].repeat(2),
                np.pad(bars.height[start:stop].repeat(2), 1, constant_values=bottom / 2),
            ]
        )
        for start, stop in pairwise([*starts, len(colour)])
    ]
    colours = [canvas.COLOURS[index] for index in colour[starts]]
    return PolyCollection(shapes, facecolors=colours, edgecolors=colours, linewidths=0.4)
