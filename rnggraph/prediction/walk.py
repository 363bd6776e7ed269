"""The locations that new points reach at the least mutual reachability.

Sixteen new points walk the tree together. Their float32 measures only rule locations out; whatever
is kept is decided by the float64 distance that the graph was built with.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices, Singles
from rnggraph.jit import inline, kernel, step
from rnggraph.space.lanes import WIDTH, Lanes, first_lane, load, minimum, spread
from rnggraph.space.metrics import Space, distance, measure_of, measures_of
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
from rnggraph.space.tree import LEAF_SIZE, Tree, range_in_nodes
from rnggraph.threads import Workers

_WORST = LEAF_SIZE + 3  # The table's last row: the measure of the worst that each lane has kept.


class Targets(NamedTuple):
    """What a walk looks for among the L locations of a tree.

    Attributes:
        tag: (L,) what is reported of a location that is found. The lowest wins a tie.
        core: (L,) the core distances.
        reach: (L,) a location counts only at a mutual reachability below this.
        widest: (nodes,) the largest reach in each node, as a measure.
    """

    tag: Indices
    core: Floats
    reach: Floats
    widest: Singles


class NewPoints(NamedTuple):
    """q points in the units of the tree's space.

    Attributes:
        space: Their vectors, near ones at near indices.
        core: (q,) their core distances.
    """

    space: Space
    core: Floats


class Found(NamedTuple):
    """Each new point's k best targets, as (q, k) arrays sorted by these fields in turn.

    Attributes:
        weight: The mutual reachability; infinite where there are no more.
        distance: The plain distance.
        tag: The target's tag, or -1.
    """

    weight: Floats
    distance: Floats
    tag: Indices


def all_locations(space: Space, tree: Tree) -> Targets:
    """The targets of a plain search for neighbours, tagged with their own numbers."""
    count = len(space.points)
    tag, widest = np.arange(count, dtype=np.int32), np.full(len(tree.left), FAR)
    return Targets(tag, np.zeros(count), np.full(count, np.inf), widest)


def within_reach(space: Space, tree: Tree, tag: Indices, core: Floats, reach: Floats) -> Targets:
    """Targets whose reach is finite."""
    bits = measures_of(space, reach).view(np.int32)  # The bits rise with the value.
    return Targets(tag, core, reach, range_in_nodes(tree, bits)[:, 1].copy().view(np.float32))


def best_targets(
    space: Space,
    tree: Tree,
    targets: Targets,
    new: NewPoints,
    batches: list[Indices],
    k: int,
    workers: Workers,
) -> Found:
    """Search for the k best of each new point. `batches` are the new points' packets."""
    shape = len(new.core), k
    found = Found(np.full(shape, np.inf), np.full(shape, np.inf), np.full(shape, -1, np.int32))

    def search(ranges: Indices) -> None:
        pair = space._replace(points=np.empty((2, space.points.shape[1])))
        memory = new_packet(space), new_stack(tree), lane_table(_WORST + 1), pair
        _search(space, tree, targets, new, ranges, found, memory)

    list(workers.map(None, search, batches))
    return found


@kernel
def _search(
    space: Space,
    tree: Tree,
    targets: Targets,
    new: NewPoints,
    ranges: Indices,
    found: Found,
    memory: tuple[Packet, Stack, Singles, Space],
) -> None:
    """A mutual reachability is at least the distance, so a bound on one bounds the other."""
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
            bound = _bound(packet, table, targets.widest[node])
            if not load(stack.gap, top) <= bound:
                continue
            if tree.left[node] >= 0:
                gaps = gaps_to_children(space, tree, packet, tree.left[node])
                top = push_children(stack, top, tree.left[node], gaps, bound)
                continue
            start, stop = tree.start[node], tree.stop[node]
            measure_leaf(space, packet, start, stop, table, 0)
            for location in range(start, stop):
                lanes = load(table, location - start) <= _bound(packet, table, targets.widest[node])
                while lanes and targets.reach[location] > 0:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    length = _distance(new.space, first + lane, space, location, pair)
                    worst = _offer(found, first + lane, new.core, targets, location, length)
                    if worst < np.inf:
                        table[_WORST, lane] = measure_of(space, worst)


@inline
def _bound(packet: Packet, table: Singles, widest: float) -> Lanes:
    return surely_above(packet, minimum(load(table, _WORST), spread(widest)))


@inline
def _distance(new: Space, point: int, space: Space, location: int, pair: Space) -> float:
    """`distance` takes both ends from one space, so they are copied into a space of two."""
    for j in range(pair.points.shape[1]):
        pair.points[0, j], pair.points[1, j] = new.points[point, j], space.points[location, j]
    return distance(pair, 0, 1)


@step
def _offer(
    found: Found, point: int, core: Floats, targets: Targets, location: int, length: float
) -> float:
    """Sort a location into a point's list if it belongs there; return the list's last weight."""
    weights, lengths, tags = found.weight[point], found.distance[point], found.tag[point]
    weight, tag = max(core[point], targets.core[location], length), targets.tag[location]
    slot = len(tags) if weight < targets.reach[location] else 0
    while slot and (weight, length, tag) < (weights[slot - 1], lengths[slot - 1], tags[slot - 1]):
        slot -= 1
        if slot + 1 < len(tags):
            weights[slot + 1], lengths[slot + 1] = weights[slot], lengths[slot]
            tags[slot + 1] = tags[slot]
        weights[slot], lengths[slot], tags[slot] = weight, length, tag
    return float(weights[-1])
