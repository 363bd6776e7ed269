"""A condensed tree, cut down to the branches that a picture has room for."""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph.hierarchy.condense import CondensedTree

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
