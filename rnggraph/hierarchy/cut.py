"""The clusters at one eps: DBSCAN's partition of its core points."""

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.hierarchy.numbering import NOISE, label_rows
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.hierarchy.union_find import find
from rnggraph.jit import kernel
from rnggraph.space.locations import Locations


def cut_labels(tree: SpanningTree, core: Floats, locations: Locations, eps: float) -> Indices:
    """(n,) labels of the components that the tree's edges up to eps make of the core points."""
    edges = np.searchsorted(tree.weight, eps, side="right")
    component = np.arange(len(core), dtype=np.int32)
    _connect(tree.a[:edges], tree.b[:edges], component)
    component[core > eps] = NOISE
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(component, len(core), locations, labels)
    return labels


@kernel
def _connect(a: Indices, b: Indices, towards: Indices) -> None:
    """Join the ends of each edge, then point every location straight at its root."""
    for edge in range(len(a)):
        first, second = find(towards, a[edge]), find(towards, b[edge])
        towards[max(first, second)] = min(first, second)
    for location in range(len(towards)):
        towards[location] = find(towards, location)
