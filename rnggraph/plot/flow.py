"""How clusters split and merge as mpts grows: a column for each mpts, joined by ribbons."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.plot import canvas
from rnggraph.view.clustering import Clustering, check_graph
from rnggraph.view.colours import NOISE, PALETTE, Overlaps, Stage, lineage, overlaps

_MOST_BARS = 60
_POOLED = "#e8d9b5"
_HALF_BAR = 0.2
_ALONG = np.linspace(0, 1, 13)
_EASED = _ALONG**2 * (3 - 2 * _ALONG)


class _Column(NamedTuple):
    """The B bars of one mpts from the bottom up: clusters, then the pool of small ones, then noise.

    Attributes:
        bar: (K + 1,) the bar of each label, and last that of noise.
        size: (B,) the points in each bar.
        colour: That of each bar.
    """

    bar: Indices
    size: Counts
    colour: list[str]


def cluster_flow(
    graph: Graph,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Show how the clusters split, merge and turn to noise as mpts grows.

    Args:
        graph: From `build` or `load`.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: Follow the clusters at this distance, in place of the selected ones.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    clustering = Clustering(min_cluster_size, method, eps)
    stages = lineage(graph, clustering)
    total = int(graph._contents.locations.multiplicity.sum())
    columns = _columns(stages, total)

    ax = canvas.axes(ax)
    # Where ribbons part they leave gaps, which would pass for a white cluster.
    ax.set_facecolor(NOISE)
    opacity = 0.65 if graph.kmax <= 40 else 1.0  # Narrow stripes would only flicker.
    for mpts, column in enumerate(columns, 1):
        if mpts < graph.kmax:
            ax.add_collection(
                _ribbons(mpts, column, columns[mpts], stages[mpts - 1].onward, opacity)
            )
        ax.add_collection(_bars(mpts, column))
    ax.set(xlim=(0.5, graph.kmax + 0.5), ylim=(0, total))
    canvas.count_axis(ax.xaxis, "mpts")
    canvas.count_axis(ax.yaxis, "points")
    _counts_on_top(ax, [len(stage.size) for stage in stages])
    pooled = any(column.size[-2] for column in columns)
    at_eps = "" if clustering.eps is None else f" at {canvas.eps_text(graph, clustering.eps)}"
    canvas.describe(
        ax,
        f"How clusters split and merge{at_eps}",
        "A bar is a cluster, and ribbons follow its points to the next mpts. Grey is noise.",
        f"Beige is all the clusters past the {_MOST_BARS} largest." if pooled else "",
    )
    return ax


def _columns(stages: list[Stage], total: int) -> list[_Column]:
    """Each bar goes to the mean height of its points in the next column, so few ribbons cross."""
    columns = []
    height = np.array([float(total)])
    for stage in reversed(stages):
        here, there, points = stage.onward
        shown = min(len(stage.size), _MOST_BARS)
        # Noise counts for little: it decides only for a cluster that all turns to noise.
        pull = points * np.where(there < 0, 1e-9, 1.0)
        named = slice(1, shown + 1)
        mean = (
            np.bincount(here + 1, pull * height[there])[named] / np.bincount(here + 1, pull)[named]
        )
        order = np.argsort(mean, kind="stable")
        bar = np.full(len(stage.size) + 1, shown, np.int32)
        bar[order], bar[-1] = np.arange(shown), shown + 1
        size = np.append(stage.size[order], [stage.size[shown:].sum(), total - stage.size.sum()])
        colour = [*(PALETTE[place] for place in stage.colour[order]), _POOLED, NOISE]
        columns.append(_Column(bar, size, colour))
        height = (size.cumsum() - size / 2)[bar]
    return columns[::-1]


def _bars(mpts: int, column: _Column) -> PolyCollection:
    tops, filled = column.size.cumsum(), np.flatnonzero(column.size)
    across = np.array([mpts - _HALF_BAR, mpts + _HALF_BAR])
    shapes = [_band(across, np.full(2, tops[i] - column.size[i]), column.size[i]) for i in filled]
    colours = [column.colour[i] for i in filled]
    return PolyCollection(shapes, facecolors=colours, linewidths=0, gid="bars")


def _ribbons(
    mpts: int, left: _Column, right: _Column, onward: Overlaps, opacity: float
) -> PolyCollection:
    """Ribbons fill each bar from the bottom, in the order of the bars at their other ends."""
    source, target, points = overlaps(left.bar[onward.here], right.bar[onward.there], onward.points)
    start, end = points.cumsum() - points, np.empty_like(points)
    arriving = np.lexsort((source, target))
    end[arriving] = points[arriving].cumsum() - points[arriving]
    across = mpts + _HALF_BAR + _ALONG * (1 - 2 * _HALF_BAR)
    hues = np.array(
        [_ribbon_colour(left, s, right, t) for s, t in zip(source, target, strict=True)]
    )
    order = np.lexsort((-points, hues != NOISE))  # Noise goes lowest, and thin ribbons on top.
    shapes = [_band(across, start[i] + (end[i] - start[i]) * _EASED, points[i]) for i in order]
    colours = [to_rgba(hue, 1 if hue == NOISE else opacity) for hue in hues[order]]
    return PolyCollection(shapes, facecolors=colours, linewidths=0, gid="ribbons")


def _ribbon_colour(left: _Column, source: int, right: _Column, target: int) -> str:
    """That of the smaller end, which is the one that splits off or is taken in."""
    ends = [(left.size[source], left.colour[source]), (right.size[target], right.colour[target])]
    return NOISE if NOISE in (ends[0][1], ends[1][1]) else min(ends)[1]


def _band(across: Floats, bottom: Floats, thickness: int) -> Floats:
    lower, upper = np.column_stack([across, bottom]), np.column_stack([across, bottom + thickness])
    return np.vstack([lower, upper[::-1]])


def _counts_on_top(ax: Axes, counts: list[int]) -> None:
    """The number of clusters above each column, or above as many as there is room for."""
    letters = len(counts) * (len(f"{max(counts):,}") + 1)
    every = -(-letters // int(12 * canvas.inches_across(ax)))
    top = ax.secondary_xaxis("top")
    labels = [f"{count:,}" for count in counts[::every]]
    top.set_xticks(range(1, len(counts) + 1, every), labels, fontsize=8)
    top.set_xlabel("number of clusters", fontsize=8)
