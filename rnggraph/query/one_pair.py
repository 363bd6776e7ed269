"""Where one pair merges, from a pass over the spanning tree that costs a fraction of an index."""

import numpy as np

from rnggraph.arrays import Indices
from rnggraph.hierarchy.prefetch import AHEAD, prefetch
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.hierarchy.union_find import find
from rnggraph.jit import kernel


def merge_of_pair(tree: SpanningTree, first: int, second: int) -> float:
    """The weight of the edge that joins two different locations."""
    towards = np.arange(len(tree.a) + 1, dtype=np.int32)
    return float(tree.weight[_joining_edge(tree.a, tree.b, towards, first, second)])


@kernel
def _joining_edge(a: Indices, b: Indices, towards: Indices, first: int, second: int) -> int:
    """Add edges until the two have one root. `first` and `second` follow their roots."""
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(towards, a[edge + AHEAD])
            prefetch(towards, b[edge + AHEAD])
        one, other = find(towards, a[edge]), find(towards, b[edge])
        root, joined = min(one, other), max(one, other)
        towards[joined] = root
        first, second = root if first == joined else first, root if second == joined else second
        if first == second:
            return edge
    return len(a)
