"""The k nearest neighbours of every location.

A packet gathers a table of the locations that some lane may need, a row for each. Counting down
its columns gives all sixteen lanes their k-th smallest measure at once, with no heap and no branch.
Only the few rows left under that bound have their distance computed in float64.

The rows come from a walk of the tree, or from a scan where walks prove too long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    ALL_LANES,
    Vector,
    broadcast,
    extract,
    load,
    maximum,
    minimum,
    store,
    where_less,
)
from rnggraph._runtime.workers import Workers, per_thread
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    Stack,
    add_margin,
    block_batches,
    leaf_rdists,
    load_block,
    min_rdists_to_children,
    new_block,
    new_stack,
    push_children,
    push_root,
)
from rnggraph.neighbors.brute_force import Convoy, block_at, new_convoy, patience, scan
from rnggraph.neighbors.distances import Space, distance
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree
from rnggraph.neighbors.lists import Neighbours

# MERGED space.exact_walk:
# One location's nearest neighbours, by a walk of the tree in float64.
#
# A packet's margin cannot rule out a tie, so among very many it keeps every location. Here a box's
# gap is exact, and a box that ties with the list's last is skipped unless it has a lower index.


class Walk(NamedTuple):
    """Working memory: a space of two points, and a stack of nodes with their gaps."""

    pair: Space
    node: Indices
    gap: Floats


def new_walk(space: Space, tree: KDTree) -> Walk:
    """Memory for one walk at a time."""
    pair = space._replace(points=np.empty((2, space.points.shape[1])))
    return Walk(pair, np.empty(tree.depth + 2, np.int32), np.empty(tree.depth + 2))


@subroutine
def walk_for_list(
    space: Space, tree: KDTree, walk: Walk, neighbours: Neighbours, owner: int, patience: int
) -> bool:
    """Fill `owner`'s list; or give up, and return False, after `patience` distances."""
    index, lengths = neighbours.location[owner], neighbours.distance[owner]
    index[0], lengths[0], filled = owner, 0.0, 1
    walk.node[0], walk.gap[0], top = 0, 0.0, 1
    while top and patience > 0:
        top -= 1
        node, left = walk.node[top], tree.left[walk.node[top]]
        if filled == len(index) and _after(walk.gap[top], tree.start[node], lengths[-1], index[-1]):
            continue
        if left >= 0:
            gaps = _gap(space, tree, walk, owner, left), _gap(space, tree, walk, owner, left + 1)
            nearer = int(gaps[1] < gaps[0])
            walk.node[top], walk.gap[top] = left + 1 - nearer, gaps[1 - nearer]
            walk.node[top + 1], walk.gap[top + 1] = left + nearer, gaps[nearer]
            top += 2
            continue
        for other in range(tree.start[node], tree.stop[node]):
            if other != owner:
                filled = offer(index, lengths, filled, other, distance(space, owner, other))
        patience -= tree.stop[node] - tree.start[node]
    return top == 0


@inline
def offer(index: Indices, lengths: Floats, filled: int, other: int, length: float) -> int:
    """Put `other` in its place in a list of `filled` entries, if it fits; return their number."""
    slot = filled
    while slot > 1 and _after(lengths[slot - 1], index[slot - 1], length, other):
        if slot < len(index):
            index[slot], lengths[slot] = index[slot - 1], lengths[slot - 1]
        slot -= 1
    if slot < len(index):
        index[slot], lengths[slot] = other, length
    return min(filled + 1, len(index))


@inline
def _after(length: float, location: int, other_length: float, other: int) -> bool:
    """The order of a list: by distance, and then by index."""
    return length > other_length or (length == other_length and location > other)


@inline
def _gap(space: Space, tree: KDTree, walk: Walk, owner: int, node: int) -> float:
    """The distance to a box's nearest point. Rounding is monotone, so none inside has less."""
    for j in range(space.points.shape[1]):
        own = walk.pair.points[0, j] = space.points[owner, j]
        low, high = tree.corners[2 * node, j], tree.corners[2 * node + 1, j]
        walk.pair.points[1, j] = min(max(own, low), high)
    return distance(walk.pair, 0, 1)


_WALK_COST = 2.0  # Of a location measured on a walk, to one measured in a scan.


