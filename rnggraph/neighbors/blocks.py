"""Sixteen locations, one to a lane, that walk the tree together.

A packet measures in float32, from an origin at one of its own locations, so that a large offset
costs no precision. Its measures only ever rule things out, and `surely_above` says when they may.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    absolute,
    broadcast,
    broadcast_entry,
    count_lanes,
    extract,
    load,
    maximum,
    minimum,
    multiply_add,
    prevent_unrolling,
    store,
    subtract_to_float32,
    where_less,
)
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, leaves_in_order
from rnggraph.neighbors.metrics import L1, L2, L_MAX

MAX_RDIST = np.float32(1e38)
"""Above every measure. A lane that needs nothing from a node has an infinite gap to it."""


class QueryBlock(NamedTuple):
    """A packet's locations, and its working memory.

    Attributes:
        members: (WIDTH,) the location in each lane.
        offsets: (d, WIDTH) their coordinates, less the origin.
        margin: (2, WIDTH) the factor and the term of `surely_above`.
        origin: (LEAF_SIZE * d,) the origin over and over, to subtract from a leaf in one loop.
        shifted: (LEAF_SIZE * d,) the leaf or the boxes last looked at, less the origin.
    """

    members: Indices
    offsets: Floats32
    margin: Floats32
    origin: Floats
    shifted: Floats32


class Stack(NamedTuple):
    """The nodes that a walk has yet to visit, each with every lane's gap to its box."""

    node: Indices
    min_rdist: Floats32


