"""Mutual reachability on edges between rows, and trees that another library found among them."""

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.space.locations import Locations


def mutual_reachability(ends: Indices, distance: Floats, core: Floats) -> Floats:
    """(E,) the largest of each edge's distance and its two ends' core distances."""
    weight: Floats = np.maximum(core[ends[:, 0]], core[ends[:, 1]])
    return np.maximum(weight, distance, out=weight)


def tree_of_locations(ends: Indices, weight: Floats, locations: Locations) -> SpanningTree:
    """A spanning tree of the rows without its copies, each of which is a leaf of its first row."""
    a, b = locations.of_row[ends].reshape(-1, 2).T
    kept = np.flatnonzero(a != b)
    kept = kept[np.argsort(weight[kept], kind="stable")]
    return SpanningTree(a[kept], b[kept], weight[kept])
