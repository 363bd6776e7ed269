"""Selecting the k nearest neighbours of a query block from float32 reduced distances.

A search collects a *shortlist*: the locations that may be among some query's k nearest. Counting
down its columns bounds the k-th smallest value of all sixteen queries at once, with no heap and no
branch. Only the few entries under that bound have their distance computed in float64.
"""

from typing import NamedTuple

from rnggraph._runtime.arrays import Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, subroutine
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
from rnggraph.neighbors.blocks import QueryBlock, add_margin
from rnggraph.neighbors.distances import Space, distance
from rnggraph.neighbors.lists import insert_neighbour

_SHORT_LIST = 32


class Shortlist(NamedTuple):
    """It has room for every location, as ties can need that. Unused pages take no memory.

    Attributes:
        location: (rows,) the location in each row.
        rdist: (rows, WIDTH) its reduced distance from each query.
        chosen: Working memory for the locations that one query must compare exactly.
        distance: Working memory for their distances.
    """

    location: Indices
    rdist: Floats32
    chosen: Indices
    distance: Floats


@inline
def drop_beyond(shortlist: Shortlist, first: int, rows: int, bound: Vector) -> int:
    """Drop the rows from `first` on that are above the bound for every query; count those left."""
    kept = first
    for row in range(first, rows):
        rdist = load(shortlist.rdist, row)
        store(shortlist.rdist, kept, rdist)
        shortlist.location[kept] = shortlist.location[row]
        kept += (rdist <= bound) != 0
    return kept


@inline
def kth_smallest_bound(
    block: QueryBlock, shortlist: Shortlist, rows: int, k: int, spare: int, known: Vector
) -> Vector:
    """For each query, a value with at least k rows at or under it, found by bisection.

    It stops when at most about `spare` more are under it. `known` is such a value from before.
    """
    low, high = broadcast(0), broadcast(0)
    for row in range(rows):
        high = maximum(high, load(shortlist.rdist, row))
    high, under_high, enough = minimum(high, known), broadcast(rows), broadcast(k + spare + 1)
    while (under_high <= enough) | (high <= add_margin(block, low)) != ALL_LANES:
        middle = (low + high) * broadcast(0.5)
        over = broadcast(0)
        for row in range(rows):
            over = over + where_less(middle, load(shortlist.rdist, row), broadcast(1), broadcast(0))
        under = broadcast(rows) - over
        low = where_less(under, broadcast(k), middle, low)
        high = where_less(under, broadcast(k), high, middle)
        under_high = where_less(under, broadcast(k), under_high, under)
    return high


@subroutine
def fill_list(
    space: Space,
    shortlist: Shortlist,
    rows: int,
    bound: Vector,
    lane: int,
    query: int,
    index: Indices,
    lengths: Floats,
) -> int:
    """Fill the neighbour list of the query in one lane; count the ties that did not fit in it."""
    count = 0
    for row in range(rows):
        shortlist.chosen[count] = shortlist.location[row]
        count += shortlist.rdist[row, lane] <= extract(bound, lane)
    for i in range(count):
        shortlist.distance[i] = distance(space, query, shortlist.chosen[i])
    index[0], lengths[0], filled = query, 0.0, 1
    # Insertion is slow for a long list, unless the entries come nearly in order.
    order = shortlist.chosen[count : 2 * count]
    is_ordered = _SHORT_LIST < count <= 2 * len(index) and len(order) == count
    if is_ordered:
        _order_by_counting(shortlist.distance[:count], order)
    for position in range(count):
        i = order[position] if is_ordered else position
        other, length = shortlist.chosen[i], shortlist.distance[i]
        if other != query:
            filled = insert_neighbour(index, lengths, filled, other, length)
    within = 0
    for i in range(count):
        within += shortlist.distance[i] <= lengths[-1]
    return within - len(index)


@inline
def _order_by_counting(values: Floats, order: Indices) -> None:
    """An argsort that counts the smaller values of each, which is vectorised and has no branch."""
    for i in range(len(order)):
        order[i] = -1
    for i in range(len(values)):
        rank = 0
        for j in range(len(values)):
            rank += values[j] < values[i]
        while order[rank] >= 0:  # A tie.
            rank += 1
        order[rank] = i
