"""The clusters that excess of mass selects, for locations instead of rows."""

from functools import partial

from rnggraph.analysis.cells import Cells, find_cells
from rnggraph.arrays import Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.condensing import condense
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters
from rnggraph.threads import Workers


def selected_locations(contents: Contents, mpts: int, min_cluster_size: int) -> Indices:
    """(L,) each location's selected cluster, or -1. The clusters' numbers are not consecutive."""
    rule = SelectionRule(min_cluster_size)
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    clusters = condense(tree, core, contents.locations.multiplicity, rule.min_cluster_size)
    return selected_clusters(clusters, rule)


def selected_cells(contents: Contents, min_cluster_size: int, workers: Workers) -> Cells:
    """The selections of every mpts, with the locations that all of them label alike as one."""
    select = partial(selected_locations, contents, min_cluster_size=min_cluster_size)
    labellings = list(workers.map(None, select, range(1, len(contents.trees) + 1)))
    return find_cells(labellings, contents.locations.multiplicity)
