"""Brute-force neighbour search, for data on which the k-d tree prunes too little.

Several query blocks are compared with every location at once, and the results form a *tile*. The
blocks share one origin, so each location is fetched and rounded to float32 once for all of them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.limits import blocks_per_tile
from rnggraph._runtime.simd import WIDTH, Vector, broadcast, load, store, vector_table
from rnggraph._runtime.workers import PerThread
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    add_margin,
    block_batches,
    count_members,
    lanes_used,
    members_of,
    new_block,
    quantised_rdists,
    set_offsets,
    set_origin,
    shift,
    shifted_rdists,
)
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree
from rnggraph.neighbors.lists import Neighbours, NeighbourSearch, empty_lists
from rnggraph.neighbors.shortlist import Shortlist, drop_beyond, fill_list, kth_smallest_bound

_SMALLEST_BUDGET = 2048
_COORDINATES_IN_CACHE = 2048


class Tile(NamedTuple):
    """P query blocks, and their reduced distances to every location.

    Attributes:
        shared: A block whose `origin` and `shifted` serve all of them.
        members: (P, WIDTH) as in a query block.
        offsets: (P, d, WIDTH) as in a query block.
        quantised: (P, ceil(d / 2) + 1, WIDTH) as in a query block.
        margins: (P, 4, WIDTH) as in a query block.
        rdists: (P, L + LEAF_SIZE, WIDTH) row x + 1 is for location x.
    """

    shared: QueryBlock
    members: Indices
    offsets: Floats32
    quantised: Indices
    margins: Floats32
    rdists: Floats32


class BruteForceSearch(NeighbourSearch):
    """Compares every pair. The tree only says which locations are near enough to share a block."""

    def __init__(self, space: Space, tree: KDTree, threads: int) -> None:
        self.space, self.tree = space, tree
        self.memory = PerThread(partial(_new_memory, space, threads))

    def __len__(self) -> int:
        return len(self.space.points)

    def shares(self) -> list[Indices]:
        """Batches of query blocks."""
        return block_batches(self.space, self.tree)

    def search(self, k: int, _count_ties: bool, share: Indices) -> tuple[Neighbours, Indices]:
        """The lists of one batch, and their ties, which cost nothing to count."""
        return self.search_members(k, members_of(share))

    def search_members(self, k: int, batch: Indices) -> tuple[Neighbours, Indices]:
        """The same for a batch in the form of `members_of`."""
        count = count_members(batch)
        found, ties = empty_lists(count, k), np.zeros(count, np.int32)
        _search(self.space, batch, *self.memory.get(), found, ties)
        return found, ties


def traversal_budget(space: Space, cost: float) -> int:
    """How many locations a tree traversal may visit before brute force would have been quicker.

    `cost` is the time of one location in a traversal, divided by its time in brute force.
    """
    return max(int(len(space.points) / cost), _SMALLEST_BUDGET)


def new_tile(space: Space, threads: int) -> Tile:
    """Memory for one thread's tile. Unused pages take no memory."""
    count, d = space.points.shape
    size = blocks_per_tile(d, threads)
    offsets, quantised, margins, rdists = (
        vector_table(size * rows).reshape(size, rows, WIDTH)
        for rows in (d, space.quantised.pairs.shape[1], 4, count + LEAF_SIZE)
    )
    members = np.zeros((size, WIDTH), np.int32)
    return Tile(new_block(space), members, offsets, quantised.view(np.int32), margins, rdists)


def _new_memory(space: Space, threads: int) -> tuple[Tile, Shortlist]:
    tile, count = new_tile(space, threads), len(space.points)
    location, chosen = np.empty((2, count + LEAF_SIZE), np.int32)
    return tile, Shortlist(location, tile.rdists[0], chosen, np.empty(count))


@kernel
def block_at(tile: Tile, p: int) -> QueryBlock:
    """The tile's query block at position p."""
    shared = tile.shared
    return QueryBlock(
        tile.members[p],
        tile.offsets[p],
        tile.quantised[p],
        tile.margins[p],
        shared.origin,
        shared.shifted,
    )


@kernel
def fill_tile(space: Space, tile: Tile, blocks: Indices) -> None:
    """Load up to P query blocks by their members, and compute all their reduced distances."""
    set_origin(space, tile.shared, blocks[len(blocks) // 2, 0])
    for p in range(len(blocks)):
        block = block_at(tile, p)
        for lane in range(WIDTH):
            block.members[lane] = blocks[p, lane]
        set_offsets(space, block, 0.0)
    _all_rdists(space, tile, len(blocks))


@subroutine
def _all_rdists(space: Space, tile: Tile, n_blocks: int) -> None:
    (count, d), shifted = space.points.shape, tile.shared.shifted
    at_once = min(max(_COORDINATES_IN_CACHE // d // 8 * 8, 8), LEAF_SIZE)
    at_once = LEAF_SIZE if space.quantised.step else at_once
    for start in range(0, count, at_once):
        stop, is_shifted = min(start + at_once, count), False
        for p in range(n_blocks):
            if tile.quantised[p, -1, 0] >= 0:
                quantised_rdists(space, tile.quantised[p], start, stop, tile.rdists[p], start + 1)
                continue
            if not is_shifted:
                shift(tile.shared, space.points, start, stop)
            offsets, rdists, is_shifted = tile.offsets[p], tile.rdists[p], True
            shifted_rdists(space.norm, offsets, shifted, stop - start, rdists, start + 1)


@kernel
def _search(
    space: Space, batch: Indices, tile: Tile, memory: Shortlist, found: Neighbours, ties: Indices
) -> None:
    i = 0
    for position in range(len(batch)):
        p = position % len(tile.members)
        if p == 0:
            fill_tile(space, tile, batch[position : position + len(tile.members)])
        shortlist = Shortlist(memory.location, tile.rdists[p], memory.chosen, memory.distance)
        k = found.location.shape[1]
        rows, bound = _shortlist(block_at(tile, p), shortlist, len(space.points), k)
        for lane in range(lanes_used(batch[position])):
            query, index, lengths = batch[position, lane], found.location[i], found.distance[i]
            ties[i] = fill_list(space, shortlist, rows, bound, lane, query, index, lengths)
            i += 1


@inline
def _shortlist(block: QueryBlock, shortlist: Shortlist, count: int, k: int) -> tuple[int, Vector]:
    """Reduce a block's part of the tile, in place, to its shortlist.

    Return the number of rows, and the bound under which each query's k nearest lie.
    """
    kth = bound = broadcast(MAX_RDIST)
    rows = rows_after_pruning = 0
    for x in range(count):
        rdist = load(shortlist.rdist, x + 1)
        if rdist <= bound:
            store(shortlist.rdist, rows, rdist)
            shortlist.location[rows], rows = x, rows + 1
            if rows >= 2 * rows_after_pruning + k:
                kth = kth_smallest_bound(block, shortlist, rows, k, k // 4, kth)
                bound = add_margin(block, kth)
                rows = rows_after_pruning = drop_beyond(shortlist, 0, rows, bound)
    bound = add_margin(block, kth_smallest_bound(block, shortlist, rows, k, k // 16, kth))
    return drop_beyond(shortlist, 0, rows, bound), bound
