"""One location's nearest neighbours, by a walk of the tree in float64.

A packet's margin cannot rule out a tie, so among very many it keeps every location. Here a box's
gap is exact, and a box that ties with the list's last is skipped unless it has a lower index.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.jit import inline, step
from rnggraph.space.metrics import Space, distance
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.tree import Tree


class Walk(NamedTuple):
    """Working memory: a space of two points, and a stack of nodes with their gaps."""

    pair: Space
    node: Indices
    gap: Floats


def new_walk(space: Space, tree: Tree) -> Walk:
    """Memory for one walk at a time."""
    pair = space._replace(points=np.empty((2, space.points.shape[1])))
    return Walk(pair, np.empty(tree.depth + 2, np.int32), np.empty(tree.depth + 2))


@step
def walk_for_list(
    space: Space, tree: Tree, walk: Walk, neighbours: Neighbours, owner: int, patience: int
) -> bool:
    """Fill `owner`'s list; or give up, and return False, after `patience` distances."""
    index, lengths = neighbours.location[owner], neighbours.distance[owner]
    index[0], lengths[0], filled = owner, 0.0, 1
    walk.node[0], walk.gap[0], top = 0, 0.0, 1
    while top and patience > 0:
        top -= 1
        node, left = walk.node[top], tree.left[walk.node[top]]
        if filled == len(index) and _after(walk.gap[top], tree.start[node], lengths[-1], index[-1]):
            continue
        if left >= 0:
            gaps = _gap(space, tree, walk, owner, left), _gap(space, tree, walk, owner, left + 1)
            nearer = int(gaps[1] < gaps[0])
            walk.node[top], walk.gap[top] = left + 1 - nearer, gaps[1 - nearer]
            walk.node[top + 1], walk.gap[top + 1] = left + nearer, gaps[nearer]
            top += 2
            continue
        for other in range(tree.start[node], tree.stop[node]):
            if other != owner:
                filled = offer(index, lengths, filled, other, distance(space, owner, other))
        patience -= tree.stop[node] - tree.start[node]
    return top == 0


@inline
def offer(index: Indices, lengths: Floats, filled: int, other: int, length: float) -> int:
    """Put `other` in its place in a list of `filled` entries, if it fits; return their number."""
    slot = filled
    while slot > 1 and _after(lengths[slot - 1], index[slot - 1], length, other):
        if slot < len(index):
            index[slot], lengths[slot] = index[slot - 1], lengths[slot - 1]
        slot -= 1
    if slot < len(index):
        index[slot], lengths[slot] = other, length
    return min(filled + 1, len(index))


@inline
def _after(length: float, location: int, other_length: float, other: int) -> bool:
    """The order of a list: by distance, and then by index."""
    return length > other_length or (length == other_length and location > other)


@inline
def _gap(space: Space, tree: Tree, walk: Walk, owner: int, node: int) -> float:
    """The distance to a box's nearest point. Rounding is monotone, so none inside has less."""
    for j in range(space.points.shape[1]):
        own = walk.pair.points[0, j] = space.points[owner, j]
        low, high = tree.corners[2 * node, j], tree.corners[2 * node + 1, j]
        walk.pair.points[1, j] = min(max(own, low), high)
    return distance(walk.pair, 0, 1)