class _Table(NamedTuple):
    """Room for every location, as ties can need it. Pages that stay untouched cost nothing."""

    location: Indices
    measure: Floats32
    chosen: Indices
    distance: Floats


class _Memory(NamedTuple):
    block: QueryBlock
    stack: Stack
    table: _Table
    walk: Walk
    convoy: Convoy


def nearest_neighbours(
    space: Space,
    tree: KDTree,
    k: int,
    workers: Workers,
    on_ties: Callable[[Indices, Floats, Indices], None] | None = None,
) -> Neighbours:
    """Search for each location's k nearest.

    `on_ties` hears of each batch as it ends: the two arrays of its lists, and for each list how
    many locations are tied with its last and left out. It may raise to stop the search.
    """
    count = len(space.points)
    neighbours = Neighbours(np.empty((count, k), np.int32), np.empty((count, k)))
    ties = np.zeros(count, np.int32)
    # Only ties fill a table beyond this. Unless they are to be counted, an exact walk skips them.
    most_rows = 1024 + 32 * k if on_ties is None else count

    @per_thread
    def memory() -> _Memory:
        convoy = new_convoy(space, workers.threads)
        location, chosen = np.empty((2, count + LEAF_SIZE), np.int32)
        table = _Table(location, convoy.measures[0], chosen, np.empty(count))
        return _Memory(new_block(space), new_stack(tree), table, new_walk(space, tree), convoy)

    def search(ranges: Indices) -> slice:
        allowed = patience(space, _WALK_COST)
        walked = _walk(space, tree, ranges, neighbours, ties, memory(), most_rows, allowed)
        if walked < len(ranges):
            _scan(space, ranges[walked:], neighbours, ties, memory())
        return slice(ranges[0, 0], ranges[-1, 1])

    for batch in workers.map("neighbours", search, block_batches(space, tree)):
        if on_ties is not None:
            on_ties(neighbours.location[batch], neighbours.distance[batch], ties[batch])
    return neighbours


@kernel
def _walk(
    space: Space,
    tree: KDTree,
    ranges: Indices,
    neighbours: Neighbours,
    ties: Indices,
    memory: _Memory,
    most_rows: int,
    allowed: int,
) -> int:
    """Fill packets' lists until they measure more than `allowed` each; count those done."""
    count, k = neighbours.location.shape
    credit = 0
    for batch in range(len(ranges)):
        start, stop = ranges[batch, 0], ranges[batch, 1]
        load_block(space, memory.block, start, stop)
        rows, bound, credit = _gather(space, tree, memory, k, most_rows, credit + allowed)
        if credit < 0:
            return batch
        done = start
        if rows > most_rows:
            while done < stop and walk_for_list(space, tree, memory.walk, neighbours, done, rows):
                done += 1
            if done < stop:
                rows, bound, _ = _gather(space, tree, memory, k, count, count)
        for owner in range(done, stop):
            ties[owner] = _rank(space, memory.table, rows, owner - start, bound, neighbours, owner)
    return len(ranges)


@kernel
def _scan(
    space: Space, ranges: Indices, neighbours: Neighbours, ties: Indices, memory: _Memory
) -> None:
    convoy, (count, k) = memory.convoy, neighbours.location.shape
    location, _, chosen, lengths = memory.table
    for batch in range(len(ranges)):
        p = batch % len(convoy.members)
        if p == 0:
            scan(space, convoy, ranges[batch : batch + len(convoy.members)])
        table = _Table(location, convoy.measures[p], chosen, lengths)
        rows, bound = _sift(block_at(convoy, p), table, count, k)
        start, stop = ranges[batch, 0], ranges[batch, 1]
        for owner in range(start, stop):
            ties[owner] = _rank(space, table, rows, owner - start, bound, neighbours, owner)


