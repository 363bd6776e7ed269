"""Where one pair merges, from a pass over the spanning tree that costs a fraction of an index."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph.hierarchy.prefetch import AHEAD, prefetch
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.hierarchy.union_find import find
from rnggraph.jit import kernel


def merge_of_pair(tree: SpanningTree, first: int, second: int) -> float:
    """The weight of the edge that joins two different locations."""
    a, b = tree.a.view(np.uint32), tree.b.view(np.uint32)  # numba tests a signed index's sign.
    towards = np.arange(len(a) + 1, dtype=np.uint32)
    return float(tree.weight[_joining_edge(a, b, towards, first, second)])


@kernel
def _joining_edge(
    a: NDArray[Any], b: NDArray[Any], towards: NDArray[Any], first: int, second: int
) -> int:
    """Add edges until the two have one root. `first` and `second` follow their roots."""
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(towards, a[edge + AHEAD])
            prefetch(towards, b[edge + AHEAD])
        one, other = find(towards, towards[a[edge]]), find(towards, towards[b[edge]])
        root, joined = min(one, other), max(one, other)
        towards[joined] = towards[a[edge]] = towards[b[edge]] = root
        first, second = root if first == joined else first, root if second == joined else second
        if first == second:
            return edge
    return len(a)
