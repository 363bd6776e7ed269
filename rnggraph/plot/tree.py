"""The plot of the condensed tree, in which a cluster is as wide as it has points at each eps.

A large tree has too many clusters to draw. It is first pruned and laid out as a list of branches
(`_branches`), and each branch is then drawn as one polygon (`_draw`).
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph.analysis.selections import condensed
from rnggraph.api.graph import Graph, contents_of
from rnggraph.hierarchy.condense import CondensedTree, renumbered
from rnggraph.hierarchy.condense import condensed_tree as over_rows
from rnggraph.hierarchy.select import SelectionRule, select
from rnggraph.plot import canvas
from rnggraph.plot.numbers import MOST_NUMBERS, write_numbers
from rnggraph.view.clustering import Clustering
from rnggraph.view.colours import NOISE

_MOST_LEAVES = 80
_MOST_STEPS = 400  # In the outline of one branch.
_WIDEST_GAP = 0.05  # Between neighbouring branches, as a share of all the points.


def condensed_tree(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    numbers: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the condensed tree of one mpts, with the selected clusters in colour.

    Each cluster hangs below its parent, and narrows as eps falls and points leave it. Only the 80
    largest leaves are drawn.

    Args:
        graph: A graph from `build` or `load`.
        mpts: The hierarchy to show. By default, the mpts that `Graph.suggest` ranks first.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        numbers: Whether to write the labels of the 30 largest clusters on them.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    rule = SelectionRule(min_cluster_size, method)
    clusters = canvas.shown_clusters(graph, mpts, Clustering(min_cluster_size, method))
    contents = contents_of(graph)
    numbered = renumbered(condensed(contents, clusters.mpts, rule.min_cluster_size))
    tree = over_rows(numbered, contents.locations)
    selected = select(numbered, rule, contents.locations).clusters
    smallest = _smallest_drawn(tree)

    ax = canvas.axes(ax)
    canvas.integer_axis(ax.xaxis, "points (a branch is as wide as it has points)")
    title = f"Condensed tree at {clusters.summary}"
    if len(tree.size) == 0:
        canvas.eps_axis(ax, graph, *canvas.eps_limits(tree.point_eps))
        canvas.describe(ax, graph, title, "There are fewer points than min_cluster_size.")
        return ax

    weight = (
        np.ones(graph.n_points, np.int64) if graph.sample_weight is None else graph.sample_weight
    )
    colour_of = {int(c): canvas.COLOURS[i] for c, i in zip(selected, clusters.colour, strict=False)}
    branches = _branches(tree, weight, smallest, selected)
    _draw(ax, graph, tree, branches, colour_of)
    about_numbers = _draw_numbers(ax, branches, selected) if numbers else ""
    hidden = int(np.count_nonzero(tree.size[selected] < smallest))
    among = f", and with them {canvas.counted(hidden, 'selected cluster')}" if hidden else ""
    canvas.describe(
        ax,
        graph,
        title,
        "Read downwards: as ε falls, clusters shed points and split. The selected ones are in "
        "colour, their parts are paler, and what they split from is grey.",
        about_numbers,
        "Equal points last to ε = 0, below the frame." if (tree.death_eps == 0).any() else "",
        f"Branches of under {smallest:,} points are left out{among}." if smallest else "",
    )
    return ax


class _Branch(NamedTuple):
    """A chain of clusters drawn as one shape, in which each is the only drawn child of the last.

    Attributes:
        cluster: The number in the condensed tree of the chain's first cluster.
        parent: The index of the branch that it hangs from; -1 for the root.
        centre: Its position on the x axis, counted in points.
        eps: (steps,) the values of eps at which points leave it, largest first.
        size: (steps,) how many points it has just before each of those steps.
    """

    cluster: int
    parent: int
    centre: float
    eps: Floats
    size: Counts


def _smallest_drawn(tree: CondensedTree) -> int:
    """The size below which clusters are pruned to leave at most `_MOST_LEAVES`; 0 if all fit.

    A parent's first child is its largest, and continues its leaf. Every other child adds a leaf.
    """
    first_children = np.unique(tree.parent, return_index=True)[1]
    sizes = np.sort(np.delete(tree.size, first_children))
    return int(sizes[-_MOST_LEAVES]) + 1 if len(sizes) >= _MOST_LEAVES else 0


def _branches(
    tree: CondensedTree, weight: Counts, smallest: int, selected: Indices
) -> list[_Branch]:
    """Prune a tree and lay it out. Parents come before their children in the result.

    Args:
        tree: A tree of at least one cluster.
        weight: (n,) the number of points that each row stands for.
        smallest: A smaller cluster is not drawn. Its points leave their branch at its birth.
        selected: These clusters start a branch even if no sibling is drawn, to show their colour.
    """
    drawn = tree.size >= smallest
    starts = drawn & (np.bincount(tree.parent[drawn] + 1)[np.where(drawn, tree.parent + 1, 0)] > 1)
    starts[selected] = drawn[selected]
    starts[0] = True
    heads = np.flatnonzero(starts)
    branch_of, pruned_at = _assign_branches(tree, drawn, starts)
    parent = np.append(-1, branch_of[tree.parent[heads[1:]]])

    # Points leave a branch in two ways: row by row, and as a whole child branch at its birth.
    rows = np.flatnonzero(tree.point_cluster >= 0)
    last = tree.point_cluster[rows]
    owner = np.append(branch_of[last], parent[1:])
    eps = np.append(np.maximum(tree.point_eps[rows], pruned_at[last]), tree.birth_eps[heads[1:]])
    points = np.append(weight[rows], tree.size[heads[1:]])
    order = np.argsort(owner.astype(np.min_scalar_type(len(heads))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(owner))[:-1])
    centres = _centres(parent, tree.size[heads])
    return [
        _Branch(int(head), int(above), float(centre), *_steps(eps[group], points[group]))
        for head, above, centre, group in zip(heads, parent, centres, groups, strict=True)
    ]


def _assign_branches(tree: CondensedTree, drawn: Flags, starts: Flags) -> tuple[Counts, Floats]:
    """Each cluster's branch, and the eps at which a pruned cluster leaves it; 0 if it is drawn."""
    branch_of = (np.cumsum(starts) - 1).tolist()
    pruned_at = np.where(drawn, 0.0, tree.birth_eps).tolist()
    within = np.flatnonzero(~starts)
    for cluster, parent in zip(within.tolist(), tree.parent[within].tolist(), strict=True):
        branch_of[cluster] = branch_of[parent]
        pruned_at[cluster] = max(pruned_at[cluster], pruned_at[parent])
    return np.array(branch_of), np.array(pruned_at)


