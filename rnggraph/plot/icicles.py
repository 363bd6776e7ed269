"""The condensed tree: each cluster hangs from its parent, and narrows as its points leave."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb

from rnggraph._runtime.arrays import Floats
from rnggraph.analysis.selections import condensed
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.condense import CondensedTree, renumbered
from rnggraph.hierarchy.condense import condensed_tree as over_rows
from rnggraph.hierarchy.select import SelectionRule, select
from rnggraph.plot import canvas
from rnggraph.plot.colouring import COLOURS, coloured
from rnggraph.view.branches import Branch, branches, smallest_drawn
from rnggraph.view.clustering import Clustering
from rnggraph.view.palette import NOISE

_MOST_LEAVES = 80
_MOST_STEPS = 400


def condensed_tree(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    ax: Axes | None = None,
) -> Axes:
    """Draw the tree of clusters for one mpts, with the selected ones in colour.

    Args:
        graph: From `build` or `load`.
        mpts: By default, the first of `Graph.suggest`.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        ax: Where to draw; by default, a new figure.
    """
    rule = SelectionRule(min_cluster_size, method)
    clusters = coloured(graph, mpts, Clustering(min_cluster_size, method))
    numbered = renumbered(condensed(graph._contents, clusters.mpts, rule.min_cluster_size))
    tree = over_rows(numbered, graph._contents.locations)
    selected = select(numbered, rule, graph._contents.locations).clusters
    smallest = smallest_drawn(tree, _MOST_LEAVES)

    ax = canvas.axes(ax)
    canvas.count_axis(ax.xaxis, "points (a branch is as wide as it has points)")
    title = f"Condensed tree at {clusters.summary}"
    if len(tree.size) == 0:
        canvas.eps_axis(ax, graph, *canvas.eps_span(tree.point_eps))
        canvas.describe(ax, title, "There are fewer points than min_cluster_size.")
        return ax

    weight = (
        np.ones(graph.n_points, np.int64) if graph.sample_weight is None else graph.sample_weight
    )
    drawn = branches(tree, weight, smallest, apart=selected)
    colour_of = {
        int(c): COLOURS[place] for c, place in zip(selected, clusters.colour, strict=False)
    }
    _draw(ax, graph, tree, drawn, colour_of)
    canvas.describe(
        ax,
        title,
        "Read downwards: as ε falls, clusters shed points and split. The selected ones are in "
        "colour, their parts are paler, and what they split from is grey.",
        "Equal points last to ε = 0, below the frame." if (tree.death_eps == 0).any() else "",
        _left_out(smallest, int(np.count_nonzero(tree.size[selected] < smallest))),
    )
    return ax


def _left_out(smallest: int, selected: int) -> str:
    among = f", and with them {canvas.counted(selected, 'selected cluster')}" if selected else ""
    return f"Branches of under {smallest:,} points are left out{among}." if smallest else ""


def _draw(
    ax: Axes, graph: Graph, tree: CondensedTree, drawn: list[Branch], colour_of: dict[int, str]
) -> None:
    births = tree.birth_eps[[branch.cluster for branch in drawn]]
    low, high = _span(drawn, births)
    outlines = [
        _outline(branch, birth, low, high) for branch, birth in zip(drawn, births, strict=True)
    ]
    forks = [
        [(drawn[branch.parent].centre, birth), (branch.centre, birth)]
        for branch, birth in zip(drawn[1:], births[1:].clip(low, high), strict=True)
    ]
    colours = _colours(drawn, colour_of)
    ax.add_collection(LineCollection(forks, colors="#8a8a8a", linewidths=0.6, zorder=0.9))
    # The edge keeps a branch of a few points in sight.
    ax.add_collection(
        PolyCollection(
            outlines, facecolors=colours, edgecolors=colours, linewidths=0.6, gid="branches"
        )
    )
    ax.set_xlim(0, 1.02 * max(branch.centre + branch.size[0] / 2 for branch in drawn))
    canvas.eps_axis(ax, graph, low, high)


def _span(drawn: list[Branch], births: Floats) -> tuple[float, float]:
    """Room for every fork and tip, but not for the far outliers that the root sheds first."""
    root = drawn[0]
    bulk = root.eps[root.size >= 0.99 * root.size[0]][-1]
    tips = [branch.eps[branch.eps > 0][-1:] for branch in drawn]
    return canvas.eps_span(np.concatenate([births, [bulk], *tips]), margin=1.25)


def _outline(branch: Branch, birth: float, low: float, high: float) -> Floats:
    """Of very many steps, keep those at evenly spaced sizes and heights."""
    eps, size = branch.eps.clip(low, high), branch.size
    if len(eps) > _MOST_STEPS:
        by_size = np.searchsorted(-size, -np.linspace(size[0], size[-1], _MOST_STEPS // 2))
        by_height = np.searchsorted(-eps, -np.geomspace(eps[0], eps[-1], _MOST_STEPS // 2))
        kept = np.union1d(by_size, by_height.clip(max=len(eps) - 1))
        eps, size = eps[kept], size[kept]
    heights = np.append(np.clip(birth, low, high), eps).repeat(2)[1:-1]
    half = size.repeat(2) / 2
    left, right = (np.column_stack([branch.centre + side, heights]) for side in (-half, half))
    return np.vstack([left, right[::-1]])


def _colours(drawn: list[Branch], colour_of: dict[int, str]) -> list[str]:
    inherited: list[str] = []
    for branch in drawn:
        above = NOISE if branch.parent < 0 else inherited[branch.parent]
        inherited.append(colour_of.get(branch.cluster, above))
    return [
        colour if branch.cluster in colour_of or colour == NOISE else _paler(colour)
        for branch, colour in zip(drawn, inherited, strict=True)
    ]


def _paler(colour: str) -> str:
    red, green, blue = ((1 + channel) / 2 for channel in to_rgb(colour))
    return to_hex((red, green, blue))
