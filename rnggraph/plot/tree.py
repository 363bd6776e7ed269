"""The condensed tree: each cluster hangs from its parent, and narrows as its points leave."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph.analysis.selections import condensed
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.condense import CondensedTree, renumbered
from rnggraph.hierarchy.condense import condensed_tree as over_rows
from rnggraph.hierarchy.select import SelectionRule, select
from rnggraph.plot import canvas
from rnggraph.plot.canvas import COLOURS, coloured
from rnggraph.view.clustering import Clustering
from rnggraph.view.colours import NOISE

# MERGED view.branches:
# A condensed tree, cut down to the branches that a picture has room for.


_WIDEST_GAP = 0.05
"""Between neighbouring branches, as a share of all the points."""


class Branch(NamedTuple):
    """A cluster, and the line of its descendants for as long as only one of them is drawn.

    Attributes:
        cluster: Its number in the condensed tree.
        parent: The branch that it comes from; -1 for the root.
        centre: Its place across, counted in points.
        eps: (steps,) falling: where points leave it.
        size: (steps,) how many points it has down to each of those eps.
    """

    cluster: int
    parent: int
    centre: float
    eps: Floats
    size: Counts


def smallest_drawn(tree: CondensedTree, most_leaves: int) -> int:
    """The least size that leaves no more than so many leaves; 0 if they all fit.

    Each cluster that is not the first, and so the largest, child of its parent adds one leaf.
    """
    first_children = np.unique(tree.parent, return_index=True)[1]
    sizes = np.sort(np.delete(tree.size, first_children))
    return int(sizes[-most_leaves]) + 1 if len(sizes) >= most_leaves else 0


def branches(tree: CondensedTree, weight: Counts, smallest: int, apart: Indices) -> list[Branch]:
    """The branches, parents first.

    Args:
        tree: Of at least one cluster.
        weight: (n,) the points that each row stands for.
        smallest: A smaller cluster is not drawn: its points leave their branch at its birth.
        apart: Clusters that start a branch of their own even where no sibling is drawn.
    """
    drawn = tree.size >= smallest
    starts = drawn & (np.bincount(tree.parent[drawn] + 1)[np.where(drawn, tree.parent + 1, 0)] > 1)
    starts[apart] = drawn[apart]
    starts[0] = True
    heads = np.flatnonzero(starts)
    branch_of, gone_at = _inherit(tree, drawn, starts)
    parent = np.append(-1, branch_of[tree.parent[heads[1:]]])

    # The points that leave a branch are its own rows, and then its children, each all at once.
    rows = np.flatnonzero(tree.point_cluster >= 0)
    last = tree.point_cluster[rows]
    owner = np.append(branch_of[last], parent[1:])
    eps = np.append(np.maximum(tree.point_eps[rows], gone_at[last]), tree.birth_eps[heads[1:]])
    points = np.append(weight[rows], tree.size[heads[1:]])
    order = np.argsort(owner.astype(np.min_scalar_type(len(heads))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(owner))[:-1])
    centres = _centres(parent, tree.size[heads])
    return [
        Branch(int(head), int(above), float(centre), *_steps(eps[group], points[group]))
        for head, above, centre, group in zip(heads, parent, centres, groups, strict=True)
    ]


def _inherit(tree: CondensedTree, drawn: Flags, starts: Flags) -> tuple[Counts, Floats]:
    """Each cluster's branch, and the eps at which it left that branch; 0 if it is drawn."""
    branch_of = (np.cumsum(starts) - 1).tolist()
    gone_at = np.where(drawn, 0.0, tree.birth_eps).tolist()
    within = np.flatnonzero(~starts)
    for cluster, parent in zip(within.tolist(), tree.parent[within].tolist(), strict=True):
        branch_of[cluster] = branch_of[parent]
        gone_at[cluster] = max(gone_at[cluster], gone_at[parent])
    return np.array(branch_of), np.array(gone_at)


def _steps(eps: Floats, points: Counts) -> tuple[Floats, Counts]:
    levels, which = np.unique(eps, return_inverse=True)
    return levels[::-1], np.bincount(which, points).cumsum()[::-1].astype(np.int64)


def _centres(parent: Counts, size: Counts) -> Floats:
    """Each branch has room for itself and for its children side by side, so none overlap."""
    children = [np.flatnonzero(parent == branch) for branch in range(len(parent))]
    gap = size[0] * min(_WIDEST_GAP, 1 / len(parent))
    room = size + gap
    for branch in reversed(range(len(parent))):
        room[branch] = max(room[branch], room[children[branch]].sum())
    centre = room / 2
    for branch, below in enumerate(children):
        centre[below] = (
            centre[branch] + room[below].cumsum() - (room[below] + room[below].sum()) / 2
        )
    # Then each moves over its children's centre of mass, as far as its room allows.
    slack = (room - size - gap) / 2
    for branch in reversed(range(len(parent))):
        if len(below := children[branch]):
            shift = np.average(centre[below], weights=size[below]) - centre[branch]
            centre[branch] += np.clip(shift, -slack[branch], slack[branch])
    return np.asarray(centre)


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
