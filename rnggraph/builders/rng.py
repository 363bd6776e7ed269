"""The exact kmax-RNG of points in a space.

A pair within the core distance of either end is always an edge, and the neighbour lists hold those,
but for ties with a last neighbour. This finds the rest: those ties, and the *long* edges.
"""

from collections.abc import Iterator

import numpy as np

from rnggraph.arrays import Edges, Floats, Indices, join_edges
from rnggraph.builders.candidates import candidate_search
from rnggraph.builders.scene import set_scene
from rnggraph.space.lunes import empty_lunes
from rnggraph.space.metrics import Space
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.packets import packet_batches
from rnggraph.space.tree import Tree
from rnggraph.threads import Workers


def unlisted_edges(
    space: Space, tree: Tree, neighbours: Neighbours, core: Floats, workers: Workers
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

    return workers.map("graph", edges_of, packet_batches(space, tree))