@inline
def _gather(
    space: Space, tree: KDTree, memory: _Memory, k: int, most_rows: int, credit: int
) -> tuple[int, Vector, int]:
    """Fill the table by a walk, on which each location measured costs one credit.

    Return its rows, the bound under which each lane's neighbours lie, and the credit left. With
    more than `most_rows`, or credit below zero, the table may be unfinished.
    """
    block, stack, table = memory[:3]
    kth = bound = broadcast(MAX_RDIST)
    rows, settled_rows, top = 0, 0, push_root(stack)
    while top and credit >= 0:
        top -= 1
        node = stack.node[top]
        if not load(stack.min_rdist, top) <= bound:
            continue
        if tree.left[node] >= 0:
            gaps = min_rdists_to_children(space, tree, block, tree.left[node])
            top = push_children(stack, top, tree.left[node], gaps, bound)
            continue
        start, stop = tree.start[node], tree.stop[node]
        leaf_rdists(space, block, start, stop, table.measure, rows)
        for i in range(stop - start):
            table.location[rows + i] = start + i
        rows, credit = _keep_needed(table, rows, rows + stop - start, bound), credit - stop + start
        if rows >= settled_rows + max(k, settled_rows // 2):
            kth = _kth_smallest(block, table, rows, k, k // 4, kth)
            bound = add_margin(block, kth)
            rows = settled_rows = _keep_needed(table, 0, rows, bound)
            if rows > most_rows:
                return rows, bound, credit
    bound = add_margin(block, _kth_smallest(block, table, rows, k, k // 16, kth))
    return _keep_needed(table, 0, rows, bound), bound, credit


@inline
def _sift(block: QueryBlock, table: _Table, count: int, k: int) -> tuple[int, Vector]:
    """Cut a scan's measures down, in place, to what a walk would leave: the rows, and the bound."""
    kth = bound = broadcast(MAX_RDIST)
    rows = settled_rows = 0
    for x in range(count):
        measure = load(table.measure, x + 1)
        if measure <= bound:
            store(table.measure, rows, measure)
            table.location[rows], rows = x, rows + 1
            if rows >= 2 * settled_rows + k:
                kth = _kth_smallest(block, table, rows, k, k // 4, kth)
                bound = add_margin(block, kth)
                rows = settled_rows = _keep_needed(table, 0, rows, bound)
    bound = add_margin(block, _kth_smallest(block, table, rows, k, k // 16, kth))
    return _keep_needed(table, 0, rows, bound), bound


@inline
def _keep_needed(table: _Table, first: int, rows: int, bound: Vector) -> int:
    """Drop the rows from `first` on that are above the bound in every lane; count those left."""
    kept = first
    for row in range(first, rows):
        measure = load(table.measure, row)
        store(table.measure, kept, measure)
        table.location[kept] = table.location[row]
        kept += (measure <= bound) != 0
    return kept


@inline
def _kth_smallest(
    block: QueryBlock, table: _Table, rows: int, k: int, spare: int, known: Vector
) -> Vector:
    """A value with at least k rows at or under it, and about `spare` more at most, by bisection."""
    low, high = broadcast(0), broadcast(0)
    for row in range(rows):
        high = maximum(high, load(table.measure, row))
    high, under_high = minimum(high, known), broadcast(rows)
    while (under_high <= broadcast(k + spare + 1)) | (high <= add_margin(block, low)) != ALL_LANES:
        middle = (low + high) * broadcast(0.5)
        over = broadcast(0)
        for row in range(rows):
            over = over + where_less(middle, load(table.measure, row), broadcast(1), broadcast(0))
        under = broadcast(rows) - over
        low = where_less(under, broadcast(k), middle, low)
        high = where_less(under, broadcast(k), high, middle)
        under_high = where_less(under, broadcast(k), under_high, under)
    return high


@subroutine
def _rank(
    space: Space,
    table: _Table,
    rows: int,
    lane: int,
    bound: Vector,
    neighbours: Neighbours,
    owner: int,
) -> int:
    """Sort the nearest in a lane into its owner's list; count the ties that did not fit."""
    count = 0
    for row in range(rows):
        table.chosen[count] = table.location[row]
        count += table.measure[row, lane] <= extract(bound, lane)
    for i in range(count):
        table.distance[i] = distance(space, owner, table.chosen[i])
    index, lengths = neighbours.location[owner], neighbours.distance[owner]
    index[0], lengths[0], filled = owner, 0.0, 1
    for i in range(count):
        if table.chosen[i] != owner:
            filled = offer(index, lengths, filled, table.chosen[i], table.distance[i])
    within = 0
    for i in range(count):
        within += table.distance[i] <= lengths[-1]
    return within - len(index)
