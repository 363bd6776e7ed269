"""Upper bounds on MST edge weights, taken from the edges that are known already.

If known edges join a and b by a path on which none weighs more than w, then an MST needs no new
edge (a, b) that weighs w or more (Lemma 6). The smallest such w is the pair's *bottleneck bound*.

A location joins its component of the k-NN forest (forest.py) by an edge that weighs its own core
distance, and no edge of that location weighs less. So it is enough to know at which weight each two
components merge.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Indices, join_edges
from rnggraph._runtime.jit import inline
from rnggraph.graphs.dendrogram_order import Dendrogram, dendrogram, merge_between
from rnggraph.graphs.forest import SpanningTree, spanning_forest
from rnggraph.neighbors.kdtree import KDTree, range_in_nodes


class BottleneckBounds(NamedTuple):
    """An index that gives the bound for any two locations.

    Attributes:
        components: The components in dendrogram order.
        position: (L,) the position of each location's component in that order. Empty if there are
            no bounds.
        node_first: (nodes,) the lowest of those in each node of the k-d tree.
    """

    components: Dendrogram
    position: Indices
    node_first: Indices


def bottleneck_bounds(tree: KDTree, component: Indices, between: Edges) -> BottleneckBounds:
    """From each location's (L,) component, and the edges between components by rising weight."""
    by_size = np.argsort(-np.bincount(component), kind="stable").astype(np.int32)
    count = len(by_size)
    # Components that no edge joins yet merge at infinity, with the largest first.
    edges = join_edges([between, Edges(by_size[:-1], by_size[1:], np.full(count - 1, np.inf))])
    components = dendrogram(SpanningTree(*edges.take(spanning_forest(edges.a, edges.b, count))))
    position = components.position[component]
    return BottleneckBounds(components, position, range_in_nodes(tree, position)[:, 0].copy())


def no_bounds() -> BottleneckBounds:
    """For a search that wants every edge of the RNG."""
    none = np.empty(0, np.int32)
    components = Dendrogram(none, none, none, none.reshape(0, 0), np.empty(0))
    return BottleneckBounds(components, none, none)


@inline
def pair_bound(bounds: BottleneckBounds, a: int, b: int) -> float:
    """The weight at which two locations' components merge; -inf if they have the same."""
    p, q = bounds.position[a], bounds.position[b]
    return bound_between(bounds, min(p, q), max(p, q))


@inline
def bound_between(bounds: BottleneckBounds, p: int, q: int) -> float:
    """The highest `pair_bound` among the positions from p to q; -inf unless p < q."""
    return merge_between(bounds.components, p, q) if p < q else -np.inf


def bounds_to_earlier(bounds: BottleneckBounds) -> Floats:
    """(L,) each location's highest `pair_bound` with any location at an earlier position."""
    gaps = bounds.components.weight[bounds.components.gap[1:-1]]
    return np.maximum.accumulate(np.append(-np.inf, gaps))[bounds.position]
