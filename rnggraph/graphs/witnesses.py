"""Pruning whole nodes of the k-d tree in the search for a query's long edges.

A query b looks only for far ends x whose core distance is at most its own. Any other location c is
a *witness* against (b, x), which means that it lies in their lune, if x is nearer to c than to b,
and farther from b than `mrd(b, c)` (Lemma 2). Those x are the *pruning region* of c. If that region
contains a node's whole box, b can skip the node.

Each query has its nearest neighbours as witnesses. A query at the edge of its cluster has no
neighbour on the outer side, so the whole block also shares one *distant* witness, chosen for the
node that is being tested.
"""

from typing import NamedTuple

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
    vector_table,
    where_less,
)
from rnggraph.graphs.lune import Cores
from rnggraph.graphs.reachability_table import ReachabilityTable
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    SMALLEST_MARGIN,
    QueryBlock,
    accumulate,
    add_margin,
    shift,
)
from rnggraph.neighbors.distances import Space, fast_squared_euclidean
from rnggraph.neighbors.kdtree import KDTree
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.metrics import L1, L2, L_MAX

NEAR_WITNESSES = 15
"""How many of a query's neighbours are its witnesses. The slot after them is the distant one's."""

_WITNESSES_TRIED = 512  # A distant witness is the best of a sample of about this size.


class Witnesses(NamedTuple):
    """The witnesses of a query block, and the box that they are tested against.

    Attributes:
        offset: (slots * d, WIDTH) each witness's coordinates minus its query's.
        rdist: (slots, WIDTH) its reduced distance from the query. The first is -1 until loaded.
        mrd: (slots, WIDTH) an upper bound on its mutual reachability from the query, also reduced.
        sides: (2 * d, WIDTH) the box's low and high side in each coordinate, minus the query's.
    """

    offset: Floats32
    rdist: Floats32
    mrd: Floats32
    sides: Floats32


class WitnessCache(NamedTuple):
    """Distant witnesses chosen earlier. A choice takes a pass over the table, so it is reused.

    Attributes:
        witness: (nodes,) the location last chosen for each node, or -1.
        chosen_near: (nodes,) the first location in the table at that time.
        last: The current block's last choice: the witness, the node's start and stop, and the
            number of rows that the table had.
        centre: (d,) working memory.
    """

    witness: Indices
    chosen_near: Counts
    last: Counts
    centre: Floats


def new_witnesses(space: Space) -> Witnesses:
    """Memory for the witnesses of one query block at a time."""
    d, slots = space.points.shape[1], NEAR_WITNESSES + 1
    return Witnesses(*(vector_table(rows) for rows in (slots * d, slots, slots, 2 * d)))


def new_witness_cache(space: Space, tree: KDTree) -> WitnessCache:
    """An empty cache."""
    nodes, near_nothing = len(tree.left), -len(space.points)
    return WitnessCache(
        np.full(nodes, -1, np.int32),
        np.full(nodes, near_nothing, np.int64),
        np.zeros(4, np.int64),
        np.empty(space.points.shape[1]),
    )


@subroutine
def load_near_witnesses(
    space: Space, neighbours: Neighbours, cores: Cores, block: QueryBlock, witnesses: Witnesses
) -> None:
    """Make each query's nearest neighbours its witnesses, unless that has been done already."""
    if witnesses.rdist[0, 0] >= 0:
        return
    d = len(block.offsets)
    for lane in range(WIDTH):
        b = block.members[lane]
        query, listed = space.points[b], neighbours.location[b]
        for slot in range(NEAR_WITNESSES):
            c = np.uint32(listed[min(slot + 1, len(listed) - 1)])
            for j in range(d):
                witnesses.offset[np.uint64(slot * d + j), lane] = space.points[c, j] - query[j]
            witnesses.mrd[slot, lane] = max(cores.rdist[b], cores.rdist[c])
    for slot in range(NEAR_WITNESSES):
        _set_distances(space.norm, block, witnesses, slot, load(witnesses.mrd, slot))


@inline
def load_distant_witness(
    space: Space, cores: Cores, block: QueryBlock, witnesses: Witnesses, query_core: Vector, c: int
) -> None:
    """Put location c in the last slot of every query."""
    shift(block, space.points, c, c + 1)
    d = len(block.offsets)
    for j in range(d):
        offset = broadcast_entry(block.shifted, j) - load(block.offsets, j)
        store(witnesses.offset, NEAR_WITNESSES * d + j, offset)
    larger_core = maximum(query_core, broadcast(cores.rdist[c]))
    _set_distances(space.norm, block, witnesses, NEAR_WITNESSES, larger_core)


@inline
def _set_distances(
    norm: int, block: QueryBlock, witnesses: Witnesses, slot: int, larger_core: Vector
) -> None:
    d, rdist = len(block.offsets), broadcast(0)
    for j in range(d):
        rdist = accumulate(norm, rdist, load(witnesses.offset, slot * d + j))
    store(witnesses.rdist, slot, rdist)
    store(witnesses.mrd, slot, add_margin(block, maximum(rdist, larger_core)))


