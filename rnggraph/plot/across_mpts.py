"""Three plots with mpts on the x axis, each of which draws the result of one `Graph` method.

`cluster_counts` and `together` have eps on the y axis, and `agreement` has mpts on both.
"""

import math
from itertools import pairwise

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter

from rnggraph._runtime.arguments import check_eps, is_several
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.analysis.agreement import check_min_agreement, mpts_ranges
from rnggraph.api.graph import Graph, contents_of, rows_of
from rnggraph.errors import InputError
from rnggraph.plot import canvas
from rnggraph.query.ids import Id
from rnggraph.view.clustering import check_graph
from rnggraph.view.colours import NOISE, PALETTE

_EPS_STEPS = 300
_STEPS_FOR_TEXT = 18  # A count is written on the heat map if it holds for this many steps of eps.
_MOST_IDS_IN_TITLE = 4
# For each index of agreement: what it compares, and its full name.
_INDEXES = {
    "hai": ("hierarchies", "hierarchy agreement index"),
    "ari": ("selected clusters", "adjusted Rand index"),
}


def cluster_counts(
    graph: Graph,
    min_cluster_size: int = 5,
    *,
    eps_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a heat map of the number of clusters at every (mpts, eps).

    Args:
        graph: A graph from `build` or `load`.
        min_cluster_size: The fewest points that count as a cluster.
        eps_range: The lowest and highest eps. By default, the range in which the counts change.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> import rnggraph
        >>> from matplotlib.figure import Figure
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> rnggraph.plot.cluster_counts(g, 3, ax=Figure().subplots()).get_title()
        'Clusters of at least 3 points, at every setting'
    """
    check_graph(graph)
    if eps_range is None:
        low, high = _default_eps_range(graph, min_cluster_size)
    else:
        low, high = _check_eps_range(eps_range)
    borders = np.geomspace(low, high, _EPS_STEPS + 1)
    counts = graph.cluster_counts(np.sqrt(borders[:-1]) * np.sqrt(borders[1:]), min_cluster_size)

    ax = canvas.axes(ax)
    bins = _colour_bins(int(counts.max()))
    shades = mpl.colormaps["viridis"](np.linspace(0.1, 1, len(bins) - 2))
    colours = ListedColormap([to_rgba(NOISE), *shades])
    norm = BoundaryNorm(bins, colours.N)
    ax.pcolormesh(_mpts_borders(graph), borders, counts.T, cmap=colours, norm=norm, rasterized=True)
    for mpts in sorted({math.ceil(share * graph.kmax) for share in (0.12, 0.5, 0.88)}):
        _write_counts(ax, mpts, counts[mpts - 1], borders, norm)
    key = ax.figure.colorbar(ScalarMappable(norm, colours), ax=ax, label="clusters")
    key.set_ticks(
        [(start + stop) / 2 for start, stop in pairwise(bins)],
        labels=[_bin_name(start, stop - 1) for start, stop in pairwise(bins)],
    )
    key.ax.tick_params(which="both", length=0)
    canvas.integer_axis(ax.xaxis, "mpts")
    canvas.eps_axis(ax, graph, low, high)
    canvas.describe(
        ax,
        graph,
        f"Clusters of at least {canvas.counted(min_cluster_size, 'point')}, at every setting",
        "A number marks a count that holds over a wide range of ε.",
    )
    return ax


def together(graph: Graph, a: Id, b: Id, *more: Id, ax: Axes | None = None) -> Axes:
    """Draw the region of (mpts, eps) in which some points share a cluster.

    Its lower border is `Graph.together_eps`. Below it, the plot shows whether the points are in
    different clusters or at least one is noise.

    Args:
        graph: A graph from `build` or `load`.
        a: The id of one point.
        b: The id of another.
        *more: Any further ids.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> import rnggraph
        >>> from matplotlib.figure import Figure
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> rnggraph.plot.together(g, 0, 5, ax=Figure().subplots()).get_title()
        'Where points 0 and 5 share a cluster'
    """
    check_graph(graph)
    ids = [a, b, *more]
    if any(map(is_several, ids)):  # `together_eps` would flatten the lists.
        raise InputError("together takes one id in each argument; unpack a list, as in *ids")
    merge: Floats = graph.together_eps(ids)
    core: Floats = graph.merge_eps(ids, ids).max(axis=0)
    top = 1.45 * float(merge[np.isfinite(merge)].max(initial=0)) or 1.0
    merge, core = np.minimum(merge, top), np.minimum(core, top)

    ax = canvas.axes(ax)
    edges = _mpts_borders(graph)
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
    canvas.integer_axis(ax.xaxis, "mpts")
    canvas.describe(
        ax,
        graph,
        f"Where {'' if graph.ids.dtype == object else 'points '}{_listed(ids)} share a cluster",
        "The line is the smallest ε at which they do."
        if merge[0] < top
        else "They never do: a missing row is in no cluster."
        if np.isinf(graph.core_distances(1)[rows_of(graph, ids)]).any()
        else "They never do: they merge only at infinity.",
    )
    return ax


def agreement(
    graph: Graph,
    index: str = "hai",
    min_cluster_size: int = 5,
    *,
    min_agreement: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the matrix of `Graph.agreement`, with a square round each of `Graph.mpts_ranges`.

    Args:
        graph: A graph from `build` or `load`.
        index: "hai", the hierarchy agreement index, compares whole hierarchies. "ari", the
            adjusted Rand index, compares the selected clusters.
        min_cluster_size: The fewest points in a selected cluster, for "ari".
        min_agreement: Within a square, every two mpts agree by at least this much.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    check_graph(graph)
    least = check_min_agreement(min_agreement)
    matrix = graph.agreement(index, min_cluster_size)
    ranges = mpts_ranges(matrix, least).to_pydict()
    compared, index_name = _INDEXES[index]

    ax = canvas.axes(ax)
    edges, colour = _mpts_borders(graph), PALETTE[1]
    # The scale extends down to the threshold, or differences that do not matter would look large.
    palest = min(matrix.min(), least, 0.99)
    mesh = ax.pcolormesh(edges, edges, matrix, cmap="Blues", vmin=palest, vmax=1, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"{index_name} (1 is the same)")
    for first, last in zip(ranges["first_mpts"], ranges["last_mpts"], strict=True):
        corner, side = (first - 0.5, first - 0.5), last - first + 1
        ax.add_patch(
            Rectangle(
                corner, side, side, fill=False, color=colour, linewidth=2, clip_on=False, zorder=3
            )
        )
    typical = ranges["representative"]
    ax.plot(typical, typical, "o", color=colour, markersize=min(6, 160 / graph.kmax + 1))
    ax.set_aspect(1)
    canvas.integer_axis(ax.xaxis, "mpts")
    canvas.integer_axis(ax.yaxis, "mpts")
    canvas.describe(
        ax,
        graph,
        f"How alike the {compared} of two mpts are",
        f"Within a square, every two mpts agree by {least:g} or more. Its dot is the most typical.",
    )
    return ax


def _mpts_borders(graph: Graph) -> Floats:
    """(kmax + 1,) the borders of columns that are centred on each mpts."""
    return np.arange(graph.kmax + 1, dtype=np.float64) + 0.5


def _default_eps_range(graph: Graph, min_cluster_size: int) -> tuple[float, float]:
    """The range in which the counts change, found by counting over the range of the MST weights.

    That range is not used itself, because one far outlier can stretch it a long way.
    """
    trees = contents_of(graph).trees
    limits = canvas.eps_limits(np.append(trees[0].weight, trees[-1].weight), margin=1.01)
    steps = np.geomspace(*limits, _EPS_STEPS)
    changes = np.flatnonzero(np.diff(graph.cluster_counts(steps, min_cluster_size)).any(axis=0))
    if len(changes):
        limits = steps[changes[0]], steps[changes[-1] + 1]
    return canvas.eps_limits(np.array(limits), margin=1.15)


def _check_eps_range(eps_range: tuple[float, float]) -> tuple[float, float]:
    if np.shape(eps_range) == (2,):
        low, high = (check_eps(eps, "each end of eps_range") for eps in eps_range)
        if 0 < low < high < np.inf:
            return low, high
    raise InputError(
        f"eps_range is {eps_range!r}; give (low, high), both finite, with 0 < low < high"
    )


def _colour_bins(most: int) -> list[int]:
    """The borders of the ranges of counts that share a colour. Each small count has its own."""
    if most <= 16:
        return list(range(max(most, 1) + 2))
    steps = (10, 15, 20, 30, 50, 70) if most < 150 else (10, 20, 50) if most < 5000 else (10, 30)
    rounded = (step * 10**power for power in range(9) for step in steps)
    return [0, 1, 2, 3, 4, 5, *(start for start in rounded if start <= most), most + 1]


def _bin_name(first: int, last: int) -> str:
    return f"{first:,}" if first == last else f"{first:,}–{last:,}"


def _write_counts(ax: Axes, mpts: int, counts: Counts, borders: Floats, norm: BoundaryNorm) -> None:
    """Write the counts of one mpts where they fit, as similar shades are hard to tell apart."""
    starts = np.flatnonzero(np.diff(counts, prepend=-1, append=-1))
    for start, stop in pairwise(starts):
        if counts[start] and stop - start >= _STEPS_FOR_TEXT:
            ax.text(
                mpts,
                borders[(start + stop) // 2],
                f"{counts[start]:,}",
                color=canvas.TEXT_COLOUR if norm(counts[start]) > 0.6 * norm.Ncmap else "white",
                fontsize=8,
                horizontalalignment="center",
                verticalalignment="center_baseline",
                clip_on=True,
                gid="count",
            )


def _listed(ids: list[Id]) -> str:
    """Ids for a title, such as "a, b, c and 3 more"."""
    names = [str(id_) for id_ in ids]
    if len(names) > _MOST_IDS_IN_TITLE:
        names[_MOST_IDS_IN_TITLE - 1 :] = [f"{len(names) - _MOST_IDS_IN_TITLE + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}"
