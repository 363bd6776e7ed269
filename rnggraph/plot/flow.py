"""An alluvial diagram of the clusters: a stacked bar for each mpts, joined by ribbons."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.plot import canvas
from rnggraph.view.clustering import Clustering, check_graph
from rnggraph.view.colours import (
    NOISE,
    PALETTE,
    ColouredClusters,
    Overlaps,
    coloured_clusters,
    overlaps,
)

_MOST_BARS = 60  # Smaller clusters share one bar.
_POOLED_COLOUR = "#e8d9b5"
_HALF_BAR_WIDTH = 0.2
# The S-shaped curve of a ribbon, from (0, 0) to (1, 1).
_CURVE_X = np.linspace(0, 1, 13)
_CURVE_Y = _CURVE_X**2 * (3 - 2 * _CURVE_X)


def cluster_flow(
    graph: Graph,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how the clusters split, merge and turn to noise as mpts grows.

    Each mpts has a column with a bar for each cluster. Ribbons show which clusters of the next mpts
    the points go to.

    Args:
        graph: A graph from `build` or `load`.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: If given, follow the clusters of the cut at this distance, not the selected ones.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    check_graph(graph)
    clustering = Clustering(min_cluster_size, method, eps)
    by_mpts = coloured_clusters(graph, clustering)
    total = int(by_mpts[0].with_next.points.sum())
    columns = _columns(by_mpts, total)

    ax = canvas.axes(ax)
    # Ribbons leave gaps where they part. On white, these would look like a white cluster.
    ax.set_facecolor(NOISE)
    opacity = 0.65 if graph.kmax <= 40 else 1.0  # Narrow pale stripes would only flicker.
    for mpts, (column, clusters) in enumerate(zip(columns, by_mpts, strict=True), 1):
        if mpts < graph.kmax:
            ax.add_collection(_ribbons(mpts, column, columns[mpts], clusters.with_next, opacity))
        ax.add_collection(_bars(mpts, column))
    ax.set(xlim=(0.5, graph.kmax + 0.5), ylim=(0, total))
    canvas.integer_axis(ax.xaxis, "mpts")
    canvas.integer_axis(ax.yaxis, "points")
    _counts_on_top(ax, [len(clusters.size) for clusters in by_mpts])
    pooled = any(column.size[-2] for column in columns)
    at_eps = "" if clustering.eps is None else f" at {canvas.eps_text(graph, clustering.eps)}"
    canvas.describe(
        ax,
        graph,
        f"How clusters split and merge{at_eps}",
        "A bar is a cluster, and ribbons follow its points to the next mpts. Grey is noise.",
        f"Beige is all the clusters past the {_MOST_BARS} largest." if pooled else "",
    )
    return ax


class _Column(NamedTuple):
    """The B bars of one mpts from the bottom: large clusters, all the small ones, and noise.

    Attributes:
        bar: (K + 1,) the bar of each label, with that of noise last.
        size: (B,) the number of points in each bar.
        colour: The colour of each bar.
    """

    bar: Indices
    size: Counts
    colour: list[str]


def _columns(by_mpts: list[ColouredClusters], total: int) -> list[_Column]:
    """Order the bars of each mpts so that few ribbons cross.

    This is the barycentre heuristic: from kmax down, the bars are sorted by the mean height that
    their points have in the next column.
    """
    columns = []
    height = np.array([float(total)])
    for clusters in reversed(by_mpts):
        label, next_label, points = clusters.with_next
        size = clusters.size
        shown = min(len(size), _MOST_BARS)
        # Points that become noise get a tiny weight, so they matter only if all points do so.
        weight = points * np.where(next_label < 0, 1e-9, 1.0)
        summed = np.bincount(label + 1, weight * height[next_label])[1 : shown + 1]
        order = np.argsort(summed / np.bincount(label + 1, weight)[1 : shown + 1], kind="stable")
        bar = np.full(len(size) + 1, shown, np.int32)
        bar[order], bar[-1] = np.arange(shown), shown + 1
        bar_size = np.append(size[order], [size[shown:].sum(), total - size.sum()])
        colour = [*(PALETTE[index] for index in clusters.colour[order]), _POOLED_COLOUR, NOISE]
        columns.append(_Column(bar, bar_size, colour))
        height = (bar_size.cumsum() - bar_size / 2)[bar]
    return columns[::-1]


def _bars(mpts: int, column: _Column) -> PolyCollection:
    tops, filled = column.size.cumsum(), np.flatnonzero(column.size)
    x = np.array([mpts - _HALF_BAR_WIDTH, mpts + _HALF_BAR_WIDTH])
    shapes = [_band(x, np.full(2, tops[i] - column.size[i]), column.size[i]) for i in filled]
    colours = [column.colour[i] for i in filled]
    return PolyCollection(shapes, facecolors=colours, linewidths=0, gid="bars")


def _ribbons(
    mpts: int, left: _Column, right: _Column, table: Overlaps, opacity: float
) -> PolyCollection:
    """A ribbon for each pair of bars that share points.

    At each bar, the ribbons are stacked in the order of the bars at their other ends.
    """
    source, target, points = overlaps(left.bar[table.first], right.bar[table.second], table.points)
    start, end = points.cumsum() - points, np.empty_like(points)
    arriving = np.lexsort((source, target))
    end[arriving] = points[arriving].cumsum() - points[arriving]
    x = mpts + _HALF_BAR_WIDTH + _CURVE_X * (1 - 2 * _HALF_BAR_WIDTH)
    hues = np.array(
        [_ribbon_colour(left, s, right, t) for s, t in zip(source, target, strict=True)]
    )
    order = np.lexsort((-points, hues != NOISE))  # Noise is drawn first, and thin ribbons last.
    shapes = [_band(x, start[i] + (end[i] - start[i]) * _CURVE_Y, points[i]) for i in order]
    colours = [to_rgba(hue, 1 if hue == NOISE else opacity) for hue in hues[order]]
    return PolyCollection(shapes, facecolors=colours, linewidths=0, gid="ribbons")


def _ribbon_colour(left: _Column, source: int, right: _Column, target: int) -> str:
    """Grey if either end is noise. Otherwise that of the smaller bar, which splits or merges."""
    ends = [(left.size[source], left.colour[source]), (right.size[target], right.colour[target])]
    return NOISE if NOISE in (ends[0][1], ends[1][1]) else min(ends)[1]


def _band(x: Floats, bottom: Floats, thickness: int) -> Floats:
    """The vertices of a polygon of constant height above a curve."""
    lower, upper = np.column_stack([x, bottom]), np.column_stack([x, bottom + thickness])
    return np.vstack([lower, upper[::-1]])


def _counts_on_top(ax: Axes, counts: list[int]) -> None:
    """Write the number of clusters above each column, or above as many columns as fit."""
    letters = len(counts) * (len(f"{max(counts):,}") + 1)
    every = -(-letters // int(12 * canvas.width_in_inches(ax)))
    top = ax.secondary_xaxis("top")
    labels = [f"{count:,}" for count in counts[::every]]
    top.set_xticks(range(1, len(counts) + 1, every), labels, fontsize=8)
    top.set_xlabel("number of clusters", fontsize=8)
