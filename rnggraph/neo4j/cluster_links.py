"""The IN_CLUSTER relationships, from each point to the last cluster that holds it.

A point is in a cluster at eps if its link's `eps` is at most eps. That cluster is the linked one or
an ancestor: the only one with `death_eps <= eps < birth_eps`. This module needs no driver.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_mpts_list
from rnggraph._runtime.arrow import from_numpy
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError


def cluster_links(graph: Graph, mpts: int, min_cluster_size: int, root_row: int = 0) -> pa.Table:
    """The links of one mpts. A row that is in no cluster, such as a missing row, has none.

    The columns are `point` (a row of the input), `cluster` (its number in the condensed tree, plus
    `root_row`), `mpts`, and `eps`, below which the point has left the cluster. If `root_row` is the
    first row of this mpts in `QuestionIndexes.clusters`, then `cluster` is a row of that table.
    """
    tree = graph.hierarchy(mpts).condense(min_cluster_size)
    rows = np.flatnonzero(tree.point_cluster >= 0)
    columns = {
        "point": rows,
        "cluster": root_row + tree.point_cluster[rows].astype(np.int64),
        "mpts": np.full(len(rows), mpts),
        "eps": tree.point_eps[rows],
    }
    return pa.Table.from_arrays(list(map(from_numpy, columns.values())), list(columns))


def checked_link_mpts(
    link_mpts: int | Iterable[int] | None, stored_mpts: Sequence[int], kmax: int
) -> tuple[int, ...]:
    """The distinct values, ascending. Each must be stored, as only those have Cluster nodes."""
    wanted = () if link_mpts is None else sorted(set(check_mpts_list(link_mpts, kmax)))
    if absent := [m for m in wanted if m not in stored_mpts]:
        raise InputError(
            f"cannot link points to the clusters of mpts {absent[0]}, which is not stored; "
            f"store the graph with mpts={sorted({*stored_mpts, *absent})} (--mpts)"
        )
    return tuple(wanted)
