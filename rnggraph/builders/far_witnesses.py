"""The choice of a witness against a distant node, among the locations that a packet has met.

A location at the rim of its cluster has no neighbour on the outer side, so its neighbours shadow
nothing there. But the cluster's farthest point in that direction shadows it for nearly everyone.
Any choice is exact; a good one saves tabulating a whole distant cluster.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.builders.reach_table import Table
from rnggraph.jit import inline
from rnggraph.space.lanes import ALL, Lanes, load
from rnggraph.space.metrics import Space, rough_square
from rnggraph.space.tree import Tree


class Hints(NamedTuple):
    """Choices made before. Each costs a pass over the table, so nearby packets share them.

    Attributes:
        witness: (nodes,) the location last chosen against each node, or -1.
        chosen_near: (nodes,) the first location in the table at the time.
        last: This packet's last choice: the witness, the node's start and stop, the table's rows.
        centre: (d,) working memory.
    """

    witness: Indices
    chosen_near: Counts
    last: Counts
    centre: Floats


def new_hints(space: Space, tree: Tree) -> Hints:
    """No choice made yet."""
    nodes, long_ago = len(tree.left), -len(space.points)
    return Hints(
        np.full(nodes, -1, np.int32),
        np.full(nodes, long_ago, np.int64),
        np.zeros(4, np.int64),
        np.empty(space.points.shape[1]),
    )


@inline
def forget_last(hints: Hints) -> None:
    """Start on a new packet."""
    hints.last[0], hints.last[1], hints.last[2] = -1, 0, 0


@inline
def far_witness(
    space: Space, tree: Tree, table: Table, hints: Hints, rows: int, node: int, gap: Lanes
) -> int:
    """A witness to try against a node at these gaps, or -1.

    The last choice stands for the nodes inside its own, until the table has doubled, and for nodes
    too small to repay a pass over the table.
    """
    start, stop, last = tree.start[node], tree.stop[node], hints.last
    served = last[1] <= start < last[2] and rows < 2 * last[3]
    if rows > 1 and not served and 32 * (stop - start) >= rows:
        if abs(table.location[1] - hints.chosen_near[node]) > rows // 4:
            hints.witness[node] = _nearest_to_centre(space, tree, table, hints, rows, node, gap)
            hints.chosen_near[node] = table.location[1]
        if hints.witness[node] >= 0:
            last[0], last[1], last[2], last[3] = hints.witness[node], start, stop, rows
    return int(last[0])


@inline
def _nearest_to_centre(
    space: Space, tree: Tree, table: Table, hints: Hints, rows: int, node: int, gap: Lanes
) -> int:
    """Of the tabled locations that every lane reaches before the node; -1 if there is none."""
    for j in range(len(hints.centre)):
        hints.centre[j] = 0.5 * (tree.corners[2 * node, j] + tree.corners[2 * node + 1, j])
    nearest, least = -1, np.inf
    for row in range(1, rows):
        if (load(table.reach, row) < gap) == ALL:
            square = rough_square(space.points[table.location[row]], hints.centre)
            if square < least:
                nearest, least = table.location[row], square
    return nearest
