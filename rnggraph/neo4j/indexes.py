"""Extra properties and nodes that let a question in Cypher read only a small part of the graph.

For each mpts, the points are numbered in the order of the dendrogram's leaves. A point's number is
its *place*, and the *gap* at a place is the eps at which that point merges with the one before it.
Two facts follow:

- Every cluster is a range of consecutive places.
- Two points merge at the largest gap between their places.

The gaps are stored in RngBlock nodes, each for `BLOCK` places. The points of each MST are also
numbered in preorder, so that Cypher can find the path between two of them without a search.
docs/cypher.md describes each property.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.jit import kernel
from rnggraph.api.graph import Graph
from rnggraph.cypher.properties import cluster_nodes
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.condense import CondensedTree

BLOCK = 128
"""The number of places in a block. Part of the stored format: the Cypher files contain it too."""


class QuestionIndexes(NamedTuple):
    """The indexes as tables. A column is a property, and a null is left out.

    Attributes:
        points: More properties for each Point node, in row order.
        clusters: The Cluster nodes of every mpts. `rng_row` is the row in this table.
        parents: (relationships, 2) the `rng_row` of a Cluster node and of its parent.
        blocks: The RngBlock nodes.
    """

    points: pa.Table
    clusters: pa.Table
    parents: Counts
    blocks: pa.Table


def question_indexes(graph: Graph, mpts: Sequence[int], min_cluster_size: int) -> QuestionIndexes:
    """Compute the indexes for a non-empty list of distinct mpts."""
    lists = np.full((4, graph.n_points, max(mpts)), -1, np.int32)
    clusters, parents, blocks, first = [], [], [], 0
    usable = np.isfinite(graph.core_distances(1))
    for m in mpts:
        place, preorder_number, label, last_cluster = lists[:, :, m - 1]
        hierarchy = graph.hierarchy(m)
        a, b = np.ascontiguousarray(hierarchy.mst[:, :2].T, np.int32)
        order, gaps = _dendrogram_order(SpanningTree(a, b, hierarchy.mst[:, 2]), usable)
        tree, selection = hierarchy.condense(min_cluster_size), hierarchy.select(min_cluster_size)

        place[order] = np.arange(len(order))
        preorder_number[:] = preorder(a, b, int(usable.argmax()), graph.n_points)
        label[:] = selection.labels
        last_cluster[:] = np.where(tree.point_cluster < 0, -1, first + tree.point_cluster)
        blocks.append(_blocks(m, order, gaps))
        nodes = cluster_nodes(m, tree, selection.clusters, first)
        nodes = nodes.append_column("rng_start", from_numpy(_cluster_minimum(tree, place)))
        if graph.sample_weight is not None:
            # `size` is then a sum of weights, so it does not say where the cluster's places end.
            nodes = nodes.append_column("rng_stop", from_numpy(1 - _cluster_minimum(tree, -place)))
        clusters.append(nodes)
        children = np.arange(1, len(tree.parent))
        parents.append(first + np.column_stack([children, tree.parent[children]]))
        first += len(tree.parent)

    return QuestionIndexes(
        points=pa.Table.from_arrays(
            [_lists(values.ravel(), [max(mpts)] * graph.n_points) for values in lists],
            ["rng_place", "rng_preorder", "rng_label", "rng_cluster"],
        ),
        clusters=pa.concat_tables(clusters),
        parents=np.concatenate(parents),
        blocks=pa.concat_tables(blocks),
    )


def _dendrogram_order(tree: SpanningTree, usable: NDArray[np.bool_]) -> tuple[Indices, Floats]:
    """The (n,) row at each place, and the (n + 1,) gaps, which are infinite at both ends.

    Missing rows are attached to the tree at infinity, so that they have places too.
    """
    missing = np.flatnonzero(~usable).astype(np.int32)
    whole = SpanningTree(
        np.append(tree.a, np.full_like(missing, usable.argmax())),
        np.append(tree.b, missing),
        np.append(tree.weight, np.full(len(missing), np.inf)),
    )
    index = dendrogram(whole)
    return index.order, np.append(whole.weight, [np.inf, np.inf])[index.gap]


def _blocks(mpts: int, order: Indices, gaps: Floats) -> pa.Table:
    """The RngBlock nodes of one mpts.

    A block has the gaps before, between and after its own places. It also has each earlier gap that
    is larger than every gap between it and the block. So the largest gap between one of the block's
    places and any earlier place can be found from that block alone.

    There are at most log2(n) + 1 such earlier gaps. Each is at the start of a subtree that contains
    the point before the block and is the later of two siblings. The later sibling is never the
    larger, so each such subtree is at most half the size of the one before.
    """
    starts = np.arange(0, len(order), BLOCK)
    places, earlier = [], np.empty(0, np.int64)
    for start in starts.tolist():
        stored = np.append(earlier, np.arange(start, min(start + BLOCK, len(order)) + 1))
        places.append(stored)
        largest_since = np.maximum.accumulate(gaps[stored[-2::-1]])[::-1]
        earlier = stored[:-1][largest_since > np.append(largest_since[1:], -1)]
    flat, lengths = np.concatenate(places), [len(stored) for stored in places]
    columns = {
        "mpts": from_numpy(np.full(len(starts), mpts)),
        "start": from_numpy(starts),
        "rows": _lists(order, np.diff(starts, append=len(order)).tolist()),
        "places": _lists(flat, lengths),
        "gaps": _lists(gaps[flat], lengths),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _cluster_minimum(tree: CondensedTree, values: Indices) -> Indices:
    """(clusters,) the minimum of (n,) values over each cluster's points, with its descendants'."""
    least = np.full(len(tree.parent) + 1, len(values), np.int32)  # The last is for cluster -1.
    np.minimum.at(least, tree.point_cluster, values)
    for cluster in range(len(tree.parent) - 1, 0, -1):
        parent = tree.parent[cluster]
        least[parent] = min(least[parent], least[cluster])
    return least[:-1]


def _lists(values: NDArray[Any], lengths: list[int]) -> pa.ChunkedArray:
    """A column of lists, from their concatenated values and their lengths."""
    offsets = from_numpy(np.cumsum([0, *lengths])).chunk(0)
    return pa.chunked_array([pa.LargeListArray.from_arrays(offsets, from_numpy(values).chunk(0))])


def preorder(a: Indices, b: Indices, root: int, rows: int) -> Indices:
    """(rows,) each row's number in a preorder traversal of the tree (a, b); -1 if not in it."""
    degree, parent, descendants, removed = np.zeros((4, rows), np.int32)
    _remove_leaves(a, b, root, degree, parent, descendants, removed)
    number = np.full(rows, -1, np.int32)
    number[root] = 0
    _number_subtrees(removed[: len(a)], parent, descendants, np.ones(rows, np.int32), number)
    return number


