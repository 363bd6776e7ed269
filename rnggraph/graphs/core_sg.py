"""The core graph: each location's kmax nearest, and a minimum spanning tree for kmax.

This is CORE-SG (Neto et al., ICDE 2022). The lists already hold nearly all of the tree. Its other
edges are edges of the RNG that are below their ceiling, and few boxes can hold one of those.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Floats, Indices, join_edges
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.bottleneck import find_ceilings
from rnggraph.graphs.candidates import candidate_search, set_scene
from rnggraph.graphs.forest import forest_within, spanning_forest
from rnggraph.neighbors.blocks import block_batches
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import KDTree
from rnggraph.neighbors.lists import Neighbours


def tree_edges(
    space: Space,
    tree: KDTree,
    witnesses: Neighbours,
    neighbours: Neighbours,
    core: Floats,
    workers: Workers,
) -> Edges:
    """The edges of a minimum spanning tree that `neighbours` lack. `witnesses` may be longer."""
    basin, saddles = _basins(neighbours, core, workers)
    scene, batches = set_scene(space, tree, witnesses, core), block_batches(space, tree)
    # A few packets from all over go first: their edges lower the ceilings between far clusters.
    scouts = [batch[:1] for batch in batches]
    found = join_edges([])
    for stage, packets in ((None, scouts), ("graph", [batch[1:] for batch in batches])):
        ceilings = find_ceilings(tree, basin, _by_weight(saddles, found, basin)[0])
        search = candidate_search(scene._replace(ceilings=ceilings), workers.threads)
        candidates = chain.from_iterable(workers.map(stage, search, packets))
        found = _needed(chain([found], candidates), basin, saddles)
    return found


def matrix_tree_edges(
    matrix: Floats, neighbours: Neighbours, core: Floats, workers: Workers
) -> Edges:
    """The same for an (L, L) matrix."""
    basin, saddles = _basins(neighbours, core, workers)
    return _needed([_prim(matrix, core)], basin, saddles)


def _prim(matrix: Floats, core: Floats) -> Edges:
    """Those edges of a minimum spanning tree that are no shorter than their ends' cores."""
    count = len(matrix)
    source, weight = np.zeros(count, np.int32), np.full(count, np.inf)
    floor, added = core.copy(), 0
    for _ in range(count - 1):
        floor[added] = weight[added] = np.inf
        reach = np.maximum(np.maximum(matrix[added], floor), core[added])
        source[reach < weight] = added
        added = int(np.argmin(np.minimum(weight, reach, out=weight)))
    others = np.arange(1, count, dtype=np.int32)
    edges = Edges(source[1:], others, matrix[source[1:], others])
    return edges.take(edges.distance >= np.maximum(core[edges.a], core[edges.b]))


def _basins(neighbours: Neighbours, core: Floats, workers: Workers) -> tuple[Indices, Edges]:
    """Each location's basin, and the lists' edges between basins by rising weight."""
    forest = forest_within(neighbours, core, workers)
    saddles = Edges(forest.a, forest.b, forest.weight).take(forest.saddle)
    return forest.basin, Edges(forest.basin[saddles.a], forest.basin[saddles.b], saddles.distance)


def _needed(batches: Iterable[Edges], basin: Indices, saddles: Edges) -> Edges:
    """Keep the candidates that Kruskal's algorithm takes, often enough that memory stays linear."""
    held: list[Edges] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch.a)
        if count > 4 * len(basin):
            held, count = [_kruskal(join_edges(held), basin, saddles)], 0
    return _kruskal(join_edges(held), basin, saddles)


def _kruskal(candidates: Edges, basin: Indices, saddles: Edges) -> Edges:
    """Among equals, saddles go first and then the lowest ends, so threads change nothing."""
    candidates = candidates.take(np.lexsort((candidates.a, candidates.b, candidates.distance)))
    edges, order = _by_weight(saddles, candidates, basin)
    taken = order[spanning_forest(edges.a, edges.b, len(basin))]
    return candidates.take(taken[taken >= len(saddles.a)] - len(saddles.a))


def _by_weight(saddles: Edges, candidates: Edges, basin: Indices) -> tuple[Edges, Counts]:
    """Both as edges between basins, by rising weight; and where each was, saddles first."""
    edges = join_edges(
        [saddles, Edges(basin[candidates.a], basin[candidates.b], candidates.distance)]
    )
    order = np.argsort(edges.distance, kind="stable")
    return edges.take(order), order
