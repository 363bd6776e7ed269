"""Ruling out whole boxes as the far end of an edge.

A *witness* c of b lies in the lune of (b, x) for every x that is nearer to c than to b, and farther
from b than `mrd(b, c)`. That region is the witness's *shadow*. A box in it holds no edge of b's to
a location whose core distance is at most b's own.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Indices, Singles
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
"""Each lane starts with its nearest neighbours."""
FAR_WITNESSES = 8
"""It adds locations met in boxes that those left lit, and keeps the latest."""
_SLOTS = NEAR_WITNESSES + FAR_WITNESSES


class Witnesses(NamedTuple):
    """The witnesses of a packet.

    Attributes:
        offset: (slots * d, WIDTH) each witness's coordinates, less those of its lane's location.
        measure: (slots, WIDTH) the measure of that offset.
        reach: (slots, WIDTH) its shadow starts past this measure; infinite for an empty slot.
        added: (WIDTH,) how many far witnesses each lane has been given.
        sides: (2 * d, WIDTH) the box under test, less each lane's location.
    """

    offset: Singles
    measure: Singles
    reach: Singles
    added: Indices
    sides: Singles


def new_witnesses(space: Space) -> Witnesses:
    """Memory for the witnesses of one packet at a time."""
    d = space.points.shape[1]
    offset = lane_table(_SLOTS * d)
    offset.fill(0)
    added = np.zeros(WIDTH, np.int32)
    return Witnesses(offset, lane_table(_SLOTS), lane_table(_SLOTS), added, lane_table(2 * d))


@step
def call_neighbours(
    space: Space, neighbours: Neighbours, cores: Cores, packet: Packet, witnesses: Witnesses
) -> None:
    """Start a packet off with each lane's nearest neighbours as its witnesses."""
    for slot in range(_SLOTS):
        store(witnesses.reach, slot, spread(np.inf))
    for lane in range(WIDTH):
        witnesses.added[lane] = 0
    for slot in range(min(NEAR_WITNESSES, neighbours.index.shape[1] - 1)):
        for lane in range(WIDTH):
            b = packet.members[lane]
            _put(space, cores, witnesses, slot, lane, b, neighbours.index[b, slot + 1])
        measure = spread(0)
        for j in range(len(packet.offsets)):
            offset = load(witnesses.offset, slot * len(packet.offsets) + j)
            measure = accumulate(space.metric, measure, offset)
        store(witnesses.measure, slot, measure)
        store(witnesses.reach, slot, maximum(measure, load(witnesses.reach, slot)))


@inline
def call_far_witness(
    space: Space, cores: Cores, packet: Packet, witnesses: Witnesses, lane: int, c: int
) -> int:
    """Make c a witness in one lane, in place of its oldest far one; return the slots in use."""
    slot = NEAR_WITNESSES + witnesses.added[lane] % FAR_WITNESSES
    witnesses.added[lane] += 1
    _put(space, cores, witnesses, slot, lane, packet.members[lane], c)
    measure = spread(0)
    for j in range(len(packet.offsets)):
        offset = load(witnesses.offset, slot * len(packet.offsets) + j)
        measure = accumulate(space.metric, measure, offset)
    store(witnesses.measure, slot, measure)
    store(witnesses.reach, slot, maximum(measure, load(witnesses.reach, slot)))
    return int(slot + 1)


@inline
def _put(
    space: Space, cores: Cores, witnesses: Witnesses, slot: int, lane: int, b: int, c: int
) -> None:
    d = space.points.shape[1]
    for j in range(d):
        witnesses.offset[slot * d + j, lane] = space.points[c, j] - space.points[b, j]
    witnesses.reach[slot, lane] = max(cores.measure[b], cores.measure[c])


@inline
def drop_shadowed(
    space: Space,
    tree: Tree,
    packet: Packet,
    witnesses: Witnesses,
    slots: int,
    node: int,
    gap: Lanes,
) -> Lanes:
    """The lanes' gaps to a node, made infinite where one witness's shadow covers its box."""
    shift(packet, tree.box[node])
    d, extent = len(packet.offsets), spread(0)
    for j in range(d):
        own = load(packet.offsets, j)
        low = spread_entry(packet.shifted, j) - own
        high = spread_entry(packet.shifted, d + j) - own
        store(witnesses.sides, 2 * j, low)
        store(witnesses.sides, 2 * j + 1, high)
        farthest = maximum(magnitude(low), magnitude(high)) + magnitude(own)
        extent = accumulate(space.metric, extent, farthest)
    # No term of an advantage is above `extent`, so this is twice its rounding error at least.
    error = multiply_add(extent, spread((d + 8) * 2.0**-21), spread(2.0**-100))
    for slot in range(slots - 1, -1, -1):
        reach = surely_above(packet, load(witnesses.reach, slot))
        advantage = _advantage(space.metric, witnesses, slot, d, gap)
        gap = where_less(reach, gap, where_less(error, advantage, spread(np.inf), gap), gap)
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