def _steps(eps: Floats, points: Counts) -> tuple[Floats, Counts]:
    """A branch's `eps` and `size`, given that `points[i]` points leave it at `eps[i]`."""
    levels, which = np.unique(eps, return_inverse=True)
    return levels[::-1], np.bincount(which, points).cumsum()[::-1].astype(np.int64)


def _centres(parent: Counts, size: Counts) -> Floats:
    """The x position of each branch, such that no two overlap."""
    children = [np.flatnonzero(parent == branch) for branch in range(len(parent))]
    gap = size[0] * min(_WIDEST_GAP, 1 / len(parent))
    # Each branch gets an interval that is wide enough for itself, and for all its children.
    width = size + gap
    for branch in reversed(range(len(parent))):
        width[branch] = max(width[branch], width[children[branch]].sum())
    centre = width / 2
    for branch, below in enumerate(children):
        centre[below] = (
            centre[branch] + width[below].cumsum() - (width[below] + width[below].sum()) / 2
        )
    # Each then moves towards its children's centre of mass, without leaving its interval.
    slack = (width - size - gap) / 2
    for branch in reversed(range(len(parent))):
        if len(below := children[branch]):
            shift = np.average(centre[below], weights=size[below]) - centre[branch]
            centre[branch] += np.clip(shift, -slack[branch], slack[branch])
    return np.asarray(centre)


