"""The k nearest neighbours of every location.

A packet gathers a table of the locations that some lane may need, a row for each. Counting down
its columns gives all sixteen lanes their k-th smallest measure at once, with no heap and no branch.
Only the few rows left under that bound have their distance computed in float64.

The rows come from a walk of the tree, or from a scan where walks prove too long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices, Singles
from rnggraph.jit import inline, kernel, step
from rnggraph.space.convoy import Convoy, new_convoy, packet_in, patience, scan
from rnggraph.space.exact_walk import Walk, new_walk, offer, walk_for_list
from rnggraph.space.lanes import (
    ALL,
    Lanes,
    lane_of,
    load,
    maximum,
    minimum,
    spread,
    store,
    where_less,
)
from rnggraph.space.metrics import Space, distance
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.packets import (
    FAR,
    Packet,
    Stack,
    fill_range,
    gaps_to_children,
    measure_leaf,
    new_packet,
    new_stack,
    packet_batches,
    push_children,
    push_root,
    surely_above,
)
from rnggraph.space.tree import LEAF_SIZE, Tree
from rnggraph.threads import Workers, per_thread

_WALK_COST = 2.0  # Of a location measured on a walk, to one measured in a scan.


class _Table(NamedTuple):
    """Room for every location, as ties can need it. Pages that stay untouched cost nothing."""

    location: Indices
    measure: Singles
    chosen: Indices
    distance: Floats


class _Memory(NamedTuple):
    packet: Packet
    stack: Stack
    table: _Table
    walk: Walk
    convoy: Convoy


def nearest_neighbours(
    space: Space,
    tree: Tree,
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
        return _Memory(new_packet(space), new_stack(tree), table, new_walk(space, tree), convoy)

    def search(ranges: Indices) -> slice:
        allowed = patience(space, _WALK_COST)
        walked = _walk(space, tree, ranges, neighbours, ties, memory(), most_rows, allowed)
        if walked < len(ranges):
            _scan(space, ranges[walked:], neighbours, ties, memory())
        return slice(ranges[0, 0], ranges[-1, 1])

    for batch in workers.map("neighbours", search, packet_batches(space, tree)):
        if on_ties is not None:
            on_ties(neighbours.location[batch], neighbours.distance[batch], ties[batch])
    return neighbours


@kernel
def _walk(
    space: Space,
    tree: Tree,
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
        fill_range(space, memory.packet, start, stop)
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
        rows, bound = _sift(packet_in(convoy, p), table, count, k)
        start, stop = ranges[batch, 0], ranges[batch, 1]
        for owner in range(start, stop):
            ties[owner] = _rank(space, table, rows, owner - start, bound, neighbours, owner)


@inline
def _gather(
    space: Space, tree: Tree, memory: _Memory, k: int, most_rows: int, credit: int
) -> tuple[int, Lanes, int]:
    """Fill the table by a walk, on which each location measured costs one credit.

    Return its rows, the bound under which each lane's neighbours lie, and the credit left. With
    more than `most_rows`, or credit below zero, the table may be unfinished.
    """
    packet, stack, table = memory[:3]
    kth = bound = spread(FAR)
    rows, settled_rows, top = 0, 0, push_root(stack)
    while top and credit >= 0:
        top -= 1
        node = stack.node[top]
        if not load(stack.gap, top) <= bound:
            continue
        if tree.left[node] >= 0:
            gaps = gaps_to_children(space, tree, packet, tree.left[node])
            top = push_children(stack, top, tree.left[node], gaps, bound)
            continue
        start, stop = tree.start[node], tree.stop[node]
        measure_leaf(space, packet, start, stop, table.measure, rows)
        for i in range(stop - start):
            table.location[rows + i] = start + i
        rows, credit = _keep_needed(table, rows, rows + stop - start, bound), credit - stop + start
        if rows >= settled_rows + max(k, settled_rows // 2):
            kth = _kth_smallest(packet, table, rows, k, k // 4, kth)
            bound = surely_above(packet, kth)
            rows = settled_rows = _keep_needed(table, 0, rows, bound)
            if rows > most_rows:
                return rows, bound, credit
    bound = surely_above(packet, _kth_smallest(packet, table, rows, k, k // 16, kth))
    return _keep_needed(table, 0, rows, bound), bound, credit


@inline
def _sift(packet: Packet, table: _Table, count: int, k: int) -> tuple[int, Lanes]:
    """Cut a scan's measures down, in place, to what a walk would leave: the rows, and the bound."""
    kth = bound = spread(FAR)
    rows = settled_rows = 0
    for x in range(count):
        measure = load(table.measure, x + 1)
        if measure <= bound:
            store(table.measure, rows, measure)
            table.location[rows], rows = x, rows + 1
            if rows >= 2 * settled_rows + k:
                kth = _kth_smallest(packet, table, rows, k, k // 4, kth)
                bound = surely_above(packet, kth)
                rows = settled_rows = _keep_needed(table, 0, rows, bound)
    bound = surely_above(packet, _kth_smallest(packet, table, rows, k, k // 16, kth))
    return _keep_needed(table, 0, rows, bound), bound


@inline
def _keep_needed(table: _Table, first: int, rows: int, bound: Lanes) -> int:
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
    packet: Packet, table: _Table, rows: int, k: int, spare: int, known: Lanes
) -> Lanes:
    """A value with at least k rows at or under it, and about `spare` more at most, by bisection."""
    low, high = spread(0), spread(0)
    for row in range(rows):
        high = maximum(high, load(table.measure, row))
    high, under_high = minimum(high, known), spread(rows)
    while (under_high <= spread(k + spare + 1)) | (high <= surely_above(packet, low)) != ALL:
        middle = (low + high) * spread(0.5)
        over = spread(0)
        for row in range(rows):
            over = over + where_less(middle, load(table.measure, row), spread(1), spread(0))
        under = spread(rows) - over
        low = where_less(under, spread(k), middle, low)
        high = where_less(under, spread(k), high, middle)
        under_high = where_less(under, spread(k), under_high, under)
    return high


@step
def _rank(
    space: Space,
    table: _Table,
    rows: int,
    lane: int,
    bound: Lanes,
    neighbours: Neighbours,
    owner: int,
) -> int:
    """Sort the nearest in a lane into its owner's list; count the ties that did not fit."""
    count = 0
    for row in range(rows):
        table.chosen[count] = table.location[row]
        count += table.measure[row, lane] <= lane_of(bound, lane)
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
