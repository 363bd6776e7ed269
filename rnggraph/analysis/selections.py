"""The clusters that excess of mass selects, for locations instead of rows."""

from rnggraph.arrays import Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.condensing import condense
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters


def selected_locations(contents: Contents, mpts: int, min_cluster_size: int) -> Indices:
    """(L,) each location's selected cluster, or -1. The clusters' numbers are not consecutive."""
    rule = SelectionRule(min_cluster_size)
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    clusters = condense(tree, core, contents.locations.multiplicity, rule.min_cluster_size)
    return selected_clusters(clusters, rule)
