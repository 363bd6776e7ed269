"""The mutual reachability table of a query block, and the candidate edges that it leaves.

The table holds `mrd(b, x)` for each query b and each location x that the search has visited. Only
an x whose core distance is at most b's can be the *far end* of one of b's edges. If a location near
such an x has a lower value than x, it lies in the lune of (b, x) (Lemma 3). So only local minima of
the table can be edges, and testing for one takes a few look-ups and no distance.

All values are float32 reduced distances.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    broadcast,
    count_lanes,
    extract,
    load,
    maximum,
    minimum,
    store,
    vector_table,
)
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    add_margin,
    leaf_rdists,
    load_block,
    new_block,
)
from rnggraph.neighbors.distances import Space, to_rdists
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree
from rnggraph.neighbors.lists import Neighbours

_NEIGHBOURS_PER_PASS = 8


class ReachabilityTable(NamedTuple):
    """A row for each visited location. Row 0 is infinite, and stands for all other locations.

    Attributes:
        location: (rows,) the location in each row.
        mrd: (rows, WIDTH) its mutual reachability from each query.
        row_of: (L,) each location's row.
        far_end: A list of the locations that may still have an edge with some query.
        mask: For each of those, a bit for each query that it may have an edge with.
    """

    location: Indices
    mrd: Floats32
    row_of: Indices
    far_end: Indices
    mask: Indices


class Radii(NamedTuple):
    """Three (L,) reduced distances from each location.

    Attributes:
        core: Its core distance.
        last_neighbour: The distance to the last entry of its neighbour list.
        leaf: An upper bound on the distance to any location in its leaf.
    """

    core: Floats32
    last_neighbour: Floats32
    leaf: Floats32


def new_table(mrd: Floats32) -> ReachabilityTable:
    """An empty table that keeps its values in the given array."""
    location, far_end, mask = np.empty((3, len(mrd)), np.int32)
    mrd[0] = np.inf
    return ReachabilityTable(location, mrd, np.zeros(len(mrd), np.int32), far_end, mask)


def find_radii(space: Space, tree: KDTree, neighbours: Neighbours, core: Floats32) -> Radii:
    """`core` is the core distances for kmax, as reduced distances."""
    last_neighbour = to_rdists(space, neighbours.distance[:, -1].copy())
    leaf = _leaf_radii(space, tree, new_block(space), vector_table(LEAF_SIZE))
    return Radii(core, last_neighbour, leaf)


@kernel
def _leaf_radii(space: Space, tree: KDTree, block: QueryBlock, rdists: Floats32) -> Floats32:
    radii = np.empty(len(space.points), np.float32)
    for node in range(len(tree.left)):
        if tree.left[node] >= 0:
            continue
        start, stop = tree.start[node], tree.stop[node]
        for first in range(start, stop, WIDTH):
            load_block(space, block, first, stop)
            leaf_rdists(space, block, start, stop, rdists, 0)
            farthest = broadcast(0)
            for row in range(stop - start):
                farthest = maximum(farthest, load(rdists, row))
            for lane in range(WIDTH):
                radii[block.members[lane]] = extract(add_margin(block, farthest), lane)
    return radii


@inline
def add_leaf(
    radii: Radii,
    block: QueryBlock,
    table: ReachabilityTable,
    leaf: tuple[int, int],
    sizes: tuple[int, int],
    query_core: Vector,
    bound: Vector,
) -> tuple[int, Vector]:
    """Add a leaf, whose reduced distances have just been written after the table's last row.

    `leaf` is its range of locations, and `sizes` is the table's numbers of rows and of far ends.
    No query needs an edge above its `bound`. Return the new number of far ends, and the lowest
    value in the leaf for each query.
    """
    # Unsigned indices spare numba's test for a negative one.
    start, stop, core = np.uint64(leaf[0]), np.uint64(leaf[1]), radii.core
    first_row, first_far_end = np.uint64(sizes[0]), np.uint64(sizes[1])
    lowest = broadcast(MAX_RDIST)
    for i in range(stop - start):
        x, row = start + i, first_row + i
        rdist = load(table.mrd, row)
        # A pair that is within the query's core distance is a k-NN edge already.
        may_be_long = query_core <= add_margin(block, rdist)
        mrd = maximum(maximum(rdist, broadcast(core[x])), query_core)
        lowest = minimum(lowest, mrd)
        store(table.mrd, row, mrd)
        table.location[row], table.row_of[x] = x, row
        # A pair is found from its end with the larger core distance.
        table.mask[first_far_end + i] = may_be_long & (broadcast(core[x]) <= query_core)
    count = sizes[1]
    for i in range(stop - start):
        # Lemma 3, for the location with the lowest value in the leaf.
        limit = add_margin(block, maximum(lowest, broadcast(radii.leaf[start + i])))
        mask = load(table.mrd, first_row + i) <= minimum(bound, limit)
        mask &= table.mask[first_far_end + i]
        table.far_end[np.uint64(count)], table.mask[np.uint64(count)] = start + i, mask
        count += mask != 0
    return count, lowest


@subroutine
def keep_local_minima(
    radii: Radii, lists: Indices, block: QueryBlock, table: ReachabilityTable, count: int
) -> tuple[int, int]:
    """Apply Lemma 3 to the neighbours of `count` far ends; count the far ends and pairs left.

    No branch depends on a look-up, so the processor can wait for many of them at once.
    """
    for position in range(lists.shape[1] - _NEIGHBOURS_PER_PASS, -1, -_NEIGHBOURS_PER_PASS):
        for i in range(count):
            x, lowest = np.uint32(table.far_end[i]), broadcast(MAX_RDIST)
            for j in range(_NEIGHBOURS_PER_PASS):
                neighbour = np.uint32(lists[x, np.uint64(position + j)])
                lowest = minimum(lowest, load(table.mrd, table.row_of[neighbour]))
            limit = add_margin(block, maximum(lowest, broadcast(radii.last_neighbour[x])))
            table.mask[i] &= load(table.mrd, table.row_of[x]) <= limit
        kept = 0
        for i in range(count):
            mask = table.mask[i]
            table.far_end[np.uint64(kept)], table.mask[np.uint64(kept)] = table.far_end[i], mask
            kept += mask != 0
        count = kept
    pairs = 0
    for i in range(count):
        pairs += count_lanes(table.mask[i])
    return count, pairs


@inline
def clear_rows(table: ReachabilityTable, rows: int) -> None:
    """Empty a table of this many rows."""
    for row in range(1, rows):
        table.row_of[np.uint32(table.location[row])] = 0
