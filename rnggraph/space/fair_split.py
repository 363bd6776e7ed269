"""The fair-split tree of Callahan and Kosaraju, with a ball around each node.

A node's box is cut across the middle of its longest side, down to single locations.
"""

import math
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.jit import inline, kernel, step
from rnggraph.space.metrics import CHEBYSHEV, MANHATTAN, Space, measure_of


class FairSplitTree(NamedTuple):
    """2L - 1 nodes, the root first. Lengths are in the units of `Space.points`.

    Attributes:
        order: (L,) the locations, so that each node is a range.
        start: (nodes,) where each range starts.
        stop: (nodes,) where it ends.
        left: (nodes,) the first child, or -1 for a single location. The second is the next node.
        centre: (nodes, d) the centre of the node's box.
        radius: (nodes,) the length from there to a corner.
        reach: (nodes,) the larger of the diameter and every core distance in the node: a bound on
            mutual reachability within it.
    """

    order: Indices
    start: Indices
    stop: Indices
    left: Indices
    centre: Floats
    radius: Floats
    reach: Floats


def fair_split_tree(space: Space, core: Floats) -> FairSplitTree:
    """The tree of all locations, with these (L,) core distances."""
    count, d = space.points.shape
    start, stop, left = np.full((3, 2 * count - 1), [[0], [count], [-1]], np.int32)
    radius, reach = np.empty((2, len(left)))
    order = np.arange(count, dtype=np.int32)
    tree = FairSplitTree(order, start, stop, left, np.empty((len(left), d)), radius, reach)
    _grow(space, core, tree, np.empty((2, d)))
    return tree


@inline
def add_difference(metric: int, measure: float, difference: float) -> float:
    """Add one coordinate's difference to a measure."""
    if metric == CHEBYSHEV:
        return max(measure, abs(difference))
    return measure + (abs(difference) if metric == MANHATTAN else difference * difference)


@inline
def length_of(metric: int, measure: float) -> float:
    """From a measure to a length that obeys the triangle inequality."""
    return measure if metric >= MANHATTAN else math.sqrt(measure)


@step
def bound(points: Floats, members: Indices, box: Floats) -> None:
    """Fill the two rows of `box` with the members' lowest and highest coordinates."""
    for j in range(points.shape[1]):
        box[0, j], box[1, j] = np.inf, -np.inf
    for member in members:
        point = points[member]
        for j in range(len(point)):
            box[0, j], box[1, j] = min(box[0, j], point[j]), max(box[1, j], point[j])


@kernel
def _grow(space: Space, core: Floats, tree: FairSplitTree, box: Floats) -> None:
    nodes = 1
    for node in range(len(tree.left)):
        members = tree.order[tree.start[node] : tree.stop[node]]
        bound(space.points, members, box)
        longest, corner, largest_core = 0, 0.0, 0.0
        for j in range(box.shape[1]):
            centre = tree.centre[node, j] = 0.5 * (box[0, j] + box[1, j])
            corner = add_difference(
                space.metric, corner, max(centre - box[0, j], box[1, j] - centre)
            )
            if box[1, j] - box[0, j] > box[1, longest] - box[0, longest]:
                longest = j
        below = 0
        for i in range(len(members)):
            largest_core = max(largest_core, core[members[i]])
            value = space.points[members[i], longest]
            # Between adjacent floats, the middle may round to the higher.
            if value <= tree.centre[node, longest] and value < box[1, longest]:
                members[below], members[i] = members[i], members[below]
                below += 1
        tree.radius[node] = length_of(space.metric, corner)
        core_length = length_of(space.metric, measure_of(space, largest_core))
        tree.reach[node] = max(2 * tree.radius[node], core_length)
        if len(members) > 1:
            tree.left[node] = nodes
            tree.start[nodes], tree.stop[nodes + 1] = tree.start[node], tree.stop[node]
            tree.stop[nodes] = tree.start[nodes + 1] = tree.start[node] + below
            nodes += 2
