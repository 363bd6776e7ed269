"""The exact kmax-RNG of points in a space.

A pair within the core distance of either end is always an edge, and the neighbour lists hold those,
but for ties with a last neighbour. This finds the rest: those ties, and the *long* edges.
"""

from collections.abc import Iterator

import numpy as np

from rnggraph._runtime.arrays import Edges, Flags, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.candidates import candidate_search, set_scene
from rnggraph.graphs.lune import empty_lunes
from rnggraph.neighbors.blocks import block_batches
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import KDTree
from rnggraph.neighbors.lists import Neighbours, in_list


def unlisted_edges(
    space: Space, tree: KDTree, neighbours: Neighbours, core: Floats, workers: Workers
) -> Iterator[Edges]:
    """The RNG's edges that no neighbour list holds, a batch at a time. `core` is (L,), for kmax."""
    scene = set_scene(space, tree, neighbours, core)
    search = candidate_search(scene, workers.threads)
    last = neighbours.distance[:, -1]

    def edges_of(batch: Indices) -> Edges:
        candidates, scanned = search(batch)
        # Up to its last distance a list lacks no nearer location, and both lists have been tried.
        keep = candidates.distance <= np.maximum(last[candidates.a], last[candidates.b])
        long = np.flatnonzero(~keep)
        keep[long] = empty_lunes(space, tree, scene.cores, candidates.take(long))
        return join_edges([candidates.take(keep), scanned])

    return workers.map("graph", edges_of, block_batches(space, tree))


# MERGED builders.rng_of_matrix:
# The exact kmax-RNG of a precomputed matrix. It assumes no triangle inequality.


_BLOCK = 64


def unlisted_matrix_edges(
    matrix: Floats, neighbours: Neighbours, core: Floats, workers: Workers
) -> Iterator[Edges]:
    """The RNG's edges that no neighbour list holds, a block of rows at a time."""

    def search(start: int) -> Edges:
        b, a = np.nonzero(_unlisted(matrix, neighbours, core, start))
        return Edges(a.astype(np.int32), (b + start).astype(np.int32), matrix[b + start, a])

    return workers.map("graph", search, range(0, len(matrix), _BLOCK))


@kernel
def _unlisted(matrix: Floats, neighbours: Neighbours, core: Floats, start: int) -> Flags:
    is_edge = np.zeros((min(_BLOCK, len(matrix) - start), len(matrix)), np.bool_)
    for b in range(start, start + len(is_edge)):
        for a in range(b):
            length = matrix[b, a]
            if length > max(core[a], core[b]):
                is_edge[b - start, a] = _lune_is_empty(matrix, neighbours, core, a, b)
            else:
                is_edge[b - start, a] = not (
                    in_list(neighbours, core, a, b, length)
                    or in_list(neighbours, core, b, a, length)
                )
    return is_edge


@inline
def _lune_is_empty(matrix: Floats, neighbours: Neighbours, core: Floats, a: int, b: int) -> bool:
    """The ends' neighbours come first, since one of them is nearly always in the lune."""
    length = matrix[b, a]
    for end, other_end in ((a, b), (b, a)):
        for position in range(1, neighbours.location.shape[1]):
            c = neighbours.location[end, position]
            if max(matrix[other_end, c], neighbours.distance[end, position], core[c]) < length:
                return False
    if length <= max(neighbours.distance[a, -1], neighbours.distance[b, -1]):
        return True  # That list lacks no nearer location.
    for c in range(len(matrix)):
        if max(matrix[a, c], matrix[b, c], core[c]) < length:
            return False
    return True
