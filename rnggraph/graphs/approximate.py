"""The core graph when the distances of only some pairs of locations are known.

Every other pair counts as infinitely far apart. The lemmas of docs/algorithm.md that the spanning
trees rely on hold for any symmetric distance, so they hold for this one. Each location's list is
therefore made again from all the known pairs that it is in, whichever end listed them. A list that
is short is filled up with its own location, at an infinite distance.

The trees are exact for the known pairs. Their weights are never below the true ones.
"""

from functools import partial
from itertools import combinations, pairwise

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices, join_edges
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.core_sg import completing_edges, edges_between_components
from rnggraph.graphs.edges import LocationGraph, is_knn_edge
from rnggraph.graphs.forest import find, spanning_forest
from rnggraph.graphs.witnesses import NEAR_WITNESSES
from rnggraph.neighbors.distances import Space, distance, distance_lower_bound
from rnggraph.neighbors.lists import (
    Neighbours,
    core_distances,
    first_neighbours,
    insert_neighbour,
)
from rnggraph.neighbors.prepare import tree_search

# The exact search copies its points, so it is given at most twice this many coordinates at a time.
_COORDINATES_PER_GROUP = 2**24
_QUERIES_PER_TASK = 16


def graph_of_distances(
    pairs: Edges, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    """The graph of some distinct pairs. Their components are joined at an infinite distance."""
    count = len(multiplicity)
    # Even at kmax 1, a list needs room for a pair at distance 0, which is a k-NN edge.
    graph = _core_graph(_lists(pairs, count, max(kmax, 2)), pairs, multiplicity, kmax, workers)
    first, *others = np.unique(_components(pairs.a, pairs.b, count))
    joins = Edges(
        np.full(len(others), first), np.array(others, np.int32), np.full(len(others), np.inf)
    )
    return graph._replace(long_edges=join_edges([graph.long_edges, joins]))


def graph_of_pairs(
    space: Space, a: Indices, b: Indices, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    """The graph of some distinct pairs a < b of locations that have coordinates.

    An exact search adds the nearest neighbours of each location that has too few for kmax, and
    then the nearest pairs that join the components. So every distance in the graph is finite.
    """
    count, k = len(multiplicity), max(kmax, NEAR_WITNESSES + 1)
    lengths = workers.over_blocks("distances", partial(pair_distances, space, a, b), len(a), 2**16)
    pairs = Edges(a, b, np.concatenate([np.empty(0), *lengths]))
    del lengths
    lists = _lists(pairs, count, k)

    short = np.flatnonzero(_are_short(lists, multiplicity, kmax)).astype(np.int32)
    if len(short):
        task = partial(_nearest_pairs, space, short, min(kmax, count))
        found = workers.over_blocks("short lists", task, len(short), _QUERIES_PER_TASK)
        pairs = join_edges([pairs, *found])
        keys = pairs.a.astype(np.int64) * count + pairs.b
        pairs = pairs.take(np.unique(keys, return_index=True)[1])
        lists = _lists(pairs, count, k)

    component = _components(pairs.a, pairs.b, count)
    if component.any():
        joins = _joining_pairs(space, lists, component, workers)
        _insert_pairs(lists, joins)
        pairs = join_edges([pairs, joins])
    return _core_graph(first_neighbours(lists, kmax), pairs, multiplicity, kmax, workers)


def _core_graph(
    lists: Neighbours, pairs: Edges, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    core = core_distances(lists, multiplicity, kmax, workers)
    candidates = pairs.take(are_long_edges(lists, core[-1], pairs))
    return LocationGraph(lists, core, completing_edges(lists, core[-1], candidates, workers))


def _lists(pairs: Edges, count: int, k: int) -> Neighbours:
    lists = lists_of_only(np.arange(count, dtype=np.int32), k)
    _insert_pairs(lists, pairs)
    return lists


def lists_of_only(owners: Indices, k: int) -> Neighbours:
    """Lists that hold only their own locations. The other entries are infinitely far."""
    lists = Neighbours(owners.repeat(k).reshape(-1, k), np.full((len(owners), k), np.inf))
    lists.distance[:, 0] = 0
    return lists


@kernel
def _insert_pairs(lists: Neighbours, pairs: Edges) -> None:
    k = lists.location.shape[1]
    for i in range(len(pairs.a)):
        a, b, length = pairs.a[i], pairs.b[i], pairs.distance[i]
        insert_neighbour(lists.location[a], lists.distance[a], k, b, length)
        insert_neighbour(lists.location[b], lists.distance[b], k, a, length)


@kernel
def are_long_edges(lists: Neighbours, core: Floats, pairs: Edges) -> Flags:
    """Which pairs are not k-NN edges."""
    are_long = np.empty(len(pairs.a), np.bool_)
    for i in range(len(are_long)):
        are_long[i] = not is_knn_edge(lists, core, pairs.a[i], pairs.b[i], pairs.distance[i])
    return are_long


@kernel
def pair_distances(space: Space, a: Indices, b: Indices, start: int, stop: int) -> Floats:
    """The distances of a range of pairs."""
    lengths = np.empty(stop - start)
    for i in range(start, stop):
        lengths[i - start] = distance(space, a[i], b[i])
    return lengths


def _are_short(lists: Neighbours, multiplicity: Counts, kmax: int) -> Flags:
    """Which lists hold fewer than kmax points."""
    are_short = np.isinf(lists.distance[:, kmax - 1])
    is_listed = np.isfinite(lists.distance[are_short])
    are_short[are_short] = (multiplicity[lists.location[are_short]] * is_listed).sum(axis=1) < kmax
    return are_short


def _nearest_pairs(space: Space, queries: Indices, k: int, start: int, stop: int) -> Edges:
    """One task: the pairs a < b in the exact lists of some of the queries."""
    lists = lists_of_only(queries[start:stop], k)
    _compare_with_all(space, lists)
    own, other = lists.location[:, :1], lists.location[:, 1:]
    a, b = np.minimum(own, other).ravel(), np.maximum(own, other).ravel()
    return Edges(a, b, lists.distance[:, 1:].ravel())


@kernel
def _compare_with_all(space: Space, lists: Neighbours) -> None:
    index, lengths = lists
    for other in range(len(space.points)):
        for i in range(len(index)):
            own = index[i, 0]
            if other != own and distance_lower_bound(space, own, other) < lengths[i, -1]:
                length = distance(space, own, other)
                insert_neighbour(index[i], lengths[i], index.shape[1], other, length)


@kernel
def _components(a: Indices, b: Indices, count: int) -> Indices:
    """(L,) the lowest location in each location's connected component."""
    parent = np.empty(count, np.int32)
    for location in range(count):
        parent[location] = location
    for i in range(len(a)):
        first, second = find(parent, a[i]), find(parent, b[i])
        parent[max(first, second)] = min(first, second)
    for location in range(count):
        parent[location] = find(parent, location)
    return parent


def _joining_pairs(space: Space, lists: Neighbours, component: Indices, workers: Workers) -> Edges:
    """The edges of an MST of the components, in which two are as far apart as their nearest pair.

    To save memory, many locations are divided into groups, and two groups are searched at a time.
    That is exact, because an edge that is not needed among some locations is not needed among all.
    The groups are in order of component, so those of a large component need not be compared.
    """
    order = np.lexsort((component, -np.bincount(component)[component])).astype(np.int32)
    size = max(1, _COORDINATES_PER_GROUP // space.points.shape[1])
    subsets = [(order, order[:0])]
    if len(order) > 2 * size:
        largest = np.count_nonzero(component == component[order[0]])
        starts = [*range(0, largest, size), *range(largest, len(order), size), len(order)]
        groups = [order[start:stop] for start, stop in pairwise(starts)]
        subsets = [
            (first, second)
            for first, second in combinations(groups, 2)
            if component[first[0]] != component[second[-1]]
        ]
    found, quiet = [], Workers(workers.threads)
    for done, subset in enumerate(subsets):
        workers.report("joining", done, len(subsets))
        found.append(_joining_pairs_among(np.concatenate(subset), space, lists, component, quiet))
    workers.report("joining", len(subsets), len(subsets))
    edges = join_edges(found)
    edges = edges.take(np.argsort(edges.distance, kind="stable"))
    return edges.take(spanning_forest(component[edges.a], component[edges.b], len(component)))


def _joining_pairs_among(
    members: Indices, space: Space, lists: Neighbours, component: Indices, workers: Workers
) -> Edges:
    search, order = tree_search(space._replace(points=space.points[members]), (), workers)
    members, own = members[order], np.arange(len(members), dtype=np.int32)
    number = np.full(len(component), -1, np.int32)
    number[members] = own

    # The lists serve as witnesses. An entry that is not a member becomes the list's own location.
    listed = number[lists.location[members, : NEAR_WITNESSES + 1]]
    lengths = lists.distance[members, : NEAR_WITNESSES + 1]
    absent = (listed < 0) | np.isinf(lengths)
    listed, lengths = np.where(absent, own[:, None], listed), np.where(absent, 0.0, lengths)
    rising = own[:, None], np.argsort(lengths, axis=1, kind="stable")
    witnesses = Neighbours(listed[rising], lengths[rising])

    of_member = np.unique(component[members], return_inverse=True)[1].astype(np.int32)
    a, b, length = edges_between_components(search, witnesses, of_member, workers)
    return Edges(members[a], members[b], length)
