"""The clusters that are selected, for locations instead of rows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.limits import check_labels
from rnggraph._runtime.workers import Workers
from rnggraph.hierarchy.condense import Clusters, condense
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.select import SelectionRule, selected_clusters

# MERGED analysis.cells:
# The points that every one of many labellings treats alike.
#
# Labellings of neighbouring mpts differ in few points, so there are far fewer cells than points.


class LabelGroups(NamedTuple):
    """The C classes of L locations that have the same label in each of k labellings.

    Attributes:
        of_location: (L,) each location's cell. Cells are in the order of their first locations.
        labels: (k, C) each cell's label in each labelling.
        size: (C,) the points in each cell.
    """

    of_location: Indices
    labels: Indices
    size: Counts


def group_by_labels(labellings: Sequence[Indices], multiplicity: Counts) -> LabelGroups:
    """The cells of k arrays of (L,) labels, where each location has (L,) points."""
    locations = len(multiplicity)
    cell, first = np.zeros((2, locations), np.int32)
    count = min(locations, 1)
    for labels in labellings:
        count = _split(labels, cell, first, count)
    order = np.argsort(first[:count])
    number = np.empty(count, np.int32)
    number[order] = np.arange(count)
    cell, first = number[cell], first[order]
    size = np.bincount(cell, multiplicity, count).astype(np.int64)
    return LabelGroups(cell, np.stack([labels[first] for labels in labellings]), size)


def _split(labels: Indices, cell: Indices, first: Indices, count: int) -> int:
    """Give new cells to the locations whose label is not their cell's first's; return the count."""
    moved = np.flatnonzero(labels != labels.take(first[:count]).take(cell))
    cell_and_label = cell[moved].astype(np.int64) << 32 | labels[moved] + 1
    _, earliest, part = np.unique(cell_and_label, return_index=True, return_inverse=True)
    cell[moved] = count + part
    first[count : count + len(earliest)] = moved[earliest]
    return count + len(earliest)


def condensed(contents: Contents, mpts: int, min_cluster_size: int) -> Clusters:
    """The condensed tree of one mpts, for arguments that are checked already."""
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    return condense(tree, core, contents.locations.multiplicity, min_cluster_size)


def selected_locations(contents: Contents, mpts: int, min_cluster_size: int) -> Indices:
    """(L,) each location's cluster by excess of mass, or -1. The numbers are not consecutive."""
    rule = SelectionRule(min_cluster_size)
    return selected_clusters(condensed(contents, mpts, rule.min_cluster_size), rule)


def selected_groups(contents: Contents, min_cluster_size: int, workers: Workers) -> LabelGroups:
    """The cells of `selected_locations`."""
    select = partial(selected_locations, contents, min_cluster_size=min_cluster_size)
    return groups_of_every_mpts(contents, select, workers)


def groups_of_every_mpts(
    contents: Contents, label: Callable[[int], Indices], workers: Workers
) -> LabelGroups:
    """The (L,) labels of each mpts, with the locations that all of them label alike as one."""
    multiplicity, kmax = contents.locations.multiplicity, len(contents.trees)
    check_labels(len(multiplicity), len(multiplicity), kmax, workers.threads)
    return group_by_labels(list(workers.map(None, label, range(1, kmax + 1))), multiplicity)
