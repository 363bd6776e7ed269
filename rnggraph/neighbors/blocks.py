"""Query blocks: sixteen nearby locations, one in each SIMD lane, that are searched for together.

A query block computes reduced distances in float32. It first subtracts an origin, which is a
location nearby, so that data far from zero loses no precision. Where the space has quantised
coordinates (quantised.py) that are precise enough for the block, it uses those instead, which is
quicker. Either way the values only ever rule pairs out, and only when they exceed a bound by the
error margin of `add_margin`.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    absolute,
    broadcast,
    broadcast_entry,
    count_lanes,
    integer_rdists,
    load,
    maximum,
    minimum,
    multiply_add,
    prevent_unrolling,
    smallest,
    store,
    subtract_to_float32,
    vector_table,
    where_less,
)
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, leaves_in_order
from rnggraph.neighbors.metrics import L1, L2, L_MAX

# A block uses quantised coordinates if most of its members are this many rounding errors apart.
_QUANTISED_SPREAD = 64

UNSPLIT_SIZE = 16 * LEAF_SIZE
"""A quantised block visits all of a node this small, as testing its children takes as long."""

SMALLEST_MARGIN = 2.0**-100
"""The part of every float32 error margin that covers underflow."""

MAX_RDIST = np.float32(1e38)
"""Larger than any reduced distance. Infinity is larger still, and marks a query that is pruned."""


class QueryBlock(NamedTuple):
    """Sixteen queries in d dimensions, and working memory.

    Attributes:
        members: (WIDTH,) the location in each lane.
        offsets: (d, WIDTH) their coordinates minus the origin.
        quantised: (ceil(d / 2) + 1, WIDTH) their rows of `Quantised.pairs`. The last row is -1 if
            the block does not use them.
        margin: (4, WIDTH) two pairs of a factor and a term, which `add_margin` applies.
        origin: (LEAF_SIZE * d,) the origin, repeated so that one loop subtracts it from a leaf.
        shifted: (LEAF_SIZE * d,) the leaf or the box corners last loaded, minus the origin.
    """

    members: Indices
    offsets: Floats32
    quantised: Indices
    margin: Floats32
    origin: Floats
    shifted: Floats32


class Stack(NamedTuple):
    """The nodes that a depth-first traversal has yet to visit.

    Attributes:
        node: (depth + 2,) the nodes.
        min_rdist: (depth + 2, WIDTH) each query's minimum reduced distance to the node's box, or
            infinity if that query can skip the node.
    """

    node: Indices
    min_rdist: Floats32


def new_block(space: Space) -> QueryBlock:
    """Memory for one query block at a time."""
    dimensions = space.points.shape[1]
    return QueryBlock(
        np.zeros(WIDTH, np.int32),
        vector_table(dimensions),
        vector_table(space.quantised.pairs.shape[1]).view(np.int32),
        vector_table(4),
        np.zeros(LEAF_SIZE * dimensions),
        np.zeros(LEAF_SIZE * dimensions, np.float32),
    )


def new_stack(tree: KDTree) -> Stack:
    """Memory for one traversal at a time."""
    return Stack(np.zeros(tree.depth + 2, np.int32), vector_table(tree.depth + 2))


def block_batches(space: Space, tree: KDTree) -> list[Indices]:
    """All locations in order, as batches of query blocks. A batch is the share of one task.

    Each row of a batch is one block: its first location, and one past its last.
    """
    starts = tree.start[leaves_in_order(tree)]
    return _in_batches(space, _blocks_within(starts, len(space.points)))


def member_batches(space: Space, tree: KDTree, locations: Counts) -> list[Indices]:
    """Some locations, in rising order, as batches in the form of `members_of`."""
    size, inner = tree.stop - tree.start, np.flatnonzero(tree.left >= 0)
    # No block spans the two children of a large node, which may be far apart.
    borders = np.sort(tree.stop[tree.left[inner[size[inner] > UNSPLIT_SIZE]]])
    blocks = _blocks_within(np.append(0, locations.searchsorted(borders)), len(locations))
    return _in_batches(space, locations[members_of(blocks)].astype(np.int32))


def packed_batches(chosen: Flags) -> list[Indices]:
    """The same for a few scattered locations. Full blocks are then quicker than compact ones."""
    locations = np.flatnonzero(chosen).astype(np.int32)
    blocks = locations[members_of(_blocks_within(np.zeros(1, np.int32), len(locations)))]
    size = min(max(len(blocks) // 64, 4), 32)
    return [blocks[first : first + size] for first in range(0, len(blocks), size)]


def members_of(batch: Indices) -> Indices:
    """A batch as the (blocks, WIDTH) locations in its lanes. Spare lanes repeat the last."""
    return np.minimum(batch[:, :1] + np.arange(WIDTH, dtype=np.int32), batch[:, 1:] - 1)


def count_members(batch: Indices) -> int:
    """How many locations a batch in the form of `members_of` holds."""
    return len(batch) + int(np.count_nonzero(np.diff(batch)))


@inline
def lanes_used(members: Indices) -> int:
    """How many of one block's lanes are not spare."""
    used = WIDTH
    while used > 1 and members[used - 1] == members[used - 2]:
        used -= 1
    return used


