"""Neighbour search in the k-d tree.

A query block traverses the tree depth first, and skips each node that is farther from every query
than that query's k-th nearest so far. Each block adds a fixed amount to a traversal budget, and
each location visited takes from it. When it runs out, brute force does the rest of the batch.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import WIDTH, Vector, broadcast, load, store_range
from rnggraph._runtime.workers import PerThread, Workers
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    UNSPLIT_SIZE,
    QueryBlock,
    Stack,
    add_margin,
    block_batches,
    count_members,
    is_quantised,
    lanes_used,
    leaf_rdists,
    load_members,
    members_of,
    min_rdists_to_children,
    new_block,
    new_stack,
    push_children,
    push_root,
)
from rnggraph.neighbors.brute_force import BruteForceSearch, traversal_budget
from rnggraph.neighbors.distances import Space, distance, distance_between
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree
from rnggraph.neighbors.lists import (
    Neighbours,
    NeighbourSearch,
    OnTies,
    comes_after,
    empty_lists,
    insert_neighbour,
)
from rnggraph.neighbors.shortlist import Shortlist, drop_beyond, fill_list, kth_smallest_bound
from rnggraph.neighbors.space import check_resolution

_TRAVERSAL_COST = 2.0  # The time of one location in a traversal, relative to brute force.


class _Memory(NamedTuple):
    """One thread's working memory. The last two are for `_search_in_float64`."""

    block: QueryBlock
    stack: Stack
    shortlist: Shortlist
    min_distance: Floats
    box_point: Floats


class TreeSearch(NeighbourSearch):
    """The search for locations with coordinates. `columns` names those, for error messages."""

    def __init__(self, space: Space, tree: KDTree, columns: Sequence[str], threads: int) -> None:
        self.space, self.tree, self.columns = space, tree, columns
        self._brute_force = BruteForceSearch(space, tree, threads)
        self._memory = PerThread(partial(_new_memory, self._brute_force))

    def __len__(self) -> int:
        return len(self.space.points)

    def shares(self) -> list[Indices]:
        """Batches of query blocks."""
        return block_batches(self.space, self.tree)

    def search(self, k: int, count_ties: bool, share: Indices) -> tuple[Neighbours, Indices]:
        """The lists of one batch, and their ties."""
        return self.search_members(k, count_ties, members_of(share))

    def search_members(
        self, k: int, count_ties: bool, batch: Indices
    ) -> tuple[Neighbours, Indices]:
        """The same for a batch in the form of `members_of`, which may be any locations."""
        count = count_members(batch)
        found, ties = empty_lists(count, k), np.zeros(count, np.int32)
        # Only ties make a shortlist longer than this. They can be skipped unless they are counted.
        most_rows = len(self) if count_ties else 1024 + 32 * k
        limits = most_rows, traversal_budget(self.space, _TRAVERSAL_COST)
        done = _search(self.space, self.tree, batch, self._memory.get(), *limits, found, ties)
        if done < len(batch):
            rest = slice(count_members(batch[:done]), None)
            lists, ties[rest] = self._brute_force.search_members(k, batch[done:])
            found.location[rest], found.distance[rest] = lists
        return found, ties

    def nearest(self, k: int, workers: Workers, on_ties: OnTies | None = None) -> Neighbours:
        """The lists of all locations, unless two are too near for float64 to tell apart."""
        neighbours = super().nearest(k, workers, on_ties)
        check_resolution(self.space, neighbours, self.columns)
        return neighbours


def _new_memory(brute_force: BruteForceSearch) -> _Memory:
    """The shortlist is the largest part, so the two searches share it."""
    space, tree, (_, shortlist) = brute_force.space, brute_force.tree, brute_force.memory.get()
    in_float64 = np.empty(tree.depth + 2), np.empty(space.points.shape[1])
    return _Memory(new_block(space), new_stack(tree), shortlist, *in_float64)


@kernel
def _search(
    space: Space,
    tree: KDTree,
    batch: Indices,
    memory: _Memory,
    most_rows: int,
    budget_per_block: int,
    found: Neighbours,
    ties: Indices,
) -> int:
    """Fill the lists of a batch until the traversal budget runs out; count the blocks done."""
    count, k, first = len(space.points), found.location.shape[1], 0
    shortlist, budget = memory.shortlist, 0
    for position in range(len(batch)):
        members, used = batch[position], lanes_used(batch[position])
        for lane in range(WIDTH):
            memory.block.members[lane] = members[lane]
        load_members(space, memory.block, 0.0)
        budget += budget_per_block
        rows, bound, budget = _traverse(space, tree, memory, k, most_rows, budget)
        if budget < 0:
            return position
        done = 0
        if rows > most_rows:
            while done < used and _search_in_float64(
                space, tree, memory, members[done], rows, found, first + done
            ):
                done += 1
            if done < used:
                rows, bound, _ = _traverse(space, tree, memory, k, count, count)
        for lane in range(done, used):
            i = first + lane
            index, lengths = found.location[i], found.distance[i]
            ties[i] = fill_list(space, shortlist, rows, bound, lane, members[lane], index, lengths)
        first += used
    return len(batch)


