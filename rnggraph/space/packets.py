"""Sixteen locations, one to a lane, that walk the tree together.

A packet measures in float32, from an origin at one of its own locations, so that a large offset
costs no precision. Its measures only ever rule things out, and `surely_above` says when they may.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices, Singles
from rnggraph.jit import inline, kernel, step
from rnggraph.space.lanes import (
    WIDTH,
    Lanes,
    count_lanes,
    keep_rolled,
    lane_of,
    load,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    narrow_difference,
    spread,
    spread_entry,
    store,
    where_less,
)
from rnggraph.space.metrics import CHEBYSHEV, EUCLIDEAN, MANHATTAN, Space
from rnggraph.space.tree import LEAF_SIZE, Tree, leaves_in_order

FAR = np.float32(1e38)
"""Above every measure. A lane that needs nothing from a node has an infinite gap to it."""


class Packet(NamedTuple):
    """A packet's locations, and its working memory.

    Attributes:
        members: (WIDTH,) the location in each lane.
        offsets: (d, WIDTH) their coordinates, less the origin.
        margin: (2, WIDTH) the factor and the term of `surely_above`.
        origin: (LEAF_SIZE * d,) the origin over and over, to subtract from a leaf in one loop.
        shifted: (LEAF_SIZE * d,) the leaf or the boxes last looked at, less the origin.
    """

    members: Indices
    offsets: Singles
    margin: Singles
    origin: Floats
    shifted: Singles


class Stack(NamedTuple):
    """The nodes that a walk has yet to visit, each with every lane's gap to its box."""

    node: Indices
    gap: Singles


