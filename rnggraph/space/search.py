"""The k nearest neighbours of every location.

A packet gathers a table of the locations that some lane may need, a row for each. Counting down
its columns gives all sixteen lanes their k-th smallest measure at once, with no heap and no branch.
Only the few rows left under that bound have their distance computed in float64.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices, Singles
from rnggraph.jit import inline, kernel, step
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
    lane_table,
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


def nearest_neighbours(
    space: Space,
    tree: Tree,
    k: int,
    workers: Workers,
    on_ties: Callable[[Indices, Floats, Counts], None] | None = None,
) -> Neighbours:
    """Search for each location's k nearest.

    `on_ties` hears of each batch as it ends: the two arrays of its lists, and for each list how
    many locations are tied with its last and left out. It may raise to stop the search.
    """
    count = len(space.points)
    neighbours = Neighbours(np.empty((count, k), np.int32), np.empty((count, k)))
    # Only ties fill a table beyond this. Unless they are to be counted, an exact walk skips them.
    most_rows = 1024 + 32 * k if on_ties is None else count

    @per_thread
    def memory() -> _Memory:
        rows = count + LEAF_SIZE
        table = _Table(
            np.empty(rows, np.int32), lane_table(rows), np.empty(rows, np.int32), np.empty(rows)
        )
        return _Memory(new_packet(space), new_stack(tree), table, new_walk(space, tree))

    def search(ranges: Indices) -> tuple[int, Counts]:
        return int(ranges[0, 0]), _search(space, tree, ranges, neighbours, memory(), most_rows)

    for first, ties in workers.map("neighbours", search, packet_batches(space, tree)):
        if on_ties is not None:
            batch = slice(first, first + len(ties))
            on_ties(neighbours.location[batch], neighbours.distance[batch], ties)
    return neighbours


@kernel
def _search(
    space: Space,
    tree: Tree,
    ranges: Indices,
    neighbours: Neighbours,
    memory: _Memory,
    most_rows: int,
) -> Counts:
    packet, table, k = memory.packet, memory.table, neighbours.location.shape[1]
    ties = np.zeros(ranges[-1, 1] - ranges[0, 0], np.int64)
    for batch in range(len(ranges)):
        start, stop = ranges[batch, 0], ranges[batch, 1]
        fill_range(space, packet, start, stop)
        rows, bound = _gather(space, tree, memory, k, most_rows)
        done = start
        if rows > most_rows:
            while done < stop and walk_for_list(space, tree, memory.walk, neighbours, done, rows):
                done += 1
            if done < stop:
                rows, bound = _gather(space, tree, memory, k, len(space.points))
        for lane in range(done - start, stop - start):
            chosen = 0
            for row in range(rows):
                table.chosen[chosen] = table.location[row]
                chosen += table.measure[row, lane] <= lane_of(bound, lane)
            ties[start + lane - ranges[0, 0]] = _rank(
                space, table, chosen, neighbours, start + lane
            )
    return ties


@inline
def _gather(space: Space, tree: Tree, memory: _Memory, k: int, most_rows: int) -> tuple[int, Lanes]:
    """Fill the table. Return its rows, and the bound under which each lane's neighbours lie.

    With more than `most_rows`, the table may be unfinished.
    """
    packet, stack, table, _ = memory
    kth = bound = spread(FAR)
    rows, settled_rows, top = 0, 0, push_root(stack)
    while top:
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
        rows = _keep_needed(table, rows, rows + stop - start, bound)
        if rows >= settled_rows + max(k, settled_rows // 2):
            kth = _kth_smallest(packet, table, rows, k, k // 4, kth)
            bound = surely_above(packet, kth)
            rows = settled_rows = _keep_needed(table, 0, rows, bound)
            if rows > most_rows:
                return rows, bound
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
def _rank(space: Space, table: _Table, count: int, neighbours: Neighbours, owner: int) -> int:
    """Sort the nearest of the chosen into `owner`'s list; count the ties that did not fit."""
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
