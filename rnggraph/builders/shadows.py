"""Ruling out whole boxes as the far end of an edge.

A *witness* c of b lies in the lune of (b, x) for every x that is nearer to c than to b, and farther
from b than `mrd(b, c)`. That region is the witness's *shadow*. A box in it holds no edge of b's to
a location whose core distance is at most b's own.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Singles
from rnggraph.jit import inline, step
from rnggraph.space.lanes import (
    WIDTH,
    Lanes,
    load,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    spread,
    spread_entry,
    store,
    where_less,
)
from rnggraph.space.lunes import Cores
from rnggraph.space.metrics import CHEBYSHEV, MANHATTAN, Space
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.packets import FAR, Packet, accumulate, lane_table, shift, surely_above
from rnggraph.space.tree import Tree

NEAR_WITNESSES = 15
"""Each lane has its nearest neighbours as witnesses. One more slot holds a witness for all."""


class Witnesses(NamedTuple):
    """The witnesses of a packet.

    Attributes:
        offset: (slots * d, WIDTH) each witness's coordinates, less those of its lane's location.
        measure: (slots, WIDTH) the measure of that offset.
        reach: (slots, WIDTH) its shadow surely starts by this measure.
        sides: (2 * d, WIDTH) the box under test, less each lane's location.
    """

    offset: Singles
    measure: Singles
    reach: Singles
    sides: Singles


def new_witnesses(space: Space) -> Witnesses:
    """Memory for the witnesses of one packet at a time."""
    d, slots = space.points.shape[1], NEAR_WITNESSES + 1
    return Witnesses(lane_table(slots * d), lane_table(slots), lane_table(slots), lane_table(2 * d))


@step
def call_neighbours(
    space: Space, neighbours: Neighbours, cores: Cores, packet: Packet, witnesses: Witnesses
) -> Lanes:
    """Make each lane's nearest neighbours its witnesses; return the lanes' own core measures."""
    d = len(packet.offsets)
    for lane in range(WIDTH):
        b = packet.members[lane]
        own, listed = space.points[b], neighbours.location[b]
        for slot in range(NEAR_WITNESSES):
            c = np.uint32(listed[min(slot + 1, len(listed) - 1)])
            for j in range(d):
                witnesses.offset[np.uint64(slot * d + j), lane] = space.points[c, j] - own[j]
            witnesses.reach[slot, lane] = max(cores.measure[b], cores.measure[c])
        witnesses.reach[NEAR_WITNESSES, lane] = cores.measure[b]
    for slot in range(NEAR_WITNESSES):
        _settle(space.metric, packet, witnesses, slot, load(witnesses.reach, slot))
    return load(witnesses.reach, NEAR_WITNESSES)


@inline
def call_for_all(
    space: Space, cores: Cores, packet: Packet, witnesses: Witnesses, own_core: Lanes, c: int
) -> None:
    """Put c in every lane's last slot."""
    shift(packet, space.points, c, c + 1)
    d = len(packet.offsets)
    for j in range(d):
        offset = spread_entry(packet.shifted, j) - load(packet.offsets, j)
        store(witnesses.offset, NEAR_WITNESSES * d + j, offset)
    larger_core = maximum(own_core, spread(cores.measure[c]))
    _settle(space.metric, packet, witnesses, NEAR_WITNESSES, larger_core)


@inline
def _settle(metric: int, packet: Packet, witnesses: Witnesses, slot: int, core: Lanes) -> None:
    d, measure = len(packet.offsets), spread(0)
    for j in range(d):
        measure = accumulate(metric, measure, load(witnesses.offset, slot * d + j))
    store(witnesses.measure, slot, measure)
    store(witnesses.reach, slot, surely_above(packet, maximum(measure, core)))


@inline
def face_box(space: Space, tree: Tree, packet: Packet, witnesses: Witnesses, node: int) -> Lanes:
    """Put a node's box under test. Return its *extent*: at least the measure to its far corner."""
    shift(packet, tree.corners, 2 * node, 2 * node + 2)
    d, extent = len(packet.offsets), spread(0)
    for j in range(d):
        own = load(packet.offsets, j)
        low = spread_entry(packet.shifted, j) - own
        high = spread_entry(packet.shifted, d + j) - own
        store(witnesses.sides, 2 * j, low)
        store(witnesses.sides, 2 * j + 1, high)
        farthest = maximum(magnitude(low), magnitude(high)) + magnitude(own)
        extent = accumulate(space.metric, extent, farthest)
    return extent


@inline
def drop_shadowed(
    metric: int, witnesses: Witnesses, first: int, slots: int, gap: Lanes, extent: Lanes
) -> Lanes:
    """The lanes' gaps to the box under test, made infinite where one witness's shadow covers it."""
    d = len(witnesses.sides) // 2
    # No sum in an advantage is above three extents, so this is twice its rounding error at least.
    error = multiply_add(extent, spread((d + 8) * 2.0**-21), spread(2.0**-100))
    for slot in range(first, first + slots):
        advantage = _advantage(metric, witnesses, slot, d, gap)
        shadowed = where_less(error, advantage, spread(np.inf), gap)
        gap = where_less(load(witnesses.reach, slot), gap, shadowed, gap)
        if not gap <= spread(FAR):
            break
    return gap


@inline
def _advantage(metric: int, witnesses: Witnesses, slot: int, d: int, gap: Lanes) -> Lanes:
    """How much less than from b the box measures from the witness, at its worst corner.

    In each coordinate the worst side is the one that the witness points away from.
    """
    total = spread(FAR if metric == CHEBYSHEV else 0)
    for j in range(d):
        offset = load(witnesses.offset, slot * d + j)
        low, high = load(witnesses.sides, 2 * j), load(witnesses.sides, 2 * j + 1)
        worst = where_less(offset, spread(0), high, low)
        if metric == CHEBYSHEV:
            # Each coordinate must be nearer to the witness than to b, or than the box is to b.
            farthest = maximum(magnitude(low - offset), magnitude(high - offset))
            nearer = magnitude(worst) - magnitude(worst - offset)
            total = minimum(total, maximum(nearer, gap - farthest))
        elif metric == MANHATTAN:
            total = total + (magnitude(worst) - magnitude(worst - offset))
        else:
            total = multiply_add(offset, worst, total)
    return total if metric >= MANHATTAN else total + total - load(witnesses.measure, slot)