@kernel
def _remove_leaves(
    a: Indices,
    b: Indices,
    root: int,
    degree: Indices,
    parent: Indices,
    descendants: Indices,
    removed: Indices,
) -> None:
    """Root the tree by removing one leaf at a time, which needs no adjacency lists.

    It fills `removed` with the rows in order of removal, so children come before their parents, and
    counts each row's `descendants`. `parent` starts as the exclusive or of all a row's neighbours.
    Once the row is a leaf, only its parent remains in that value.
    """
    for edge in range(len(a)):
        for row, other in ((a[edge], b[edge]), (b[edge], a[edge])):
            degree[row] += 1
            parent[row] ^= other
    count = 0
    for row in range(len(degree)):
        leaf = row
        while degree[leaf] == 1 and leaf != root:
            above = parent[leaf]
            removed[count], degree[leaf] = leaf, 0
            count += 1
            degree[above] -= 1
            parent[above] ^= leaf
            descendants[above] += descendants[leaf] + 1
            leaf = above


@kernel
def _number_subtrees(
    removed: Indices, parent: Indices, descendants: Indices, taken: Indices, number: Indices
) -> None:
    """Number the rows, parents first. A row reserves consecutive numbers for its whole subtree.

    `taken` is how many of its own numbers each row has given out, starting with 1 for itself.
    """
    for row in removed[::-1]:
        number[row] = number[parent[row]] + taken[parent[row]]
        taken[parent[row]] += descendants[row] + 1