def lane_table(rows: int) -> Singles:
    """An uninitialised (rows, WIDTH) table whose rows are cache lines."""
    memory = np.empty((rows + 1) * WIDTH, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def new_packet(space: Space) -> Packet:
    """Memory for one packet at a time."""
    dimensions = space.points.shape[1]
    return Packet(
        np.zeros(WIDTH, np.int32),
        lane_table(dimensions),
        lane_table(2),
        np.zeros(LEAF_SIZE * dimensions),
        np.zeros(LEAF_SIZE * dimensions, np.float32),
    )


def new_stack(tree: Tree) -> Stack:
    """Memory for one walk at a time."""
    return Stack(np.zeros(tree.depth + 2, np.int32), lane_table(tree.depth + 2))


def packet_batches(space: Space, tree: Tree) -> list[Indices]:
    """Every location once, as packets (start, stop, leaf), in batches for the threads."""
    leaves = leaves_in_order(tree)
    start, stop = tree.start[leaves], tree.stop[leaves]
    middle = np.minimum(start + WIDTH, stop)
    ranges = np.column_stack([start, middle, leaves, middle, stop, leaves]).reshape(-1, 3)
    ranges = ranges[ranges[:, 0] < ranges[:, 1]]
    size = max(16, min(max(32, 512 // space.points.shape[1]), len(ranges) // 64))
    return [ranges[first : first + size] for first in range(0, len(ranges), size)]


def leaf_spans(space: Space, tree: Tree) -> Singles:
    """(L,) at least the measure from each location to the farthest in its leaf."""
    return _leaf_spans(space, tree, new_packet(space), lane_table(LEAF_SIZE))


@kernel
def _leaf_spans(space: Space, tree: Tree, packet: Packet, table: Singles) -> Singles:
    spans = np.empty(len(space.points), np.float32)
    for leaf in range(len(tree.left)):
        start, stop = tree.start[leaf], tree.stop[leaf]
        for first in range(start, stop if tree.left[leaf] < 0 else start, WIDTH):
            fill_range(space, packet, first, stop)
            measure_leaf(space, packet, start, stop, table, 0)
            farthest = spread(0)
            for row in range(stop - start):
                farthest = maximum(farthest, load(table, row))
            for lane in range(WIDTH):
                spans[packet.members[lane]] = lane_of(surely_above(packet, farthest), lane)
    return spans


@step
def fill_range(space: Space, packet: Packet, start: int, stop: int) -> None:
    """Put a range of locations in the packet, ready to measure."""
    list_range(packet, start, stop)
    place_near(space, packet)


@inline
def list_range(packet: Packet, start: int, stop: int) -> None:
    """Make a range of locations the members. Spare lanes repeat the last."""
    for lane in range(WIDTH):
        packet.members[lane] = min(start + lane, stop - 1)


@inline
def place_near(space: Space, packet: Packet) -> None:
    """Place the members from an origin at one of them."""
    set_origin(space, packet, packet.members[WIDTH // 2])
    place(space, packet)


@step
def set_origin(space: Space, packet: Packet, location: int) -> None:
    """Measure from this location."""
    origin = space.points[location]
    for copy in range(LEAF_SIZE):
        for j in range(len(origin)):
            packet.origin[copy * len(origin) + j] = origin[j]


@step
def place(space: Space, packet: Packet) -> None:
    """Work out the offsets and margins of the packet's members.

    Rounding moves a member at r from the origin by 2^-24 r, and a point at D from that member by
    2^-24 (r + D). So two lengths err by 2^-22 r between them, and by a share that grows with d.
    For squares, (D + e)^2 <= D^2 (1 + 2^-16) + e^2 (1 + 2^16). Each constant below is at least
    twice what these need, and the last term covers underflow.
    """
    origin, dimensions = packet.origin, len(packet.offsets)
    radius = spread(0)
    for j in range(dimensions):
        for lane in range(WIDTH):
            packet.offsets[j, lane] = space.points[packet.members[lane], j] - origin[j]
        radius = accumulate(space.metric, radius, load(packet.offsets, j))
    share = 2.0**-20 if space.metric >= MANHATTAN else 2.0**-26
    store(packet.margin, 0, spread(1 + 2.0**-15 + (dimensions + 8) * 2.0**-22))
    store(packet.margin, 1, multiply_add(radius, spread(share), spread(2.0**-100)))


@inline
def surely_above(packet: Packet, measure: Lanes) -> Lanes:
    """A pair that measures above this is truly farther apart than any with at most `measure`."""
    return multiply_add(measure, load(packet.margin, 0), load(packet.margin, 1))


@inline
def accumulate(metric: int, measure: Lanes, difference: Lanes) -> Lanes:
    """Add one coordinate's difference to a measure."""
    if metric == CHEBYSHEV:
        return maximum(measure, magnitude(difference))
    if metric == MANHATTAN:
        return measure + magnitude(difference)
    return multiply_add(difference, difference, measure)


@inline
def shift(packet: Packet, points: Floats, start: int, stop: int) -> None:
    """Bring a range of points, or of boxes' corners, into `packet.shifted`."""
    d = points.shape[1]
    narrow_difference(packet.shifted, points, start * d, stop * d, packet.origin)


@inline
def measure_leaf(
    space: Space, packet: Packet, start: int, stop: int, table: Singles, row: int
) -> None:
    """Write each location's measure from every lane into `table`, from `row` on."""
    shift(packet, space.points, start, stop)
    measure_shifted(space.metric, packet.offsets, packet.shifted, stop - start, table, row)


@inline
def measure_shifted(
    metric: int, offsets: Singles, shifted: Singles, count: int, table: Singles, row: int
) -> None:
    """The same for the points last shifted. Up to three rows past the last are overwritten too."""
    # With the metric a constant, each copy of the loop has no branch in it.
    if metric == CHEBYSHEV:
        _measure_shifted(CHEBYSHEV, offsets, shifted, count, table, row)
    elif metric == MANHATTAN:
        _measure_shifted(MANHATTAN, offsets, shifted, count, table, row)
    else:
        _measure_shifted(EUCLIDEAN, offsets, shifted, count, table, row)


@inline
def _measure_shifted(
    metric: int, offsets: Singles, shifted: Singles, count: int, table: Singles, row: int
) -> None:
    """Four points at a time, since one sum would wait for its own last step."""
    d = len(offsets)
    for i in range(0, count, 4):
        first = second = third = fourth = spread(0)
        for j in range(d):
            keep_rolled()
            own = load(offsets, j)
            first = accumulate(metric, first, own - spread_entry(shifted, i * d + j))
            second = accumulate(metric, second, own - spread_entry(shifted, (i + 1) * d + j))
            third = accumulate(metric, third, own - spread_entry(shifted, (i + 2) * d + j))
            fourth = accumulate(metric, fourth, own - spread_entry(shifted, (i + 3) * d + j))
        store(table, row + i, first)
        store(table, row + i + 1, second)
        store(table, row + i + 2, third)
        store(table, row + i + 3, fourth)


@inline
def gaps_to_children(space: Space, tree: Tree, packet: Packet, left: int) -> tuple[Lanes, Lanes]:
    """Each lane's measure to two sibling boxes. Rounding is monotone, so none inside has less."""
    shift(packet, tree.corners, 2 * left, 2 * left + 4)
    d = len(packet.offsets)
    first = second = spread(0)
    for j in range(d):
        own = load(packet.offsets, j)
        first = accumulate(space.metric, first, _outside(own, packet.shifted, j, d + j))
        second = accumulate(
            space.metric, second, _outside(own, packet.shifted, 2 * d + j, 3 * d + j)
        )
    return first, second


@inline
def _outside(own: Lanes, sides: Singles, low: int, high: int) -> Lanes:
    return own - minimum(maximum(own, spread_entry(sides, low)), spread_entry(sides, high))


@inline
def push_root(stack: Stack) -> int:
    """Start a walk; return the height of the stack."""
    stack.node[0] = 0
    store(stack.gap, 0, spread(0))
    return 1


@inline
def push_children(
    stack: Stack, top: int, left: int, gaps: tuple[Lanes, Lanes], bound: Lanes
) -> int:
    """Push two siblings, the one that most lanes are nearer to on top; return the new height.

    A lane whose gap is above its `bound` drops out, and a node that no lane needs is not pushed.
    """
    first = where_less(bound, gaps[0], spread(np.inf), gaps[0])
    second = where_less(bound, gaps[1], spread(np.inf), gaps[1])
    first_is_nearer = count_lanes(first < second) >= count_lanes(second < first)
    stack.node[top] = left + first_is_nearer
    store(stack.gap, top, second if first_is_nearer else first)
    top += (load(stack.gap, top) <= bound) != 0
    stack.node[top] = left + 1 - first_is_nearer
    store(stack.gap, top, first if first_is_nearer else second)
    return int(top + ((load(stack.gap, top) <= bound) != 0))