def _blocks_within(starts: Indices, count: int) -> Indices:
    """Cut `range(count)` at each of `starts`, and then into ranges of at most WIDTH."""
    blocks = -(-np.diff(starts, append=count) // WIDTH)
    first = np.repeat(starts - WIDTH * (blocks.cumsum() - blocks), blocks)
    first += WIDTH * np.arange(len(first))
    return np.column_stack([first, np.append(first, count)[1:]]).astype(np.int32)


def _in_batches(space: Space, blocks: Indices) -> list[Indices]:
    size = max(16, min(max(32, 512 // space.points.shape[1]), len(blocks) // 64))
    return [blocks[first : first + size] for first in range(0, len(blocks), size)]


@subroutine
def load_block(space: Space, block: QueryBlock, start: int, stop: int) -> None:
    """Make a range of locations the block's queries."""
    for lane in range(WIDTH):  # Spare lanes repeat the last.
        block.members[lane] = min(start + lane, stop - 1)
    load_members(space, block, 0.0)


@inline
def load_members(space: Space, block: QueryBlock, radius: float) -> None:
    """Prepare a block whose `members` are set, with the middle one as the origin.

    `radius` is the reduced distance that the search will reach at least, or 0 if that is unknown.
    """
    set_origin(space, block, block.members[WIDTH // 2])
    set_offsets(space, block, radius)


@subroutine
def set_origin(space: Space, block: QueryBlock, location: int) -> None:
    """Make this location the origin."""
    origin = space.points[location]
    for copy in range(LEAF_SIZE):
        for j in range(len(origin)):
            block.origin[copy * len(origin) + j] = origin[j]


@subroutine
def set_offsets(space: Space, block: QueryBlock, radius: float) -> None:
    """Compute the members' offsets from the origin, and their error margins.

    Lemma 5 in docs/algorithm.md derives the constants.
    """
    origin, dimensions, (pairs, _, error) = block.origin, len(block.offsets), space.quantised
    to_origin = to_first = broadcast(0)
    for j in range(dimensions):
        for lane in range(WIDTH):
            block.offsets[j, lane] = space.points[block.members[lane], j] - origin[j]
        offsets = load(block.offsets, j)
        to_origin = accumulate(space.norm, to_origin, offsets)
        to_first = accumulate(space.norm, to_first, offsets - broadcast(block.offsets[j, 0]))
    farthest = broadcast(0) - smallest(broadcast(0) - to_origin)
    factor = 1 + 2.0**-15 + (dimensions + 8) * 2.0**-22
    relative = 2.0**-26 if space.norm == L2 else 2.0**-20
    term = multiply_add(farthest, broadcast(relative), broadcast(SMALLEST_MARGIN))

    spread_out = broadcast((_QUANTISED_SPREAD * error) ** 2) < to_first + broadcast(radius)
    quantised = len(pairs) > 0 and count_lanes(spread_out) >= WIDTH // 2
    block.quantised[-1, 0] = -1
    for lane in range(WIDTH if quantised else 0):
        for j in range(len(block.quantised)):
            block.quantised[j, lane] = pairs[block.members[lane], j]
    for row, t in ((0, 2.0**-5), (2, 2.0**-11)):
        # (x + 4e)^2 <= (1 + t) x^2 + (1 + 1/t) 16e^2 for any t. One suits small x, and one large.
        growth, extra = (1 + t, (1 + 1 / t) * 16 * error**2) if quantised else (1.0, 0.0)
        store(block.margin, row, broadcast(factor * growth))
        store(block.margin, row + 1, (term + broadcast(extra)) * broadcast(factor * growth))


@inline
def is_quantised(block: QueryBlock) -> bool:
    """Whether the block's reduced distances to locations come from `Space.quantised`."""
    return bool(block.quantised[-1, 0] >= 0)


@inline
def add_margin(block: QueryBlock, rdist: Vector) -> Vector:
    """Raise a block's reduced distance by more than rounding can change it.

    A pair whose value is above the result is certainly farther apart, in float64, than any pair
    whose value is at most `rdist`.
    """
    near = multiply_add(rdist, load(block.margin, 0), load(block.margin, 1))
    return minimum(near, multiply_add(rdist, load(block.margin, 2), load(block.margin, 3)))


@inline
def accumulate(norm: int, rdist: Vector, difference: Vector) -> Vector:
    """Add one coordinate's difference to the reduced distance in each lane."""
    if norm == L_MAX:
        return maximum(rdist, absolute(difference))
    if norm == L1:
        return rdist + absolute(difference)
    return multiply_add(difference, difference, rdist)


@inline
def shift(block: QueryBlock, points: Floats, start: int, stop: int) -> None:
    """Put a range of points or box corners, minus the origin, into `block.shifted`."""
    d = points.shape[1]
    subtract_to_float32(block.shifted, points, start * d, stop * d, block.origin)


@inline
def leaf_rdists(
    space: Space, block: QueryBlock, start: int, stop: int, table: Floats32, row: int
) -> Vector:
    """Write the reduced distances to a leaf's locations into the rows of `table` from `row` on.

    Up to seven more rows are overwritten. Return a lower bound on each query's values.
    """
    if is_quantised(block):
        return quantised_rdists(space, block.quantised, start, stop, table, row)
    shift(block, space.points, start, stop)
    shifted_rdists(space.norm, block.offsets, block.shifted, stop - start, table, row)
    return broadcast(0)


@inline
def quantised_rdists(
    space: Space, queries: Indices, start: int, stop: int, table: Floats32, row: int
) -> Vector:
    """The same from quantised coordinates, for a range of any length."""
    pairs, step, _ = space.quantised
    return integer_rdists(table, row, queries, pairs, start, stop, len(queries) - 1, step * step)


@inline
def shifted_rdists(
    norm: int, offsets: Floats32, shifted: Floats32, count: int, table: Floats32, row: int
) -> None:
    """The same in float32, for `count` points that are shifted already."""
    # With the norm as a constant, each copy of the loop is compiled without a branch.
    if norm == L_MAX:
        _shifted_rdists(L_MAX, offsets, shifted, count, table, row)
    elif norm == L1:
        _shifted_rdists(L1, offsets, shifted, count, table, row)
    else:
        _shifted_rdists(L2, offsets, shifted, count, table, row)


@inline
def _shifted_rdists(
    norm: int, offsets: Floats32, shifted: Floats32, count: int, table: Floats32, row: int
) -> None:
    """Four points at a time, because each addition to a single sum would wait for the last."""
    d = len(offsets)
    for i in range(0, count, 4):
        first = second = third = fourth = broadcast(0)
        for j in range(d):
            prevent_unrolling()
            query = load(offsets, j)
            first = accumulate(norm, first, query - broadcast_entry(shifted, i * d + j))
            second = accumulate(norm, second, query - broadcast_entry(shifted, (i + 1) * d + j))
            third = accumulate(norm, third, query - broadcast_entry(shifted, (i + 2) * d + j))
            fourth = accumulate(norm, fourth, query - broadcast_entry(shifted, (i + 3) * d + j))
        store(table, row + i, first)
        store(table, row + i + 1, second)
        store(table, row + i + 2, third)
        store(table, row + i + 3, fourth)


@inline
def min_rdists_to_children(
    space: Space, tree: KDTree, block: QueryBlock, left: int
) -> tuple[Vector, Vector]:
    """Each query's minimum reduced distance to the boxes of two sibling nodes.

    Rounding is monotone, so no location in a box has a smaller float32 value than the box.
    """
    shift(block, tree.corners, 2 * left, 2 * left + 4)
    d, sides = len(block.offsets), block.shifted
    first = second = broadcast(0)
    for j in range(d):
        query = load(block.offsets, j)
        first = accumulate(space.norm, first, _outside(query, sides, j, d + j))
        second = accumulate(space.norm, second, _outside(query, sides, 2 * d + j, 3 * d + j))
    return first, second


@inline
def _outside(query: Vector, sides: Floats32, low: int, high: int) -> Vector:
    """How far a coordinate lies outside the interval from `sides[low]` to `sides[high]`."""
    nearest = minimum(maximum(query, broadcast_entry(sides, low)), broadcast_entry(sides, high))
    return query - nearest


@inline
def push_root(stack: Stack) -> int:
    """Start a traversal; return the height of the stack."""
    stack.node[0] = 0
    store(stack.min_rdist, 0, broadcast(0))
    return 1


@inline
def push_children(
    stack: Stack, top: int, left: int, min_rdists: tuple[Vector, Vector], bound: Vector
) -> int:
    """Push two siblings, with the one that is nearer to most queries on top; return the height.

    A query skips a node that is farther than its `bound`. A node that all skip is not pushed.
    """
    first = where_less(bound, min_rdists[0], broadcast(np.inf), min_rdists[0])
    second = where_less(bound, min_rdists[1], broadcast(np.inf), min_rdists[1])
    first_is_nearer = count_lanes(first < second) >= count_lanes(second < first)
    stack.node[top] = left + first_is_nearer
    store(stack.min_rdist, top, second if first_is_nearer else first)
    top += (load(stack.min_rdist, top) <= bound) != 0
    stack.node[top] = left + 1 - first_is_nearer
    store(stack.min_rdist, top, first if first_is_nearer else second)
    return int(top + ((load(stack.min_rdist, top) <= bound) != 0))
