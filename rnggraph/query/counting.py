"""How many clusters there are at each eps, from one pass over a spanning tree."""

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.hierarchy.prefetch import AHEAD, prefetch
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.hierarchy.union_find import find
from rnggraph.jit import kernel


def cluster_counts(
    tree: SpanningTree, core: Floats, multiplicity: Counts, eps: Floats, min_cluster_size: int
) -> Counts:
    """For each eps, the components that have at least `min_cluster_size` points.

    A location that is large enough alone counts from its core distance on. No edge reaches it
    before that, so each edge changes the count by what it makes less what it joins.
    """
    alone = np.sort(core[multiplicity >= min_cluster_size]).searchsorted(eps, side="right")
    edges = tree.weight.searchsorted(eps, side="right")
    change = np.zeros(edges.max(initial=0) + 1, np.int64)
    towards = np.arange(len(core), dtype=np.int32)
    _add_edges(tree.a, tree.b, towards, multiplicity.copy(), min_cluster_size, change)
    return alone + change[edges]


@kernel
def _add_edges(
    a: Indices, b: Indices, towards: Indices, size: Counts, smallest: int, change: Counts
) -> None:
    """Fill `change[e]` with what the first e edges add to the count."""
    for edge in range(len(change) - 1):
        if edge + AHEAD < len(a):
            for end in (a[edge + AHEAD], b[edge + AHEAD]):
                prefetch(towards, end)
                prefetch(size, end)
        first, second = find(towards, a[edge]), find(towards, b[edge])
        if size[first] < size[second]:
            first, second = second, first
        joined = int(size[first] >= smallest) + int(size[second] >= smallest)
        towards[second] = first
        size[first] += size[second]
        change[edge + 1] = change[edge] + int(size[first] >= smallest) - joined
