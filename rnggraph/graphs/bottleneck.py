"""Upper bounds on MST edge weights, taken from the edges that are known already.

If known edges join a and b by a path on which none weighs more than w, then an MST needs no new
edge (a, b) that weighs w or more (Lemma 6). The smallest such w is the pair's *bottleneck bound*.

A location joins its component of the k-NN forest (forest.py) by an edge that weighs its own core
distance, and no edge of that location weighs less. So it is enough to know at which weight each two
components merge.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Indices, join_edges
from rnggraph._runtime.jit import inline
from rnggraph.graphs.dendrogram_order import Dendrogram, dendrogram, merge_between
from rnggraph.graphs.forest import SpanningTree, spanning_forest
from rnggraph.neighbors.kdtree import KDTree, range_in_nodes


class BottleneckBounds(NamedTuple):
    """An index that gives the bound for any two locations, or any two nodes of the k-d tree.

    Attributes:
        components: The components in dendrogram order.
        position: (L,) the position of each location's component in that order. Empty if there are
            no bounds.
        node_positions: (nodes, 2) the lowest and the highest of those in each node.
    """

    components: Dendrogram
    position: Indices
    node_positions: Indices


def bottleneck_bounds(tree: KDTree, component: Indices, between: Edges) -> BottleneckBounds:
    """From each location's (L,) component, and the edges between components by rising weight."""
    count = int(component.max()) + 1
    others = np.arange(1, count, dtype=np.int32)
    # Components that no edge joins yet merge at infinity.
    edges = join_edges([between, Edges(others - 1, others, np.full(count - 1, np.inf))])
    components = dendrogram(SpanningTree(*edges.take(spanning_forest(edges.a, edges.b, count))))
    position = components.position[component]
    return BottleneckBounds(components, position, range_in_nodes(tree, position))


def no_bounds() -> BottleneckBounds:
    """For a search that wants every edge of the RNG."""
    none = np.empty(0, np.int32)
    components = Dendrogram(none, none, none, none.reshape(0, 0), np.empty(0))
    return BottleneckBounds(components, none, none.reshape(0, 2))


@inline
def pair_bound(bounds: BottleneckBounds, a: int, b: int) -> float:
    """The weight at which two locations' components merge; -inf if they have the same."""
    p, q = bounds.position[a], bounds.position[b]
    return -np.inf if p == q else merge_between(bounds.components, min(p, q), max(p, q))


@inline
def node_bound(bounds: BottleneckBounds, first: int, second: int) -> float:
    """The highest `pair_bound` of any two locations in these two nodes."""
    p = min(bounds.node_positions[first, 0], bounds.node_positions[second, 0])
    q = max(bounds.node_positions[first, 1], bounds.node_positions[second, 1])
    return -np.inf if p == q else merge_between(bounds.components, p, q)
