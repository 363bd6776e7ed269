"""How light an edge must be to improve on the neighbour lists.

The lists alone join most pairs at some weight, and no edge of that weight or more is needed for a
minimum spanning tree. A location reaches its basin by its own core distance, which no edge of its
is below. So an edge's *ceiling* is simply the weight at which its ends' basins merge.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Indices, join_edges
from rnggraph._runtime.jit import inline
from rnggraph.graphs.dendrogram_order import Dendrogram, dendrogram, merge_between
from rnggraph.graphs.forest import SpanningTree, spanning_forest
from rnggraph.neighbors.kdtree import KDTree, range_in_nodes


class Ceilings(NamedTuple):
    """The ceiling of any pair, or of any two sets.

    Attributes:
        basins: The basins in dendrogram order.
        place: (L,) the position of each location's basin in it. Empty where there are no ceilings.
        node_places: (nodes, 2) the least and the greatest place in each node of the tree.
    """

    basins: Dendrogram
    place: Indices
    node_places: Indices


def find_ceilings(tree: KDTree, basin: Indices, saddles: Edges) -> Ceilings:
    """From each location's basin, and the edges between basins by rising weight."""
    count = int(basin.max()) + 1
    others = np.arange(1, count, dtype=np.int32)
    edges = join_edges([saddles, Edges(others - 1, others, np.full(count - 1, np.inf))])
    basins = dendrogram(SpanningTree(*edges.take(spanning_forest(edges.a, edges.b, count))))
    place = basins.position[basin]
    return Ceilings(basins, place, range_in_nodes(tree, place))


def no_ceilings() -> Ceilings:
    """For a search that wants every edge of the RNG."""
    none = np.empty(0, np.int32)
    basins = Dendrogram(none, none, none, none.reshape(0, 0), np.empty(0))
    return Ceilings(basins, none, none.reshape(0, 2))


@inline
def pair_ceiling(ceilings: Ceilings, a: int, b: int) -> float:
    """The ceiling of an edge between two locations."""
    p, q = ceilings.place[a], ceilings.place[b]
    return -np.inf if p == q else merge_between(ceilings.basins, min(p, q), max(p, q))


@inline
def node_ceiling(ceilings: Ceilings, first: int, second: int) -> float:
    """The highest ceiling of any edge within two nodes."""
    p = min(ceilings.node_places[first, 0], ceilings.node_places[second, 0])
    q = max(ceilings.node_places[first, 1], ceilings.node_places[second, 1])
    return -np.inf if p == q else merge_between(ceilings.basins, p, q)
