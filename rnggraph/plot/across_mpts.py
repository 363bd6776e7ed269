"""Plots of the whole plane of settings: mpts across, ε up."""

import math
from itertools import pairwise

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter

from rnggraph._runtime.arguments import check_eps
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.analysis.agreement import check_min_agreement, mpts_ranges
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.plot import canvas
from rnggraph.query.ids import Id
from rnggraph.view.clustering import check_graph
from rnggraph.view.colours import NOISE, PALETTE

_LEVELS = 300
_LEVELS_FOR_A_NUMBER = 18
_MOST_NAMED = 4


def cluster_counts(
    graph: Graph,
    min_cluster_size: int = 5,
    *,
    eps_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map how many clusters there are at every (mpts, ε).

    Args:
        graph: From `build` or `load`.
        min_cluster_size: The fewest points that count as a cluster.
        eps_range: The lowest and highest ε. By default, the range in which the counts change.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    low, high = _changing(graph, min_cluster_size) if eps_range is None else _checked(eps_range)
    borders = np.geomspace(low, high, _LEVELS + 1)
    counts = graph.cluster_counts(np.sqrt(borders[:-1]) * np.sqrt(borders[1:]), min_cluster_size)

    ax = canvas.axes(ax)
    bands = _bands(int(counts.max()))
    shades = mpl.colormaps["viridis"](np.linspace(0.1, 1, len(bands) - 2))
    colours = ListedColormap([to_rgba(NOISE), *shades])
    norm = BoundaryNorm(bands, colours.N)
    ax.pcolormesh(
        canvas.mpts_edges(graph), borders, counts.T, cmap=colours, norm=norm, rasterized=True
    )
    for mpts in sorted({math.ceil(share * graph.kmax) for share in (0.12, 0.5, 0.88)}):
        _write_counts(ax, mpts, counts[mpts - 1], borders, norm)
    key = ax.figure.colorbar(ScalarMappable(norm, colours), ax=ax, label="clusters")
    key.set_ticks(
        [(start + stop) / 2 for start, stop in pairwise(bands)],
        labels=[_band_name(start, stop - 1) for start, stop in pairwise(bands)],
    )
    key.ax.tick_params(which="both", length=0)
    canvas.count_axis(ax.xaxis, "mpts")
    canvas.eps_axis(ax, graph, low, high)
    canvas.describe(
        ax,
        f"Clusters of at least {canvas.counted(min_cluster_size, 'point')}, at every setting",
        "A number marks a count that holds over a wide range of ε.",
    )
    return ax


def together(graph: Graph, a: Id, b: Id, *more: Id, ax: Axes | None = None) -> Axes:
    """Show the settings at which points share a cluster.

    Args:
        graph: From `build` or `load`.
        a: The id of one point.
        b: The id of another.
        *more: Any further ids.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    ids = [a, b, *more]
    for id_ in ids:
        graph._point(id_)  # Refuses a list, which `together_eps` would flatten.
    merge: Floats = graph.together_eps(ids)
    core: Floats = graph.merge_eps(ids, ids).max(axis=0)
    top = 1.45 * float(merge[np.isfinite(merge)].max(initial=0)) or 1.0
    merge, core = np.minimum(merge, top), np.minimum(core, top)

    ax = canvas.axes(ax)
    edges = canvas.mpts_edges(graph)
    regions = [
        ("together", merge, np.full_like(merge, top), to_rgba(PALETTE[0], 0.45)),
        ("in different clusters", core, merge, to_rgba(PALETTE[1], 0.35)),
        ("at least one is noise", np.zeros_like(core), core, to_rgba(NOISE)),
    ]
    for label, below, above, colour in regions:
        ax.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0, label=label)
    ax.stairs(merge, edges, baseline=None, color=PALETTE[0], linewidth=2)
    ax.legend(loc="upper left", framealpha=1)
    ax.set(xlim=edges[[0, -1]], ylim=(0, top), ylabel=canvas.eps_label(graph))
    ax.yaxis.set_major_formatter(FuncFormatter(canvas.number))
    canvas.count_axis(ax.xaxis, "mpts")
    canvas.describe(
        ax,
        f"Where {'' if graph._has_text_ids() else 'points '}{_listed(ids)} share a cluster",
        "The line is the smallest ε at which they do."
        if merge[0] < top
        else "They never do: a missing row is in no cluster.",
    )
    return ax


def _changing(graph: Graph, min_cluster_size: int) -> tuple[float, float]:
    """From a rough count over all edge weights, which one far outlier can stretch a long way."""
    weights = [graph._contents.trees[mpts - 1].weight for mpts in (1, graph.kmax)]
    span = canvas.eps_span(np.concatenate(weights), margin=1.01)
    levels = np.geomspace(*span, _LEVELS)
    changes = np.flatnonzero(np.diff(graph.cluster_counts(levels, min_cluster_size)).any(axis=0))
    if len(changes):
        span = levels[changes[0]], levels[changes[-1] + 1]
    return canvas.eps_span(np.array(span), margin=1.15)


def _checked(eps_range: tuple[float, float]) -> tuple[float, float]:
    if np.shape(eps_range) == (2,):
        low, high = (check_eps(eps, "each end of eps_range") for eps in eps_range)
        if 0 < low < high < np.inf:
            return low, high
    raise InputError(
        f"eps_range is {eps_range!r}; give (low, high), both finite, with 0 < low < high"
    )


def _bands(most: int) -> list[int]:
    """Where each band of one colour starts, and the last stops. Small counts get one each."""
    if most <= 16:
        return list(range(max(most, 1) + 2))
    steps = (10, 15, 20, 30, 50, 70) if most < 150 else (10, 20, 50) if most < 5000 else (10, 30)
    rounded = (step * 10**power for power in range(9) for step in steps)
    return [0, 1, 2, 3, 4, 5, *(start for start in rounded if start <= most), most + 1]


def _write_counts(ax: Axes, mpts: int, counts: Counts, borders: Floats, norm: BoundaryNorm) -> None:
    """Up one column, write each count that holds for long enough: near shades are hard to tell."""
    starts = np.flatnonzero(np.diff(counts, prepend=-1, append=-1))
    for start, stop in pairwise(starts):
        if counts[start] and stop - start >= _LEVELS_FOR_A_NUMBER:
            ax.text(
                mpts,
                borders[(start + stop) // 2],
                f"{counts[start]:,}",
                color=canvas.INK if norm(counts[start]) > 0.6 * norm.Ncmap else "white",
                fontsize=8,
                horizontalalignment="center",
                verticalalignment="center_baseline",
                clip_on=True,
                gid="count",
            )


def _band_name(first: int, last: int) -> str:
    return f"{first:,}" if first == last else f"{first:,}–{last:,}"


def _listed(ids: list[Id]) -> str:
    names = [str(id_) for id_ in ids]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}"


# MERGED plot.matrix:
# The agreement between every two mpts.


_COMPARED = {
    "hai": ("hierarchies", "hierarchy agreement index"),
    "ari": ("selected clusters", "adjusted Rand index"),
}
_OUTLINE = PALETTE[1]


def agreement(
    graph: Graph,
    index: str = "hai",
    min_cluster_size: int = 5,
    *,
    min_agreement: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw `Graph.agreement`, with a square round each of `Graph.mpts_ranges`.

    Args:
        graph: From `build` or `load`.
        index: "hai" compares whole hierarchies, and "ari" the selected clusters.
        min_cluster_size: Of the selection that "ari" compares.
        min_agreement: The least by which any two mpts of a range agree.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    least = check_min_agreement(min_agreement)
    matrix = graph.agreement(index, min_cluster_size)
    ranges = mpts_ranges(matrix, least).to_pydict()
    compared, index_name = _COMPARED[index]

    ax = canvas.axes(ax)
    edges = canvas.mpts_edges(graph)
    # The scale reaches below the threshold, or differences that do not matter would look large.
    palest = min(matrix.min(), least, 0.99)
    mesh = ax.pcolormesh(edges, edges, matrix, cmap="Blues", vmin=palest, vmax=1, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"{index_name} (1 is the same)")
    for first, last in zip(ranges["first_mpts"], ranges["last_mpts"], strict=True):
        corner, side = (first - 0.5, first - 0.5), last - first + 1
        ax.add_patch(
            Rectangle(
                corner, side, side, fill=False, color=_OUTLINE, linewidth=2, clip_on=False, zorder=3
            )
        )
    typical = ranges["representative"]
    ax.plot(typical, typical, "o", color=_OUTLINE, markersize=min(6, 160 / graph.kmax + 1))
    ax.set_aspect(1)
    canvas.count_axis(ax.xaxis, "mpts")
    canvas.count_axis(ax.yaxis, "mpts")
    canvas.describe(
        ax,
        f"How alike the {compared} of two mpts are",
        f"Within a square, every two mpts agree by {least:g} or more. Its dot is the most typical.",
    )
    return ax
