"""The clusters that are selected, for locations instead of rows."""

from collections.abc import Callable
from functools import partial

from rnggraph.analysis.cells import Cells, find_cells
from rnggraph.arrays import Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.condensing import Clusters, condense
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters
from rnggraph.limits import check_labels
from rnggraph.threads import Workers


def condensed(contents: Contents, mpts: int, min_cluster_size: int) -> Clusters:
    """The condensed tree of one mpts, for arguments that are checked already."""
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    return condense(tree, core, contents.locations.multiplicity, min_cluster_size)


def selected_locations(contents: Contents, mpts: int, min_cluster_size: int) -> Indices:
    """(L,) each location's cluster by excess of mass, or -1. The numbers are not consecutive."""
    rule = SelectionRule(min_cluster_size)
    return selected_clusters(condensed(contents, mpts, rule.min_cluster_size), rule)


def selected_cells(contents: Contents, min_cluster_size: int, workers: Workers) -> Cells:
    """The cells of `selected_locations`."""
    select = partial(selected_locations, contents, min_cluster_size=min_cluster_size)
    return cells_of_every_mpts(contents, select, workers)


def cells_of_every_mpts(
    contents: Contents, label: Callable[[int], Indices], workers: Workers
) -> Cells:
    """The (L,) labels of each mpts, with the locations that all of them label alike as one."""
    multiplicity, kmax = contents.locations.multiplicity, len(contents.trees)
    check_labels(len(multiplicity), len(multiplicity), kmax, workers.threads)
    return find_cells(list(workers.map(None, label, range(1, kmax + 1))), multiplicity)
