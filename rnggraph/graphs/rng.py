"""The relative neighbourhood graph (RNG) under mutual reachability for kmax.

It has the edge (a, b) unless some c lies in their *lune*: unless `mrd(a, c)` and `mrd(b, c)` are
both below `mrd(a, b)`. The lemmas that the comments in this folder cite are in docs/algorithm.md.
"""

from functools import partial

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.graphs.candidates import CandidateSearch, search_context
from rnggraph.graphs.edges import (
    TIES,
    EdgeLimit,
    LocationGraph,
    is_knn_edge,
    limit_ties,
    neighbours_and_cores,
)
from rnggraph.graphs.lune import empty_lunes
from rnggraph.neighbors.blocks import members_of
from rnggraph.neighbors.lists import Neighbours, NeighbourSearch
from rnggraph.neighbors.matrix import MatrixSearch
from rnggraph.neighbors.tree_search import TreeSearch


def relative_neighbourhood_graph(
    search: NeighbourSearch, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    """The exact RNG of the locations.

    Every k-NN edge belongs to it (Lemma 1), so only the long edges need a search of their own.
    """
    check_ties = limit_ties(multiplicity, kmax)
    neighbours, core = neighbours_and_cores(search, multiplicity, kmax, workers, check_ties)
    if isinstance(search, TreeSearch):
        context = search_context(search.space, search.tree, neighbours, core[-1])
        task = partial(_long_edges, CandidateSearch(context, workers.threads))
        batches = workers.map("graph", task, [members_of(batch) for batch in search.shares()])
    else:
        assert isinstance(search, MatrixSearch)
        task = partial(_long_edges_of_matrix, search.matrix, neighbours, core[-1])
        batches = workers.map("graph", task, row_blocks(len(search), 64))
    return LocationGraph(neighbours, core, EdgeLimit(len(search), TIES).collect(batches))


def _long_edges(search: CandidateSearch, batch: Indices) -> Edges:
    """The long edges from one batch of query blocks: the candidates whose lunes are empty."""
    space, tree, neighbours, cores = search.context[:4]
    candidates, confirmed = search(batch)
    # No neighbour of either end is in a candidate's lune. If the candidate is no longer than one
    # end's list reaches, that settles it (Lemma 4).
    last = neighbours.distance[:, -1]
    keep = candidates.distance <= np.maximum(last[candidates.a], last[candidates.b])
    unsettled = np.flatnonzero(~keep)
    keep[unsettled] = empty_lunes(space, tree, cores, candidates.take(unsettled))
    edges = join_edges([candidates.take(keep), confirmed])
    # The order in which they were found depends on what this thread searched before.
    return edges.take(np.lexsort((edges.a, edges.b)))


def _long_edges_of_matrix(
    matrix: Floats, neighbours: Neighbours, core: Floats, rows: tuple[int, int]
) -> Edges:
    """The long edges from some rows to lower ones. This assumes no triangle inequality."""
    b, a = np.nonzero(_are_long_edges(matrix, neighbours, core, *rows))
    b += rows[0]
    return Edges(a.astype(np.int32), b.astype(np.int32), matrix[b, a])


@kernel
def _are_long_edges(
    matrix: Floats, neighbours: Neighbours, core: Floats, start: int, stop: int
) -> Flags:
    is_edge = np.zeros((stop - start, len(matrix)), np.bool_)
    for b in range(start, stop):
        for a in range(b):
            if matrix[b, a] > max(core[a], core[b]):
                is_edge[b - start, a] = _lune_is_empty(matrix, neighbours, core, a, b)
            else:
                is_edge[b - start, a] = not is_knn_edge(neighbours, core, a, b, matrix[b, a])
    return is_edge


@inline
def _lune_is_empty(matrix: Floats, neighbours: Neighbours, core: Floats, a: int, b: int) -> bool:
    """The ends' neighbours are tried first, since one of them is nearly always in the lune."""
    length = matrix[b, a]
    for end, other_end in ((a, b), (b, a)):
        for position in range(1, neighbours.location.shape[1]):
            c = neighbours.location[end, position]
            if max(matrix[other_end, c], neighbours.distance[end, position], core[c]) < length:
                return False
    if length <= max(neighbours.distance[a, -1], neighbours.distance[b, -1]):
        return True  # Lemma 4.
    for c in range(len(matrix)):
        if max(matrix[a, c], matrix[b, c], core[c]) < length:
            return False
    return True
