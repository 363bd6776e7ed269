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
    AHEAD,
    WIDTH,
    Vector,
    broadcast,
    count_lanes,
    extract,
    first_lane,
    load,
    maximum,
    minimum,
    prefetch,
    smallest,
    store,
    store_range,
    vector_table,
)
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    accumulate,
    add_margin,
    leaf_rdists,
    load_block,
    new_block,
)
from rnggraph.neighbors.distances import Space, to_rdists
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.metrics import L2

_NEIGHBOURS_PER_PASS = 8
_CORE_ROW, _MAX_RANK_ROW, _LOWEST_ROW, SPARE_ROW = range(WIDTH, WIDTH + 4)


class ReachabilityTable(NamedTuple):
    """A row for each visited location. Row 0 is infinite, and stands for all other locations.

    Attributes:
        location: (rows,) the location in each row.
        mrd: (rows, WIDTH) its mutual reachability from each query, except that the query's own
            core distance is applied only when a value is used.
        row_of: (L,) each location's row.
        far_end: A list of the locations that may still have an edge with some query.
        mask: For each of those, a bit for each query that it may have an edge with.
        of_lane: Working memory for the far ends of one query.
        per_query: (WIDTH + 4, WIDTH) the mutual reachability between every two queries, then their
            core distances, their `Ranks.highest`, their lowest values so far in `ancestor`, and a
            spare row.
        ancestor: (1,) the largest node around the last leaf that is smaller than its distance
            from the queries, or -1.
    """

    location: Indices
    mrd: Floats32
    row_of: Indices
    far_end: Indices
    mask: Indices
    of_lane: Indices
    per_query: Floats32
    ancestor: Indices


class Ranks(NamedTuple):
    """Which end of a pair searches for it: x can be a far end of b if `of[x] <= highest[b]`.

    For the RNG both are the core distance. Rounding to float32 keeps their order, so no pair is
    lost. A location that does no search of its own has -1 in `of`. `node_min` is at most the lowest
    of `of` in each node of the k-d tree.
    """

    of: Floats32
    highest: Floats32
    node_min: Floats32


class Radii(NamedTuple):
    """Reduced distances within which other locations are known to lie.

    Attributes:
        core: (L,) each location's core distance.
        last_neighbour: (L,) the distance to the last entry of its neighbour list.
        leaf: (L,) an upper bound on the distance to any location in its leaf.
        diagonal: (nodes,) the diagonal of each node's box.
        parent: (nodes,) each node's parent. The root is its own.
    """

    core: Floats32
    last_neighbour: Floats32
    leaf: Floats32
    diagonal: Floats32
    parent: Indices


def new_table(mrd: Floats32) -> ReachabilityTable:
    """An empty table that keeps its values in the given array."""
    location, far_end, mask, of_lane = np.empty((4, len(mrd)), np.int32)
    mrd[0] = np.inf
    row_of, per_query = np.zeros(len(mrd), np.int32), vector_table(WIDTH + 4)
    return ReachabilityTable(
        location, mrd, row_of, far_end, mask, of_lane, per_query, np.empty(1, np.int32)
    )


def find_radii(space: Space, tree: KDTree, neighbours: Neighbours, core: Floats32) -> Radii:
    """`core` is the core distances for kmax, as reduced distances."""
    last_neighbour = to_rdists(space, neighbours.distance[:, -1].copy())
    leaf = _leaf_radii(space, tree, new_block(space), vector_table(LEAF_SIZE))
    sides = tree.corners[1::2] - tree.corners[::2]
    diagonal = np.linalg.norm(sides, space.norm or np.inf, axis=1) ** (2 if space.norm == L2 else 1)
    parent = np.append(0, np.flatnonzero(tree.left >= 0).repeat(2)).astype(np.int32)
    return Radii(core, last_neighbour, leaf, diagonal.astype(np.float32), parent)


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


@subroutine
def start_table(
    norm: int, radii: Radii, ranks: Ranks, block: QueryBlock, table: ReachabilityTable
) -> tuple[Vector, Vector]:
    """Fill in `per_query` for a loaded block. Return its core distances and `Ranks.highest`."""
    for lane, b in enumerate(block.members):
        table.per_query[_CORE_ROW, lane] = radii.core[b]
        table.per_query[_MAX_RANK_ROW, lane] = ranks.highest[b]
    query_core, table.ancestor[0] = load(table.per_query, _CORE_ROW), -1
    for lane in range(WIDTH):
        rdist = broadcast(0)
        for j in range(len(block.offsets)):
            difference = load(block.offsets, j) - broadcast(block.offsets[j, lane])
            rdist = accumulate(norm, rdist, difference)
        store(table.per_query, lane, maximum(rdist, query_core))
    return query_core, load(table.per_query, _MAX_RANK_ROW)


