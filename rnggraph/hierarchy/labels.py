"""The selected labels of many hierarchies at once."""

from collections.abc import Sequence

import numpy as np

from rnggraph.arrays import Indices
from rnggraph.hierarchy.hierarchy import Hierarchy
from rnggraph.hierarchy.numbering import label_rows
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters
from rnggraph.limits import check_labels
from rnggraph.threads import Workers


def all_labels(hierarchies: Sequence[Hierarchy], rule: SelectionRule, workers: Workers) -> Indices:
    """(n, len(hierarchies)) labels, one contiguous column a hierarchy; (0, 0) for none."""
    if not hierarchies:
        return np.empty((0, 0), np.int32)
    of_row, first_row, _ = hierarchies[0]._locations
    check_labels(len(of_row), len(first_row), len(hierarchies), workers.threads)
    columns = np.empty((len(hierarchies), len(of_row)), np.int32)

    def fill(column: int, _stop: int) -> None:
        hierarchy = hierarchies[column]
        clusters = hierarchy._clusters(rule.min_cluster_size)
        selected = selected_clusters(clusters, rule)
        label_rows(selected, len(clusters.parent), hierarchy._locations, columns[column])

    workers.over_blocks("labels", fill, len(hierarchies), 1)
    return columns.T
