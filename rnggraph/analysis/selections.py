"""The flat clustering of every mpts, in a compact form for comparing them.

The labellings of consecutive mpts differ in few points. So the locations that have the same label
as each other in every labelling are handled as one *group*, and there are usually far fewer groups
than locations.
"""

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


class LabelGroups(NamedTuple):
    """L locations in G groups. Two locations share a group if none of k labellings separates them.

    Attributes:
        of_location: (L,) each location's group. Groups are in the order of their first locations.
        labels: (k, G) each group's label in each labelling.
        size: (G,) the number of points in each group.
    """

    of_location: Indices
    labels: Indices
    size: Counts


def condensed(contents: Contents, mpts: int, min_cluster_size: int) -> Clusters:
    """The condensed tree of one mpts. The caller has checked the arguments."""
    tree, core = contents.trees[mpts - 1], contents.core[mpts - 1]
    return condense(tree, core, contents.locations.multiplicity, min_cluster_size)


def selected_locations(contents: Contents, mpts: int, min_cluster_size: int) -> Indices:
    """(L,) each location's cluster by excess of mass, or -1. The numbers are not consecutive."""
    rule = SelectionRule(min_cluster_size)
    return selected_clusters(condensed(contents, mpts, rule.min_cluster_size), rule)


def selected_groups(contents: Contents, min_cluster_size: int, workers: Workers) -> LabelGroups:
    """Select the clusters of every mpts by excess of mass, and group the locations by them."""
    select = partial(selected_locations, contents, min_cluster_size=min_cluster_size)
    return groups_of_every_mpts(contents, select, workers)


def groups_of_every_mpts(
    contents: Contents, label: Callable[[int], Indices], workers: Workers
) -> LabelGroups:
    """Call `label(mpts)` for the (L,) labels of every mpts, and group the locations by them."""
    multiplicity, kmax = contents.locations.multiplicity, len(contents.trees)
    check_labels(len(multiplicity), len(multiplicity), kmax, workers.threads)
    return group_by_labels(list(workers.map(None, label, range(1, kmax + 1))), multiplicity)


def group_by_labels(labellings: Sequence[Indices], multiplicity: Counts) -> LabelGroups:
    """Group locations by k arrays of (L,) labels. `multiplicity` counts each location's points.

    This is partition refinement: all locations start in one group, and each labelling splits the
    groups further.
    """
    locations = len(multiplicity)
    group, first = np.zeros((2, locations), np.int32)
    count = min(locations, 1)
    for labels in labellings:
        count = _split_groups(labels, group, first, count)
    order = np.argsort(first[:count])
    number = np.empty(count, np.int32)
    number[order] = np.arange(count)
    group, first = number[group], first[order]
    size = np.bincount(group, multiplicity, count).astype(np.int64)
    return LabelGroups(group, np.stack([labels[first] for labels in labellings]), size)


def _split_groups(labels: Indices, group: Indices, first: Indices, count: int) -> int:
    """Split `count` groups by one more labelling, in place, and return the new count.

    `first` holds each group's first location. Locations with the same label as that one stay.
    """
    moved = np.flatnonzero(labels != labels.take(first[:count]).take(group))
    group_and_label = group[moved].astype(np.int64) << 32 | labels[moved] + 1
    _, earliest, part = np.unique(group_and_label, return_index=True, return_inverse=True)
    group[moved] = count + part
    first[count : count + len(earliest)] = moved[earliest]
    return count + len(earliest)