@inline
def add_leaf(
    tree: KDTree,
    radii: Radii,
    ranks: Ranks,
    block: QueryBlock,
    table: ReachabilityTable,
    leaf: int,
    sizes: tuple[int, int],
    bound: Vector,
) -> tuple[int, Vector]:
    """Add a leaf, whose reduced distances have just been written after the table's last row.

    `sizes` is the table's numbers of rows and of far ends. No query needs an edge above its
    `bound`. Return the new number of far ends, and the lowest value in the leaf for each query.
    """
    # Unsigned indices spare numba's test for a negative one.
    start, stop = np.uint64(tree.start[leaf]), np.uint64(tree.stop[leaf])
    first_row, count = np.uint64(sizes[0]), sizes[1]
    store_range(table.location, first_row, start, stop - start)
    store_range(table.row_of, start, first_row, stop - start)
    query_core, least = load(table.per_query, _CORE_ROW), broadcast(MAX_RDIST)
    for i in range(stop - start):
        value = maximum(broadcast(radii.core[start + i]), load(table.mrd, first_row + i))
        store(table.mrd, first_row + i, value)
        least = minimum(least, value)
    lowest = maximum(least, query_core)
    bound = minimum(bound, _limit_in_ancestor(tree, radii, block, table, leaf, lowest))
    if not lowest <= bound:
        return count, lowest

    # Lemma 3, for the location with the lowest value in the leaf. A bit marks each row that passes.
    diagonal, above_lowest = broadcast(radii.diagonal[leaf]), add_margin(block, lowest)
    largest_margin = add_margin(block, diagonal) - diagonal
    max_rank, passed = load(table.per_query, _MAX_RANK_ROW), 0
    for i in range(stop - start):
        limit = maximum(above_lowest, broadcast(radii.leaf[start + i]) + largest_margin)
        in_rank = broadcast(ranks.of[start + i]) <= max_rank
        passed = 2 * passed + (
            in_rank & (load(table.mrd, first_row + i) <= minimum(bound, limit)) != 0
        )

    # A pair that is certainly within the query's core distance is a k-NN edge already.
    may_be_long = query_core - (add_margin(block, query_core) - query_core)
    while passed:
        at, passed = stop - start - np.uint64(1 + first_lane(passed)), passed & passed - 1
        limit = maximum(above_lowest, broadcast(radii.leaf[start + at]) + largest_margin)
        value = load(table.mrd, first_row + at)
        # Lemma 3 with the ends swapped, for the query that is nearest to the far end.
        mrd = maximum(value, query_core)
        least = smallest(mrd)
        to_nearest_query = load(table.per_query, first_lane(mrd <= least))
        limit = minimum(limit, add_margin(block, maximum(least, to_nearest_query)))
        mask = (mrd <= minimum(bound, limit)) & (may_be_long <= value)
        mask &= broadcast(ranks.of[start + at]) <= max_rank
        table.far_end[np.uint64(count)], table.mask[np.uint64(count)] = start + at, mask
        count += mask != 0
    return count, lowest


@inline
def _limit_in_ancestor(
    tree: KDTree,
    radii: Radii,
    block: QueryBlock,
    table: ReachabilityTable,
    leaf: int,
    lowest: Vector,
) -> Vector:
    """Lemma 3, for the lowest value so far in a large node around the leaf: edges are below this.

    So of a whole cluster that is far from the queries, only the few nearest locations are left.
    """
    node = table.ancestor[0]
    if node >= 0 and tree.start[node] <= tree.start[leaf] < tree.stop[node]:
        lowest = minimum(lowest, load(table.per_query, _LOWEST_ROW))
    else:
        node = leaf
        while node and not lowest <= broadcast(radii.diagonal[radii.parent[node]]):
            node = radii.parent[node]
    table.ancestor[0] = node
    store(table.per_query, _LOWEST_ROW, lowest)
    return add_margin(block, maximum(lowest, broadcast(radii.diagonal[node])))


@subroutine
def keep_local_minima(
    radii: Radii,
    lists: Indices,
    block: QueryBlock,
    table: ReachabilityTable,
    first: int,
    count: int,
) -> int:
    """Test the far ends from `first` on against their neighbours, by Lemma 3; count all left.

    No branch depends on a look-up, so the processor can wait for many of them at once.
    """
    query_core, k = load(table.per_query, _CORE_ROW), lists.shape[1]
    for position in range(k - _NEIGHBOURS_PER_PASS, -1, -_NEIGHBOURS_PER_PASS):
        for i in range(np.uint64(first), np.uint64(count)):
            prefetch(lists, table.far_end[i + np.uint64(AHEAD)] * k + position)
            x, lowest = np.uint32(table.far_end[i]), broadcast(MAX_RDIST)
            for j in range(_NEIGHBOURS_PER_PASS):
                neighbour = np.uint32(lists[x, np.uint64(position + j)])
                lowest = minimum(lowest, load(table.mrd, table.row_of[neighbour]))
            lowest = maximum(maximum(lowest, query_core), broadcast(radii.last_neighbour[x]))
            table.mask[i] &= load(table.mrd, table.row_of[x]) <= add_margin(block, lowest)
        count = _drop_unneeded(table, first, count)
    return count


@inline
def count_pairs(table: ReachabilityTable, far_ends: int) -> int:
    """How many pairs of a query and a far end are left."""
    pairs = 0
    for i in range(far_ends):
        pairs += count_lanes(table.mask[i])
    return pairs


@inline
def _drop_unneeded(table: ReachabilityTable, first: int, count: int) -> int:
    """Drop the far ends from `first` on whose masks are empty, and count those left."""
    kept = first
    for i in range(np.uint64(first), np.uint64(count)):
        mask = table.mask[i]
        table.far_end[np.uint64(kept)], table.mask[np.uint64(kept)] = table.far_end[i], mask
        kept += mask != 0
    return kept


@inline
def clear_rows(table: ReachabilityTable, first: int, rows: int) -> None:
    """Remove the rows from `first` on."""
    for row in range(np.uint64(first), np.uint64(rows)):
        table.row_of[np.uint32(table.location[row])] = 0
