"""The relative neighbourhood graph (RNG) under mutual reachability for kmax.

It has the edge (a, b) unless some c lies in their *lune*: unless `mrd(a, c)` and `mrd(b, c)` are
both below `mrd(a, b)`. The lemmas that the comments in this folder cite are in docs/algorithm.md.
"""

from functools import partial

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.workers import Workers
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
from rnggraph.neighbors.pairwise import Distances, distance_blocks
from rnggraph.neighbors.pairwise_search import PairwiseSearch
from rnggraph.neighbors.tree_search import TreeSearch


def relative_neighbourhood_graph(
    search: NeighbourSearch, multiplicity: Counts, kmax: int, workers: Workers
) -> LocationGraph:
    """The exact RNG of the locations.

    Every k-NN edge belongs to it (Lemma 1), so only the long edges need a search of their own.
    """
    check_ties = limit_ties(multiplicity, kmax)
    neighbours, core = neighbours_and_cores(search, multiplicity, kmax, workers, check_ties)
    return rng_of_lists(search, neighbours, core, workers)


def rng_of_lists(
    search: NeighbourSearch, neighbours: Neighbours, core: Floats, workers: Workers
) -> LocationGraph:
    """The same, once the neighbour lists and the (kmax, L) core distances are known."""
    if isinstance(search, TreeSearch):
        context = search_context(search.space, search.tree, neighbours, core[-1])
        task = partial(long_edges_from, CandidateSearch(context, workers.threads))
        batches = workers.map("graph", task, [members_of(batch) for batch in search.shares()])
    else:
        assert isinstance(search, PairwiseSearch)
        task = partial(_pairwise_long_edges, search.distances, neighbours, core[-1])
        batches = workers.map("graph", task, search.shares())
    return LocationGraph(neighbours, core, EdgeLimit(len(search), TIES).collect(batches))


def long_edges_from(search: CandidateSearch, batch: Indices) -> Edges:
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


def _pairwise_long_edges(
    distances: Distances, neighbours: Neighbours, core: Floats, rows: tuple[int, int]
) -> Edges:
    """The long edges from some rows to lower ones. This assumes no triangle inequality."""
    block = distances.between(slice(*rows))
    keep = _candidates(np.require(block, requirements=["C", "W"]), neighbours, core, rows[0])
    for b, row, kept in zip(range(*rows), block, keep, strict=True):
        ends = np.flatnonzero(kept)
        ends = ends[row[ends] > np.maximum(core[ends], core[b])]  # The others have no lune.
        kept[ends] = False
        kept[_with_empty_lunes(distances, neighbours, core, b, row, ends)] = True
    i, a = np.nonzero(keep)
    return Edges(a.astype(np.int32), (i + rows[0]).astype(np.int32), block[i, a])


@kernel
def _candidates(block: Floats, neighbours: Neighbours, core: Floats, start: int) -> Flags:
    """Which pairs (b, a < b) are not k-NN edges, and have no neighbour of a in their lune."""
    keep = np.zeros(block.shape, np.bool_)
    for i in range(len(block)):
        b, row = start + i, block[i]
        for a in range(b):
            if row[a] > max(core[a], core[b]):
                keep[i, a] = not _neighbour_in_lune(row, neighbours, core, a)
            else:
                keep[i, a] = not is_knn_edge(neighbours, core, a, b, row[a])
    return keep


@inline
def _neighbour_in_lune(from_b: Floats, neighbours: Neighbours, core: Floats, a: int) -> bool:
    for position in range(1, neighbours.location.shape[1]):
        c = neighbours.location[a, position]
        if max(from_b[c], neighbours.distance[a, position], core[c]) < from_b[a]:
            return True
    return False


def _with_empty_lunes(
    distances: Distances, neighbours: Neighbours, core: Floats, b: int, from_b: Floats, ends: Counts
) -> Counts:
    """Those of b's candidates whose lunes are empty.

    The locations nearest to b are tried first, since one of them is nearly always in the lune.
    """

    def clear_of(witnesses: Indices | Counts, ends: Counts) -> Counts:
        reach = np.maximum(from_b[witnesses], core[witnesses])[:, None]
        clear = np.ones(len(ends), bool)
        for start, stop in distance_blocks(len(ends), len(witnesses)):
            some = ends[start:stop]
            farther = np.maximum(distances.between(witnesses, some), reach)
            clear[start:stop] = farther.min(axis=0) >= from_b[some]
        return ends[clear]

    ends = clear_of(neighbours.location[b], ends)
    last = np.maximum(neighbours.distance[ends, -1], neighbours.distance[b, -1])
    settled, ends = ends[from_b[ends] <= last], ends[from_b[ends] > last]  # Lemma 4.
    reach, tried, size = np.maximum(from_b, core), 0, 4 * neighbours.location.shape[1]
    witnesses = np.flatnonzero(reach < from_b[ends].max(initial=0))
    witnesses = witnesses[np.argsort(reach[witnesses])]
    while tried < len(witnesses) and reach[witnesses[tried]] < from_b[ends].max(initial=0):
        ends = clear_of(witnesses[tried : tried + size], ends)
        tried, size = tried + size, 4 * size
    return np.concatenate([settled, ends])
