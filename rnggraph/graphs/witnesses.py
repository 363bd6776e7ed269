"""Ruling out whole boxes as the far end of an edge.

A *witness* c of b lies in the lune of (b, x) for every x that is nearer to c than to b, and farther
from b than `mrd(b, c)`. That region is the witness's *shadow*. A box in it holds no edge of b's to
a location whose core distance is at most b's own.
"""

from typing import Any, NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, subroutine
from rnggraph._runtime.simd import (
    ALL_LANES,
    WIDTH,
    Vector,
    absolute,
    broadcast,
    broadcast_entry,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
    where_less,
)
from rnggraph.graphs.lune import Cores
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    accumulate,
    add_margin,
    shift,
    vector_table,
)
from rnggraph.neighbors.distances import Space, fast_squared_euclidean
from rnggraph.neighbors.kdtree import KDTree
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.metrics import L1, L2, L_MAX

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

    offset: Floats32
    measure: Floats32
    reach: Floats32
    sides: Floats32


def new_witnesses(space: Space) -> Witnesses:
    """Memory for the witnesses of one packet at a time."""
    d, slots = space.points.shape[1], NEAR_WITNESSES + 1
    return Witnesses(
        vector_table(slots * d), vector_table(slots), vector_table(slots), vector_table(2 * d)
    )


@subroutine
def call_neighbours(
    space: Space, neighbours: Neighbours, cores: Cores, block: QueryBlock, witnesses: Witnesses
) -> Vector:
    """Make each lane's nearest neighbours its witnesses; return the lanes' own core measures."""
    d = len(block.offsets)
    for lane in range(WIDTH):
        b = block.members[lane]
        own, listed = space.points[b], neighbours.location[b]
        for slot in range(NEAR_WITNESSES):
            c = np.uint32(listed[min(slot + 1, len(listed) - 1)])
            for j in range(d):
                witnesses.offset[np.uint64(slot * d + j), lane] = space.points[c, j] - own[j]
            witnesses.reach[slot, lane] = max(cores.measure[b], cores.measure[c])
        witnesses.reach[NEAR_WITNESSES, lane] = cores.measure[b]
    for slot in range(NEAR_WITNESSES):
        _settle(space.norm, block, witnesses, slot, load(witnesses.reach, slot))
    return load(witnesses.reach, NEAR_WITNESSES)


@inline
def call_for_all(
    space: Space, cores: Cores, block: QueryBlock, witnesses: Witnesses, own_core: Vector, c: int
) -> None:
    """Put c in every lane's last slot."""
    shift(block, space.points, c, c + 1)
    d = len(block.offsets)
    for j in range(d):
        offset = broadcast_entry(block.shifted, j) - load(block.offsets, j)
        store(witnesses.offset, NEAR_WITNESSES * d + j, offset)
    larger_core = maximum(own_core, broadcast(cores.measure[c]))
    _settle(space.norm, block, witnesses, NEAR_WITNESSES, larger_core)


@inline
def _settle(norm: int, block: QueryBlock, witnesses: Witnesses, slot: int, core: Vector) -> None:
    d, measure = len(block.offsets), broadcast(0)
    for j in range(d):
        measure = accumulate(norm, measure, load(witnesses.offset, slot * d + j))
    store(witnesses.measure, slot, measure)
    store(witnesses.reach, slot, add_margin(block, maximum(measure, core)))


@inline
def face_box(
    space: Space, tree: KDTree, block: QueryBlock, witnesses: Witnesses, node: int
) -> Vector:
    """Put a node's box under test. Return its *extent*: at least the measure to its far corner."""
    shift(block, tree.corners, 2 * node, 2 * node + 2)
    d, extent = len(block.offsets), broadcast(0)
    for j in range(d):
        own = load(block.offsets, j)
        low = broadcast_entry(block.shifted, j) - own
        high = broadcast_entry(block.shifted, d + j) - own
        store(witnesses.sides, 2 * j, low)
        store(witnesses.sides, 2 * j + 1, high)
        farthest = maximum(absolute(low), absolute(high)) + absolute(own)
        extent = accumulate(space.norm, extent, farthest)
    return extent


@inline
def drop_shadowed(
    norm: int, witnesses: Witnesses, first: int, slots: int, gap: Vector, extent: Vector
) -> Vector:
    """The lanes' gaps to the box under test, made infinite where one witness's shadow covers it."""
    d = len(witnesses.sides) // 2
    # No sum in an advantage is above three extents, so this is twice its rounding error at least.
    error = multiply_add(extent, broadcast((d + 8) * 2.0**-21), broadcast(2.0**-100))
    for slot in range(first, first + slots):
        advantage = _advantage(norm, witnesses, slot, d, gap)
        shadowed = where_less(error, advantage, broadcast(np.inf), gap)
        gap = where_less(load(witnesses.reach, slot), gap, shadowed, gap)
        if not gap <= broadcast(MAX_RDIST):
            break
    return gap


@inline
def _advantage(norm: int, witnesses: Witnesses, slot: int, d: int, gap: Vector) -> Vector:
    """How much less than from b the box measures from the witness, at its worst corner.

    In each coordinate the worst side is the one that the witness points away from.
    """
    total = broadcast(MAX_RDIST if norm == L_MAX else 0)
    for j in range(d):
        offset = load(witnesses.offset, slot * d + j)
        low, high = load(witnesses.sides, 2 * j), load(witnesses.sides, 2 * j + 1)
        worst = where_less(offset, broadcast(0), high, low)
        if norm == L_MAX:
            # Each coordinate must be nearer to the witness than to b, or than the box is to b.
            farthest = maximum(absolute(low - offset), absolute(high - offset))
            nearer = absolute(worst) - absolute(worst - offset)
            total = minimum(total, maximum(nearer, gap - farthest))
        elif norm == L1:
            total = total + (absolute(worst) - absolute(worst - offset))
        else:
            total = multiply_add(offset, worst, total)
    return total if norm != L2 else total + total - load(witnesses.measure, slot)


# MERGED builders.far_witnesses:
# The choice of a witness against a distant node, among the locations that a packet has met.
#
# A location at the rim of its cluster has no neighbour on the outer side, so its neighbours shadow
# nothing there. But the cluster's farthest point in that direction shadows it for nearly everyone.
# Any choice is exact; a good one saves tabulating a whole distant cluster.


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


def new_hints(space: Space, tree: KDTree) -> Hints:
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
    space: Space, tree: KDTree, table: Any, hints: Hints, rows: int, node: int, gap: Vector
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
    space: Space, tree: KDTree, table: Any, hints: Hints, rows: int, node: int, gap: Vector
) -> int:
    """Of the tabled locations that every lane reaches before the node; -1 if there is none."""
    for j in range(len(hints.centre)):
        hints.centre[j] = 0.5 * (tree.corners[2 * node, j] + tree.corners[2 * node + 1, j])
    nearest, least = -1, np.inf
    for row in range(1, rows):
        if (load(table.reach, row) < gap) == ALL_LANES:
            square = fast_squared_euclidean(space.points[table.location[row]], hints.centre)
            if square < least:
                nearest, least = table.location[row], square
    return nearest
