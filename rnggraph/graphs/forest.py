"""The minimum spanning forest of the neighbour lists for one mpts.

A location's *list* for mpts holds its neighbours up to its core distance. An entry weighs the
larger core distance of its two ends, and is in the list of the end that has it. So Kruskal's
algorithm need not sort the edges: it takes the locations by rising core distance, and joins each to
those in its list that came before.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.lists import Neighbours

# MERGED hierarchy.union_find:
# Disjoint sets, as an array in which each member points towards its set's root.


@inline
def find(parent: Indices, member: int) -> int:
    """The root of a member's set, which points to itself. Halves the path on the way."""
    above = parent[member]
    while parent[above] != above:
        parent[member] = parent[above]
        member = parent[above]
        above = parent[member]
    return above  # type: ignore[no-any-return]


@kernel
def spanning_forest(a: Indices, b: Indices, count: int) -> Flags:
    """Kruskal's algorithm on edges in the order given: which of them close no cycle."""
    parent, taken = np.empty(count, np.int32), np.empty(len(a), np.bool_)
    for member in range(count):
        parent[member] = member
    for edge in range(len(a)):
        first, second = find(parent, a[edge]), find(parent, b[edge])
        parent[max(first, second)] = min(first, second)
        taken[edge] = first != second
    return taken


# MERGED hierarchy.sorting:
# A stable argsort of distances, several times faster than numpy's.
#
# numpy sorts plain integers with vector instructions. The bits of a distance rise with its value,
# so
# its leading bits and its position make one integer key; the few that those bits cannot tell apart
# are put right afterwards.


def sort_distances(distances: Floats) -> tuple[Indices, Floats]:
    """The stable order of (n,) contiguous distances, none negative, and them in that order."""
    count = len(distances)
    position_mask = (1 << count.bit_length()) - 1
    keys = np.empty(count, np.int64)
    _pack(distances.view(np.int64), position_mask, keys)
    keys.sort()
    order, rising = np.empty(count, np.int32), np.empty(count)
    if not _unpack(keys, position_mask, distances, order, rising):
        nearly = np.argsort(rising, kind="stable")
        return order[nearly], rising[nearly]
    return order, rising


@kernel
def _pack(bits: NDArray[np.int64], position_mask: int, keys: NDArray[np.int64]) -> None:
    leading = 0x7FFF_FFFF_FFFF_FFFF - position_mask  # Without the sign, for the sake of -0.0.
    for position in range(len(bits)):
        keys[position] = bits[position] & leading | position


@kernel
def _unpack(
    keys: NDArray[np.int64], position_mask: int, distances: Floats, order: Indices, rising: Floats
) -> bool:
    """Read off the order and finish it by insertion; False where that would take too long."""
    for rank in range(len(keys)):
        order[rank] = keys[rank] & position_mask
        rising[rank] = distances[keys[rank] & position_mask]
    moves_left = len(keys)
    for rank in range(1, len(keys)):
        at = rank
        while at > 0 and rising[at - 1] > rising[at]:
            rising[at - 1], rising[at] = rising[at], rising[at - 1]
            order[at - 1], order[at] = order[at], order[at - 1]
            at -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True


Lengths = NDArray[np.unsignedinteger[Any]]

_UNREACHED = -1
_PER_CACHE_LINE = 16
_ENTRIES_PER_BLOCK = 1 << 18


class SpanningTree(NamedTuple):
    """A minimum spanning tree of the L locations, as three (L - 1,) arrays by rising weight."""

    a: Indices
    b: Indices
    weight: Floats


class Lists(NamedTuple):
    """(L, k) neighbours, and the (L,) lengths of the lists for one mpts and for the next down."""

    neighbour: Indices
    length: Lengths
    next_length: Lengths


class ListForest(NamedTuple):
    """A forest's F edges by rising weight.

    Most edges are a location's first, and add it to a component that exists. A location with no
    such edge starts a *basin*, and the other edges, the *saddles*, join basins. Only a saddle can
    be made redundant by an edge from outside the lists.

    Attributes:
        a: (F,) the end whose core distance is the weight.
        b: (F,) the other end.
        weight: (F,) mutual reachability.
        saddle: (F,) whether the edge joins basins.
        expires: (F,) whether it is missing from a's list for the next mpts down.
        basin: (L,) a basin that each location is connected to from its core distance up.
    """

    a: Indices
    b: Indices
    weight: Floats
    saddle: Flags
    expires: Flags
    basin: Indices