def vector_table(rows: int) -> Floats32:
    """An uninitialised (rows, WIDTH) table whose rows are cache lines."""
    memory = np.empty((rows + 1) * WIDTH, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def new_block(space: Space) -> QueryBlock:
    """Memory for one packet at a time."""
    dimensions = space.points.shape[1]
    return QueryBlock(
        np.zeros(WIDTH, np.int32),
        vector_table(dimensions),
        vector_table(2),
        np.zeros(LEAF_SIZE * dimensions),
        np.zeros(LEAF_SIZE * dimensions, np.float32),
    )


def new_stack(tree: KDTree) -> Stack:
    """Memory for one walk at a time."""
    return Stack(np.zeros(tree.depth + 2, np.int32), vector_table(tree.depth + 2))


def block_batches(space: Space, tree: KDTree) -> list[Indices]:
    """Every location once, as packets (start, stop, leaf), in batches for the threads."""
    leaves = leaves_in_order(tree)
    start, stop = tree.start[leaves], tree.stop[leaves]
    middle = np.minimum(start + WIDTH, stop)
    ranges = np.column_stack([start, middle, leaves, middle, stop, leaves]).reshape(-1, 3)
    ranges = ranges[ranges[:, 0] < ranges[:, 1]]
    size = max(16, min(max(32, 512 // space.points.shape[1]), len(ranges) // 64))
    return [ranges[first : first + size] for first in range(0, len(ranges), size)]


def leaf_spans(space: Space, tree: KDTree) -> Floats32:
    """(L,) at least the measure from each location to the farthest in its leaf."""
    return _leaf_spans(space, tree, new_block(space), vector_table(LEAF_SIZE))


@kernel
def _leaf_spans(space: Space, tree: KDTree, block: QueryBlock, table: Floats32) -> Floats32:
    spans = np.empty(len(space.points), np.float32)
    for leaf in range(len(tree.left)):
        start, stop = tree.start[leaf], tree.stop[leaf]
        for first in range(start, stop if tree.left[leaf] < 0 else start, WIDTH):
            load_block(space, block, first, stop)
            leaf_rdists(space, block, start, stop, table, 0)
            farthest = broadcast(0)
            for row in range(stop - start):
                farthest = maximum(farthest, load(table, row))
            for lane in range(WIDTH):
                spans[block.members[lane]] = extract(add_margin(block, farthest), lane)
    return spans


@subroutine
def load_block(space: Space, block: QueryBlock, start: int, stop: int) -> None:
    """Put a range of locations in the packet, ready to measure."""
    list_range(block, start, stop)
    place_near(space, block)


@inline
def list_range(block: QueryBlock, start: int, stop: int) -> None:
    """Make a range of locations the members. Spare lanes repeat the last."""
    for lane in range(WIDTH):
        block.members[lane] = min(start + lane, stop - 1)


@inline
def place_near(space: Space, block: QueryBlock) -> None:
    """Place the members from an origin at one of them."""
    set_origin(space, block, block.members[WIDTH // 2])
    place(space, block)


@subroutine
def set_origin(space: Space, block: QueryBlock, location: int) -> None:
    """Measure from this location."""
    origin = space.points[location]
    for copy in range(LEAF_SIZE):
        for j in range(len(origin)):
            block.origin[copy * len(origin) + j] = origin[j]


@subroutine
def place(space: Space, block: QueryBlock) -> None:
    """Work out the offsets and margins of the packet's members.

    Rounding moves a member at r from the origin by 2^-24 r, and a point at D from that member by
    2^-24 (r + D). So two lengths err by 2^-22 r between them, and by a share that grows with d.
    For squares, (D + e)^2 <= D^2 (1 + 2^-16) + e^2 (1 + 2^16). Each constant below is at least
    twice what these need, and the last term covers underflow.
    """
    origin, dimensions = block.origin, len(block.offsets)
    radius = broadcast(0)
    for j in range(dimensions):
        for lane in range(WIDTH):
            block.offsets[j, lane] = space.points[block.members[lane], j] - origin[j]
        radius = accumulate(space.norm, radius, load(block.offsets, j))
    share = 2.0**-20 if space.norm != L2 else 2.0**-26
    store(block.margin, 0, broadcast(1 + 2.0**-15 + (dimensions + 8) * 2.0**-22))
    store(block.margin, 1, multiply_add(radius, broadcast(share), broadcast(2.0**-100)))


@inline
def add_margin(block: QueryBlock, measure: Vector) -> Vector:
    """A pair that measures above this is truly farther apart than any with at most `measure`."""
    return multiply_add(measure, load(block.margin, 0), load(block.margin, 1))


@inline
def accumulate(norm: int, measure: Vector, difference: Vector) -> Vector:
    """Add one coordinate's difference to a measure."""
    if norm == L_MAX:
        return maximum(measure, absolute(difference))
    if norm == L1:
        return measure + absolute(difference)
    return multiply_add(difference, difference, measure)


@inline
def shift(block: QueryBlock, points: Floats, start: int, stop: int) -> None:
    """Bring a range of points, or of boxes' corners, into `packet.shifted`."""
    d = points.shape[1]
    subtract_to_float32(block.shifted, points, start * d, stop * d, block.origin)


@inline
def leaf_rdists(
    space: Space, block: QueryBlock, start: int, stop: int, table: Floats32, row: int
) -> None:
    """Write each location's measure from every lane into `table`, from `row` on."""
    shift(block, space.points, start, stop)
    measure_shifted(space.norm, block.offsets, block.shifted, stop - start, table, row)


@inline
def measure_shifted(
    norm: int, offsets: Floats32, shifted: Floats32, count: int, table: Floats32, row: int
) -> None:
    """The same for the points last shifted. Up to three rows past the last are overwritten too."""
    # With the metric a constant, each copy of the loop has no branch in it.
    if norm == L_MAX:
        _measure_shifted(L_MAX, offsets, shifted, count, table, row)
    elif norm == L1:
        _measure_shifted(L1, offsets, shifted, count, table, row)
    else:
        _measure_shifted(L2, offsets, shifted, count, table, row)


@inline
def _measure_shifted(
    norm: int, offsets: Floats32, shifted: Floats32, count: int, table: Floats32, row: int
) -> None:
    """Four points at a time, since one sum would wait for its own last step."""
    d = len(offsets)
    for i in range(0, count, 4):
        first = second = third = fourth = broadcast(0)
        for j in range(d):
            prevent_unrolling()
            own = load(offsets, j)
            first = accumulate(norm, first, own - broadcast_entry(shifted, i * d + j))
            second = accumulate(norm, second, own - broadcast_entry(shifted, (i + 1) * d + j))
            third = accumulate(norm, third, own - broadcast_entry(shifted, (i + 2) * d + j))
            fourth = accumulate(norm, fourth, own - broadcast_entry(shifted, (i + 3) * d + j))
        store(table, row + i, first)
        store(table, row + i + 1, second)
        store(table, row + i + 2, third)
        store(table, row + i + 3, fourth)


@inline
def min_rdists_to_children(
    space: Space, tree: KDTree, block: QueryBlock, left: int
) -> tuple[Vector, Vector]:
    """Each lane's measure to two sibling boxes. Rounding is monotone, so none inside has less."""
    shift(block, tree.corners, 2 * left, 2 * left + 4)
    d = len(block.offsets)
    first = second = broadcast(0)
    for j in range(d):
        own = load(block.offsets, j)
        first = accumulate(space.norm, first, _outside(own, block.shifted, j, d + j))
        second = accumulate(space.norm, second, _outside(own, block.shifted, 2 * d + j, 3 * d + j))
    return first, second


@inline
def _outside(own: Vector, sides: Floats32, low: int, high: int) -> Vector:
    return own - minimum(maximum(own, broadcast_entry(sides, low)), broadcast_entry(sides, high))


@inline
def push_root(stack: Stack) -> int:
    """Start a walk; return the height of the stack."""
    stack.node[0] = 0
    store(stack.min_rdist, 0, broadcast(0))
    return 1


@inline
def push_children(
    stack: Stack, top: int, left: int, gaps: tuple[Vector, Vector], bound: Vector
) -> int:
    """Push two siblings, the one that most lanes are nearer to on top; return the new height.

    A lane whose gap is above its `bound` drops out, and a node that no lane needs is not pushed.
    """
    first = where_less(bound, gaps[0], broadcast(np.inf), gaps[0])
    second = where_less(bound, gaps[1], broadcast(np.inf), gaps[1])
    first_is_nearer = count_lanes(first < second) >= count_lanes(second < first)
    stack.node[top] = left + first_is_nearer
    store(stack.min_rdist, top, second if first_is_nearer else first)
    top += (load(stack.min_rdist, top) <= bound) != 0
    stack.node[top] = left + 1 - first_is_nearer
    store(stack.min_rdist, top, first if first_is_nearer else second)
    return int(top + ((load(stack.min_rdist, top) <= bound) != 0))