def _draw(
    ax: Axes, graph: Graph, tree: CondensedTree, branches: list[_Branch], colour_of: dict[int, str]
) -> None:
    """Draw each branch, and a horizontal line that joins it to its parent."""
    births = tree.birth_eps[[branch.cluster for branch in branches]]
    low, high = _eps_limits(branches, births)
    outlines = [
        _outline(branch, birth, low, high) for branch, birth in zip(branches, births, strict=True)
    ]
    splits = [
        [(branches[branch.parent].centre, birth), (branch.centre, birth)]
        for branch, birth in zip(branches[1:], births[1:].clip(low, high), strict=True)
    ]
    colours = _colours(branches, colour_of)
    ax.add_collection(LineCollection(splits, colors="#8a8a8a", linewidths=0.6, zorder=0.9))
    # The outline keeps a branch of a few points visible.
    ax.add_collection(
        PolyCollection(
            outlines, facecolors=colours, edgecolors=colours, linewidths=0.6, gid="branches"
        )
    )
    ax.set_xlim(0, 1.02 * max(branch.centre + branch.size[0] / 2 for branch in branches))
    canvas.eps_axis(ax, graph, low, high)


def _draw_numbers(ax: Axes, branches: list[_Branch], selected: Indices) -> str:
    """Number each selected cluster that is drawn, at the foot of its branch."""
    places, (low, high) = {}, ax.get_ylim()
    branch_of = {branch.cluster: branch for branch in branches}
    for label, cluster in enumerate(selected[:MOST_NUMBERS].tolist()):
        if branch := branch_of.get(cluster):
            places[label] = (branch.centre, np.clip(branch.eps[-1], 1.2 * low, 0.9 * high))
    return write_numbers(ax, places, (-0.6, -1.6, 0.6, 1.6), len(selected))


def _eps_limits(branches: list[_Branch], births: Floats) -> tuple[float, float]:
    """Limits that hold both ends of every branch, but not the root's farthest 1% of outliers."""
    root = branches[0]
    without_outliers = root.eps[root.size >= 0.99 * root.size[0]][-1]
    lowest = [branch.eps[branch.eps > 0][-1:] for branch in branches]
    return canvas.eps_limits(np.concatenate([births, [without_outliers], *lowest]), margin=1.25)


def _outline(branch: _Branch, birth: float, low: float, high: float) -> Floats:
    """The vertices of a branch's polygon."""
    eps, size = branch.eps.clip(low, high), branch.size
    if len(eps) > _MOST_STEPS:  # Keep the steps at evenly spaced sizes and heights.
        by_size = np.searchsorted(-size, -np.linspace(size[0], size[-1], _MOST_STEPS // 2))
        by_height = np.searchsorted(-eps, -np.geomspace(eps[0], eps[-1], _MOST_STEPS // 2))
        kept = np.union1d(by_size, by_height.clip(max=len(eps) - 1))
        eps, size = eps[kept], size[kept]
    heights = np.append(np.clip(birth, low, high), eps).repeat(2)[1:-1]
    half = size.repeat(2) / 2
    left, right = (np.column_stack([branch.centre + side, heights]) for side in (-half, half))
    return np.vstack([left, right[::-1]])


def _colours(branches: list[_Branch], colour_of: dict[int, str]) -> list[str]:
    """A selected cluster has its colour, its descendants a paler one, and the rest are grey."""
    inherited: list[str] = []
    for branch in branches:
        above = NOISE if branch.parent < 0 else inherited[branch.parent]
        inherited.append(colour_of.get(branch.cluster, above))
    return [
        colour if branch.cluster in colour_of or colour == NOISE else _paler(colour)
        for branch, colour in zip(branches, inherited, strict=True)
    ]


def _paler(colour: str) -> str:
    red, green, blue = ((1 + channel) / 2 for channel in to_rgb(colour))
    return to_hex((red, green, blue))
