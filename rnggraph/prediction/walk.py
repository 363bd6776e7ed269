"""The locations through which new points enter the condensed tree first.

Sixteen new points walk the tree together. Their float32 measures only rule locations out; whatever
is kept is decided by the float64 distance that the graph was built with.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices, Singles
from rnggraph.hierarchy.numbering import NOISE
from rnggraph.jit import inline, kernel, step
from rnggraph.prediction.anchors import Anchors
from rnggraph.space.lanes import WIDTH, first_lane, load
from rnggraph.space.metrics import Space, distance, measure_of
from rnggraph.space.packets import (
    FAR,
    Packet,
    Stack,
    fill_range,
    gaps_to_children,
    lane_table,
    measure_leaf,
    new_packet,
    new_stack,
    push_children,
    push_root,
    surely_above,
)
from rnggraph.space.tree import LEAF_SIZE, Tree
from rnggraph.threads import Workers

_WORST = LEAF_SIZE + 3  # The table's last row: the measure of the worst that each lane has kept.


class NewPoints(NamedTuple):
    """q points in the units of the tree's space.

    Attributes:
        space: Their vectors, near ones at near indices.
        core: (q,) their core distances.
    """

    space: Space
    core: Floats


class Found(NamedTuple):
    """Each new point's first k anchors, as (q, k) arrays sorted by these fields in turn.

    Attributes:
        eps: Where it enters through that anchor.
        distance: The plain distance.
        label: The anchor's label, or -1 beyond its reach.
    """

    eps: Floats
    distance: Floats
    label: Indices


def first_anchors(
    space: Space,
    tree: Tree,
    anchors: Anchors,
    new: NewPoints,
    batches: list[Indices],
    k: int,
    workers: Workers,
) -> Found:
    """Search for the first k of each new point. `batches` are the new points' packets."""
    shape = len(new.core), k
    found = Found(np.full(shape, np.inf), np.full(shape, np.inf), np.full(shape, -1, np.int32))

    def search(ranges: Indices) -> None:
        pair = space._replace(points=np.empty((2, space.points.shape[1])))
        memory = new_packet(space), new_stack(tree), lane_table(_WORST + 1), pair
        _search(space, tree, anchors, new, ranges, found, memory)

    list(workers.map(None, search, batches))
    return found


@kernel
def _search(
    space: Space,
    tree: Tree,
    anchors: Anchors,
    new: NewPoints,
    ranges: Indices,
    found: Found,
    memory: tuple[Packet, Stack, Singles, Space],
) -> None:
    """An anchor's eps is at least its distance, so a bound on the one bounds the other."""
    packet, stack, table, pair = memory
    for batch in range(len(ranges)):
        first, last = ranges[batch, 0], ranges[batch, 1]
        fill_range(new.space, packet, first, last)
        for lane in range(WIDTH):
            table[_WORST, lane] = FAR if first + lane < last else -np.inf
        top = push_root(stack)
        while top:
            top -= 1
            node = stack.node[top]
            bound = surely_above(packet, load(table, _WORST))
            if not load(stack.gap, top) <= bound:
                continue
            if tree.left[node] >= 0:
                gaps = gaps_to_children(space, tree, packet, tree.left[node])
                top = push_children(stack, top, tree.left[node], gaps, bound)
                continue
            start, stop = tree.start[node], tree.stop[node]
            measure_leaf(space, packet, start, stop, table, 0)
            for location in range(start, stop):
                bound = surely_above(packet, load(table, _WORST))
                lanes = load(table, location - start) <= bound
                while lanes:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    length = _distance(new.space, first + lane, space, location, pair)
                    worst = _offer(found, first + lane, new.core, anchors, location, length)
                    if worst < np.inf:
                        table[_WORST, lane] = measure_of(space, worst)


@inline
def _distance(new: Space, point: int, space: Space, location: int, pair: Space) -> float:
    """`distance` takes both ends from one space, so they are copied into a space of two."""
    for j in range(pair.points.shape[1]):
        pair.points[0, j], pair.points[1, j] = new.points[point, j], space.points[location, j]
    return distance(pair, 0, 1)


@step
def _offer(
    found: Found, point: int, core: Floats, anchors: Anchors, location: int, length: float
) -> float:
    """Sort a location into a point's list if it belongs there; return the list's last eps."""
    levels, lengths, labels = found.eps[point], found.distance[point], found.label[point]
    eps = max(core[point], anchors.entry[location], length)
    label = anchors.label[location] if eps < anchors.reach[location] else NOISE
    slot = len(labels)
    while slot and (eps, length, label) < (levels[slot - 1], lengths[slot - 1], labels[slot - 1]):
        slot -= 1
        if slot + 1 < len(labels):
            levels[slot + 1], lengths[slot + 1] = levels[slot], lengths[slot]
            labels[slot + 1] = labels[slot]
        levels[slot], lengths[slot], labels[slot] = eps, length, label
    return float(levels[-1])