@inline
def load_box(
    space: Space, tree: KDTree, block: QueryBlock, witnesses: Witnesses, node: int
) -> Vector:
    """Load a node's box. Return an upper bound on each query's maximum reduced distance to it."""
    shift(block, tree.corners, 2 * node, 2 * node + 2)
    d, max_rdist = len(block.offsets), broadcast(0)
    for j in range(d):
        query = load(block.offsets, j)
        low = broadcast_entry(block.shifted, j) - query
        high = broadcast_entry(block.shifted, d + j) - query
        store(witnesses.sides, 2 * j, low)
        store(witnesses.sides, 2 * j + 1, high)
        # With the query's offset added, this also bounds the numbers that were rounded.
        farthest = maximum(absolute(low), absolute(high)) + absolute(query)
        max_rdist = accumulate(space.norm, max_rdist, farthest)
    return max_rdist


@subroutine
def prune_box(
    norm: int, witnesses: Witnesses, first: int, slots: int, min_rdist: Vector, max_rdist: Vector
) -> Vector:
    """Test the loaded box against some slots' pruning regions.

    Return `min_rdist`, made infinite for each query that can skip the box.
    """
    d = len(witnesses.sides) // 2
    # No sum in `_nearer_by` exceeds three times `max_rdist`, so this is twice its rounding error.
    error = multiply_add(max_rdist, broadcast((d + 8) * 2.0**-21), broadcast(SMALLEST_MARGIN))
    for slot in range(first, first + slots):
        nearer_by = _nearer_by(norm, witnesses, slot, d, min_rdist)
        pruned = where_less(error, nearer_by, broadcast(np.inf), min_rdist)
        min_rdist = where_less(load(witnesses.mrd, slot), min_rdist, pruned, min_rdist)
        if not min_rdist <= broadcast(MAX_RDIST):
            break
    return min_rdist


@inline
def _nearer_by(norm: int, witnesses: Witnesses, slot: int, d: int, min_rdist: Vector) -> Vector:
    """A lower bound on `rdist(b, x) - rdist(c, x)` over the box, for each query b and witness c.

    In each coordinate, the worst side of the box is the low one if c is above b, else the high.
    Under the maximum norm only the sign of the result is meaningful.
    """
    total = broadcast(MAX_RDIST if norm == L_MAX else 0)
    for j in range(d):
        offset = load(witnesses.offset, slot * d + j)
        low, high = load(witnesses.sides, 2 * j), load(witnesses.sides, 2 * j + 1)
        worst = where_less(offset, broadcast(0), high, low)
        if norm == L_MAX:
            # Each coordinate must be nearer to c than to b, or nearer to c than the box is to b.
            farthest = maximum(absolute(low - offset), absolute(high - offset))
            nearer = absolute(worst) - absolute(worst - offset)
            total = minimum(total, maximum(nearer, min_rdist - farthest))
        elif norm == L1:
            total = total + (absolute(worst) - absolute(worst - offset))
        else:
            total = multiply_add(offset, worst, total)
    # |x|^2 - |x - c|^2 = 2 c.x - |c|^2, with b at zero.
    return total + total - load(witnesses.rdist, slot) if norm == L2 else total


@inline
def forget_block(witnesses: Witnesses, cache: WitnessCache) -> None:
    """Start on a new query block."""
    witnesses.rdist[0, 0] = -1
    cache.last[0], cache.last[1], cache.last[2] = -1, 0, 0


@inline
def choose_distant_witness(
    space: Space,
    tree: KDTree,
    table: ReachabilityTable,
    cache: WitnessCache,
    rows: int,
    node: int,
    min_rdist: Vector,
) -> int:
    """A visited location to test a distant node with, or -1. Any choice gives an exact result.

    The last choice is kept for the nodes inside its own node, until the table has doubled, and for
    nodes that are too small to repay a pass over the table.
    """
    start, stop, last = tree.start[node], tree.stop[node], cache.last
    still_good = last[1] <= start < last[2] and rows < 2 * last[3]
    if rows > 1 and not still_good and 32 * (stop - start) >= rows:
        if abs(table.location[1] - cache.chosen_near[node]) > rows // 4:
            cache.witness[node] = _nearest_to_box(space, tree, table, cache, rows, node, min_rdist)
            cache.chosen_near[node] = table.location[1]
        if cache.witness[node] >= 0:
            last[0], last[1], last[2], last[3] = cache.witness[node], start, stop, rows
    return int(last[0])


@inline
def _nearest_to_box(
    space: Space,
    tree: KDTree,
    table: ReachabilityTable,
    cache: WitnessCache,
    rows: int,
    node: int,
    min_rdist: Vector,
) -> int:
    """The location nearest to the box's centre, among those nearer to every query than the box."""
    for j in range(len(cache.centre)):
        cache.centre[j] = 0.5 * (tree.corners[2 * node, j] + tree.corners[2 * node + 1, j])
    nearest, least = -1, np.inf
    for row in range(1, rows, 1 + rows // _WITNESSES_TRIED):
        if (load(table.mrd, row) < min_rdist) == ALL_LANES:
            square = fast_squared_euclidean(space.points[table.location[row]], cache.centre)
            if square < least:
                nearest, least = table.location[row], square
    return nearest