@inline
def _traverse(
    space: Space, tree: KDTree, memory: _Memory, k: int, most_rows: int, budget: int
) -> tuple[int, Vector, int]:
    """Collect the shortlist of the loaded block.

    Return its number of rows, the bound under which each query's k nearest lie, and the budget
    that is left. With more than `most_rows`, or a negative budget, the shortlist is unfinished.
    """
    block, stack, shortlist = memory[:3]
    unsplit_size = UNSPLIT_SIZE if is_quantised(block) else LEAF_SIZE
    kth = bound = broadcast(MAX_RDIST)
    rows, rows_after_pruning, top = 0, 0, push_root(stack)
    while top and budget >= 0:
        top -= 1
        node = stack.node[top]
        if not load(stack.min_rdist, top) <= bound:
            continue
        start, stop = tree.start[node], tree.stop[node]
        if stop - start > unsplit_size:
            min_rdists = min_rdists_to_children(space, tree, block, tree.left[node])
            top = push_children(stack, top, tree.left[node], min_rdists, bound)
            continue
        for first in range(start, stop, LEAF_SIZE):
            count = min(LEAF_SIZE, stop - first)
            if leaf_rdists(space, block, first, first + count, shortlist.rdist, rows) <= bound:
                store_range(shortlist.location, rows, first, count)
                rows = drop_beyond(shortlist, rows, rows + count, bound)
        budget -= stop - start
        if rows >= rows_after_pruning + max(k, rows_after_pruning // 2):
            kth = kth_smallest_bound(block, shortlist, rows, k, k // 4, kth)
            bound = add_margin(block, kth)
            rows = rows_after_pruning = drop_beyond(shortlist, 0, rows, bound)
            if rows > most_rows:
                return rows, bound, budget
    bound = add_margin(block, kth_smallest_bound(block, shortlist, rows, k, k // 16, kth))
    return drop_beyond(shortlist, 0, rows, bound), bound, budget


@subroutine
def _search_in_float64(
    space: Space,
    tree: KDTree,
    memory: _Memory,
    query: int,
    budget: int,
    found: Neighbours,
    row: int,
) -> bool:
    """Fill one query's list on its own. Give up, and return False, after `budget` distances.

    This is for data with very many ties, which float32 with a margin can never rule out. Here the
    distance to a box is exact, so a box that only ties with the last entry can be skipped, unless
    it holds a lower index.
    """
    index, lengths = found.location[row], found.distance[row]
    nodes, min_distance = memory.stack.node, memory.min_distance
    index[0], lengths[0], filled = query, 0.0, 1
    nodes[0], min_distance[0], top = 0, 0.0, 1
    while top and budget > 0:
        top -= 1
        node, left = nodes[top], tree.left[nodes[top]]
        start, stop = tree.start[node], tree.stop[node]
        if filled == len(index) and comes_after(min_distance[top], start, lengths[-1], index[-1]):
            continue
        if left >= 0:
            to_children = (
                _min_distance(space, tree, query, left, memory.box_point),
                _min_distance(space, tree, query, left + 1, memory.box_point),
            )
            nearer = int(to_children[1] < to_children[0])
            nodes[top], min_distance[top] = left + 1 - nearer, to_children[1 - nearer]
            nodes[top + 1], min_distance[top + 1] = left + nearer, to_children[nearer]
            top += 2
            continue
        for other in range(start, stop):
            if other != query:
                length = distance(space, query, other)
                filled = insert_neighbour(index, lengths, filled, other, length)
        budget -= stop - start
    return top == 0


@inline
def _min_distance(space: Space, tree: KDTree, query: int, node: int, nearest: Floats) -> float:
    """The distance to the nearest point of a box. Rounding is monotone, so none inside has less."""
    for j in range(len(nearest)):
        low, high = tree.corners[2 * node, j], tree.corners[2 * node + 1, j]
        nearest[j] = min(max(space.points[query, j], low), high)
    return distance_between(space, space.points[query], nearest)
