"""The core graph: the k-NN edges, and one minimum spanning tree (MST) for kmax.

This is CORE-SG (Neto et al., ICDE 2022). The k-NN edges already hold nearly all of that MST. Its
other edges are edges of the RNG that weigh less than their bottleneck bound, and few nodes of the
k-d tree can hold one of those.
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Floats, Indices, join_edges
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.bottleneck import bottleneck_bounds, bounds_to_earlier
from rnggraph.graphs.candidates import CandidateSearch, search_context, with_bounds
from rnggraph.graphs.edges import LocationGraph, neighbours_and_cores
from rnggraph.graphs.forest import knn_components, spanning_forest
from rnggraph.neighbors.blocks import member_batches
from rnggraph.neighbors.lists import Neighbours, NeighbourSearch, first_neighbours
from rnggraph.neighbors.pairwise import Distances
from rnggraph.neighbors.pairwise_search import PairwiseSearch
from rnggraph.neighbors.tree_search import TreeSearch

_STEPS_PER_REPORT = 256


class _Components(NamedTuple):
    """Each location's (L,) component of the k-NN forest, and the edges between components.

    The ends of those edges are components, and the edges are in order of rising weight.
    """

    of_location: Indices
    between: Edges


def core_sg(
    search: NeighbourSearch, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    """The core graph of the locations."""
    neighbours, core = neighbours_and_cores(search, multiplicity, kmax, workers)
    return core_sg_of_lists(search, neighbours, core, workers)


def core_sg_of_lists(
    search: NeighbourSearch, all_found: Neighbours, core: Floats, workers: Workers
) -> LocationGraph:
    """The same, once the neighbour lists and the (kmax, L) core distances are known."""
    neighbours = first_neighbours(all_found, len(core))
    components = _components(neighbours, core[-1], workers)
    if isinstance(search, TreeSearch):
        long_edges = _missing_mst_edges(search, all_found, core[-1], components, workers)
    else:
        assert isinstance(search, PairwiseSearch)
        long_edges = _kruskal(_prim(search.distances, core[-1], workers), components)
    return LocationGraph(neighbours, core, long_edges)


def completing_edges(
    neighbours: Neighbours, core: Floats, candidates: Edges, workers: Workers
) -> Edges:
    """The candidates that complete the k-NN forest to a minimum spanning forest. All are long."""
    components = _components(neighbours, core, workers)
    of = components.of_location
    return _kruskal(candidates.take(of[candidates.a] != of[candidates.b]), components)


def edges_between_components(
    search: TreeSearch, witnesses: Neighbours, component: Indices, workers: Workers
) -> Edges:
    """The nearest pairs that join some components into one, by distance. This is exact.

    `witnesses` are lists of locations near each location. They need not be the nearest.
    """
    components = _Components(component, join_edges([]))
    return _missing_mst_edges(search, witnesses, np.zeros(len(component)), components, workers)


def _components(neighbours: Neighbours, core: Floats, workers: Workers) -> _Components:
    (a, b, weight), component = knn_components(neighbours, core, workers)
    return _Components(component, Edges(component[a], component[b], weight))


def _missing_mst_edges(
    search: TreeSearch,
    neighbours: Neighbours,
    core: Floats,
    components: _Components,
    workers: Workers,
) -> Edges:
    """The long edges that complete the k-NN forest to an MST.

    Each pair is looked for from its end that is later in the dendrogram order of the components.
    That order puts the largest component first, so most locations need no search at all.

    A first pass searches from one query block of each batch. The edges that it finds lower the
    bounds between distant clusters, so that the main pass can prune far more.
    """
    context, found = search_context(search.space, search.tree, neighbours, core), join_edges([])
    for stage, blocks in ((None, slice(1)), ("graph", slice(None))):
        known, _ = _by_weight(components, found)
        bounds = bottleneck_bounds(search.tree, components.of_location, known)
        queries = np.flatnonzero(bounds_to_earlier(bounds) > core)
        shares = [batch[blocks] for batch in member_batches(search.space, search.tree, queries)]
        task = CandidateSearch(with_bounds(context, bounds), workers.threads)
        candidates = chain.from_iterable(workers.map(stage, task, shares))
        found = _kruskal_in_batches(chain([found], candidates), components)
    return found


def _prim(distances: Distances, core: Floats, workers: Workers) -> Edges:
    """Prim's algorithm. Return the MST's edges that are no shorter than their ends' cores."""
    count = len(distances)
    source, length, weight = np.zeros(count, np.int32), np.zeros(count), np.full(count, np.inf)
    core_if_outside, added = core.copy(), 0
    for done in range(count - 1):
        if done % _STEPS_PER_REPORT == 0:
            workers.report("graph", done, count)
        core_if_outside[added] = weight[added] = np.inf
        bounds = distances.lower_bounds(slice(added, added + 1))[0]
        least = np.maximum(np.maximum(bounds, core_if_outside), core[added])
        near = np.flatnonzero(least < weight)
        lengths = distances.exact(added, near, bounds)
        is_lighter = lengths < weight[near]
        near, lengths = near[is_lighter], lengths[is_lighter]
        source[near], length[near], weight[near] = added, lengths, np.maximum(lengths, least[near])
        added = int(np.argmin(weight))
    workers.report("graph", count, count)
    edges = Edges(source[1:], np.arange(1, count, dtype=np.int32), length[1:])
    return edges.take(edges.distance >= np.maximum(core[edges.a], core[edges.b]))


def _kruskal_in_batches(batches: Iterable[Edges], components: _Components) -> Edges:
    """`_kruskal` of all the batches. It is applied along the way, so that memory stays linear."""
    held: list[Edges] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch.a)
        if count > 4 * len(components.of_location):
            held, count = [_kruskal(join_edges(held), components)], 0
    return _kruskal(join_edges(held), components)


def _kruskal(candidates: Edges, components: _Components) -> Edges:
    """The candidates that Kruskal's algorithm takes, when it also has the k-NN edges.

    Among equal weights, k-NN edges come first and then lower ends, whatever order they came in.
    """
    candidates = candidates.take(np.lexsort((candidates.a, candidates.b, candidates.distance)))
    edges, source = _by_weight(components, candidates)
    taken = source[spanning_forest(edges.a, edges.b, len(components.of_location))]
    return candidates.take(taken[taken >= 0])


def _by_weight(components: _Components, candidates: Edges) -> tuple[Edges, Counts]:
    """The k-NN edges between components and the candidates, together by rising weight.

    Also return each edge's position among the candidates, which is negative for a k-NN edge.
    """
    of, between = components
    edges = join_edges([between, Edges(of[candidates.a], of[candidates.b], candidates.distance)])
    order = np.argsort(edges.distance, kind="stable")
    return edges.take(order), order - len(between.a)