def list_lengths(neighbours: Neighbours, core: Floats, workers: Workers) -> Lengths:
    """(kmax + 1, L): row m is the length of each list for mpts m, the location itself included."""
    count, longest = neighbours.location.shape
    lengths = np.zeros((len(core) + 1, count), np.uint16 if longest < 2**16 else np.uint32)
    workers.over_blocks(
        None,
        lambda start, stop: _measure(neighbours.distance, core, start, stop, lengths),
        count,
        max(1, _ENTRIES_PER_BLOCK // len(core)),
    )
    return lengths


def list_forest(lists: Lists, core: Floats) -> ListForest:
    """The forest of the lists under their (L,) core distances."""
    count = len(core)
    order, rising = sort_distances(core)
    a, b, basin, parent = np.empty((4, count), np.int32)
    weight, saddle, expires = np.empty(count), np.empty(count, bool), np.empty(count, bool)
    forest = ListForest(a, b, weight, saddle, expires, basin)
    component = np.full(count, _UNREACHED, np.int32)
    edges = _grow(lists, order, rising, component, parent, forest)
    return ListForest(a[:edges], b[:edges], weight[:edges], saddle[:edges], expires[:edges], basin)


def forest_within(neighbours: Neighbours, core: Floats, workers: Workers) -> ListForest:
    """The forest for one mpts alone, from its (L,) core distances."""
    none, length = list_lengths(neighbours, core[None], workers)
    return list_forest(Lists(neighbours.location, length, none), core)


@kernel
def _measure(distance: Floats, core: Floats, start: int, stop: int, lengths: Lengths) -> None:
    # A few dozen locations at a time, so that both their rows and their columns stay in cache.
    for first in range(start, stop, 32):
        for mpts in range(1, len(lengths)):
            for a in range(first, min(first + 32, stop)):
                length = np.int64(lengths[mpts - 1, a])
                while length < distance.shape[1] and distance[a, length] <= core[mpts - 1, a]:
                    length += 1
                lengths[mpts, a] = length


@inline
def _survey(lists: Lists, a: int, component: Indices) -> tuple[int, int]:
    """The least and the greatest mark in a's list, found without a branch; -1 if there is none."""
    least, greatest = np.uint32(0xFFFF_FFFF), np.int32(_UNREACHED)
    for slot in range(np.int64(lists.length[a])):
        mark = component[np.uint32(lists.neighbour[a, slot])]
        least = min(least, np.uint32(mark))  # Unsigned, so that the unreached come last.
        greatest = max(greatest, mark)
    return np.int32(least), greatest  # type: ignore[return-value]


@inline
def _prefetch_around(lists: Lists, a: int, length: int, component: Indices, basin: Indices) -> None:
    """Ask for all that a's turn will touch, guessing that its list has about this length."""
    for slot in range(0, length + _PER_CACHE_LINE - 1, _PER_CACHE_LINE):
        prefetch(lists.neighbour, a * lists.neighbour.shape[1] + slot)
    for near in range(-1, 2):  # Neighbours have near numbers.
        prefetch(component, a + near * _PER_CACHE_LINE)
    prefetch(basin, a)
    prefetch(lists.length, a)
    prefetch(lists.next_length, a)


@kernel
def _grow(
    lists: Lists,
    order: Indices,
    rising: Floats,
    component: Indices,
    parent: Indices,
    forest: ListForest,
) -> int:
    """Fill in the forest, and return its number of edges.

    `towards` holds the basins as disjoint sets. `component` marks each reached location with a
    basin of its set, and is brought up to date when read. So most lists show a single mark, and
    then their first reached entry is the only edge.
    """
    count = len(order)
    basins = edges = 0
    for rank in range(count):
        a, weight = order[rank], rising[rank]
        if rank + AHEAD < count:
            _prefetch_around(lists, order[rank + AHEAD], lists.length[a], component, forest.basin)
        least, greatest = _survey(lists, a, component)

        # Of two with one core distance, only the earlier may list the other: reach them together.
        tied = rank + 1 < count and rising[rank + 1] == weight
        if component[a] == _UNREACHED and (tied or greatest == _UNREACHED):
            peer = rank
            while peer < count and rising[peer] == weight:
                component[order[peer]] = forest.basin[order[peer]] = parent[basins] = basins
                basins += 1
                peer += 1
            if not tied:
                continue

        own = _UNREACHED if component[a] == _UNREACHED else find(parent, component[a])
        for slot in range(1, np.int64(lists.length[a])):
            b = lists.neighbour[a, slot]
            if component[b] == _UNREACHED:
                continue
            other = component[b] = find(parent, component[b])
            if other == own:
                continue
            forest.a[edges], forest.b[edges], forest.weight[edges] = a, b, weight
            forest.saddle[edges] = own != _UNREACHED
            forest.expires[edges] = slot >= lists.next_length[a]
            edges += 1
            if own == _UNREACHED:
                own = component[a] = forest.basin[a] = other
                if least == greatest:
                    break
            else:
                parent[max(own, other)] = min(own, other)
                own = min(own, other)
    return edges
