"""The warning that excess of mass has merged many clusters into one, as it does on raw embeddings.

In many dimensions, distances vary little between dense and sparse regions. Small clusters then last
for a short range of eps, and their common ancestor is more stable than all of them together.

In a few dimensions, chance alone gives any large cluster many leaves, so these are no evidence.
"""

import numpy as np

from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.warning import warn_user
from rnggraph.analysis.selections import LabelGroups, condensed
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.select import SelectionRule, selected_clusters

_LEAST_DIMENSION = 7
_LEAF_MPTS, _LEAF_SIZE = 5, 10
_FEWEST_LEAVES, _MOST_POINTS_PER_LEAF = 8, 500
"""A Gaussian in 10 dimensions has about one leaf for every few thousand points."""


def warn_of_collapse(contents: Contents, groups: LabelGroups, labels: Indices, what: str) -> None:
    """Warn if one cluster of the (G,) labels has most of the points, and many leaves inside it."""
    size = np.bincount(labels + 1, groups.size, 2)[1:]
    share = size.max() / groups.size.sum()
    if share <= 0.5 or not has_many_dimensions(contents):
        return
    rule = SelectionRule(_LEAF_SIZE, "leaf")
    leaf = selected_clusters(condensed(contents, _LEAF_MPTS, _LEAF_SIZE), rule)
    inside = (labels == size.argmax())[groups.of_location]
    leaves = len(np.unique(leaf[inside & (leaf >= 0)]))
    if leaves >= max(_FEWEST_LEAVES, size.max() / _MOST_POINTS_PER_LEAF):
        warn_user(
            f"{what} puts {share:.0%} of the points in one cluster, within which mpts {_LEAF_MPTS} "
            f"finds {leaves:,} clusters of {_LEAF_SIZE} points or more. Excess of mass often does "
            "this in many dimensions; try Graph.choose(), or reduce the dimensions first"
        )


def has_many_dimensions(contents: Contents) -> bool:
    """In d intrinsic dimensions, the distance to the k-th neighbour grows as k^(1/d)."""
    mpts = min(len(contents.core), 16)
    if mpts < _LEAF_MPTS:
        return False
    near, far = contents.core[mpts // 2 - 1], contents.core[mpts - 1]
    usable = (near > 0) & np.isfinite(far)
    growth = ((mpts - 1) / (mpts // 2 - 1)) ** (1 / _LEAST_DIMENSION)
    # These are multiples of a squared Euclidean distance.
    growth **= 2 if contents.metric in ("cosine", "correlation", "sqeuclidean") else 1
    return bool(2 * np.count_nonzero(far[usable] / growth < near[usable]) > usable.sum())
