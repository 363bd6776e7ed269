"""The selected labels of many hierarchies at once."""

from collections.abc import Sequence

import numpy as np

from rnggraph.arrays import Indices
from rnggraph.hierarchy.hierarchy import Hierarchy
from rnggraph.hierarchy.numbering import label_rows
from rnggraph.hierarchy.selection import SelectionRule, selected_clusters
from rnggraph.threads import Workers


def all_labels(hierarchies: Sequence[Hierarchy], rule: SelectionRule, workers: Workers) -> Indices:
    """(n, len(hierarchies)) labels, one contiguous column a hierarchy; (0, 0) for none."""
    rows = len(hierarchies[0]._locations.of_row) if hierarchies else 0
    columns = np.empty((len(hierarchies), rows), np.int32)

    def fill(column: int, _stop: int) -> None:
        hierarchy = hierarchies[column]
        clusters = hierarchy._clusters(rule.min_cluster_size)
        selected = selected_clusters(clusters, rule)
        label_rows(selected, len(clusters.parent), hierarchy._locations, columns[column])

    workers.over_blocks("labels", fill, len(hierarchies), 1)
    return columns.T
