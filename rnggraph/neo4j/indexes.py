"""What is stored beside the points and edges, so that a question in Cypher reads little.

For each mpts the points stand in dendrogram order, where every cluster is one slice, and two points
merge at the largest gap between their places. docs/cypher.md describes each property.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_flags, from_numpy
from rnggraph._runtime.jit import kernel
from rnggraph.api.graph import Graph
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.condense import CondensedTree

# MERGED neo4j.preorder:
# Numbers for the rows of a spanning tree, by which Cypher finds a path without a search.


def preorder(a: Indices, b: Indices, root: int, rows: int) -> Indices:
    """(rows,) the order in which a depth-first walk meets them; -1 for those outside the tree."""
    degree, parent, below, pruned = np.zeros((4, rows), np.int32)
    _prune(a, b, root, degree, parent, below, pruned)
    number = np.full(rows, -1, np.int32)
    number[root] = 0
    _number(pruned[: len(a)], parent, below, np.ones(rows, np.int32), number)
    return number


@kernel
def _prune(
    a: Indices,
    b: Indices,
    root: int,
    degree: Indices,
    parent: Indices,
    below: Indices,
    pruned: Indices,
) -> None:
    """Cut off leaves, which lists children before parents, and count the rows `below` each.

    `parent` is the exclusive or of a row's neighbours, which for a leaf is the one that is left.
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
            pruned[count], degree[leaf] = leaf, 0
            count += 1
            degree[above] -= 1
            parent[above] ^= leaf
            below[above] += below[leaf] + 1
            leaf = above


@kernel
def _number(
    pruned: Indices, parent: Indices, below: Indices, taken: Indices, number: Indices
) -> None:
    """Each row takes the next free numbers after its parent's, for itself and those below it."""
    for row in pruned[::-1]:
        number[row] = number[parent[row]] + taken[parent[row]]
        taken[parent[row]] += below[row] + 1


BLOCK = 128
"""The places in one block. It is part of the stored format, and the queries spell it out."""


class QuestionIndexes(NamedTuple):
    """Tables whose columns are properties. A null is a property that is left out.

    Attributes:
        points: further properties of each Point, in row order.
        clusters: the Cluster nodes of every mpts, each with its row in this table as `rng_row`.
        parents: (relationships, 2) the `rng_row` of a Cluster and of its parent.
        blocks: the RngBlock nodes.
    """

    points: pa.Table
    clusters: pa.Table
    parents: Counts
    blocks: pa.Table


def question_indexes(graph: Graph, mpts: Sequence[int], min_cluster_size: int) -> QuestionIndexes:
    """Index a graph for some mpts, which are distinct and not none."""
    lists = np.full((4, graph.n_points, max(mpts)), -1, np.int32)
    clusters, parents, blocks, first = [], [], [], 0
    for m in mpts:
        place, preorder_number, label, last_cluster = lists[:, :, m - 1]
        hierarchy = graph.hierarchy(m)
        usable = np.isfinite(graph.core_distances(m))
        a, b = np.ascontiguousarray(hierarchy.mst[:, :2].T, np.int32)
        order, gaps = _dendrogram_order(SpanningTree(a, b, hierarchy.mst[:, 2]), usable)
        tree, selection = hierarchy.condense(min_cluster_size), hierarchy.select(min_cluster_size)

        place[order] = np.arange(len(order))
        preorder_number[:] = preorder(a, b, int(usable.argmax()), graph.n_points)
        label[:] = selection.labels
        last_cluster[:] = np.where(tree.point_cluster < 0, -1, first + tree.point_cluster)
        blocks.append(_blocks(m, order, gaps))
        nodes = _clusters(m, tree, selection.clusters, place, first)
        if graph.sample_weight is not None:  # A size then counts points, and places are rows.
            nodes = nodes.append_column("rng_stop", from_numpy(1 - _least(tree, -place)))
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
    """The (n,) row at each place, and the (n + 1,) gap before it, which is infinite at the ends."""
    missing = np.flatnonzero(~usable).astype(np.int32)
    whole = SpanningTree(
        np.append(tree.a, np.full_like(missing, usable.argmax())),
        np.append(tree.b, missing),
        np.append(tree.weight, np.full(len(missing), np.inf)),
    )
    index = dendrogram(whole)
    return index.order, np.append(whole.weight, [np.inf, np.inf])[index.gap]


def _blocks(mpts: int, order: Indices, gaps: Floats) -> pa.Table:
    """Each block has its own gaps, and the earlier ones that no gap since has equalled.

    So it knows the largest gap back to any place. The earlier ones are where the parts that hold
    the block begin. A part is put after one that is no smaller, so they number log2(n) + 1 at most.
    """
    starts = np.arange(0, len(order), BLOCK)
    places, peaks = [], np.empty(0, np.int64)
    for start in starts.tolist():
        known = np.append(peaks, np.arange(start, min(start + BLOCK, len(order)) + 1))
        places.append(known)
        largest_since = np.maximum.accumulate(gaps[known[-2::-1]])[::-1]
        peaks = known[:-1][largest_since > np.append(largest_since[1:], -1)]
    flat, lengths = np.concatenate(places), [len(known) for known in places]
    columns = {
        "mpts": from_numpy(np.full(len(starts), mpts)),
        "start": from_numpy(starts),
        "rows": _lists(order, np.diff(starts, append=len(order)).tolist()),
        "places": _lists(flat, lengths),
        "gaps": _lists(gaps[flat], lengths),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _clusters(
    mpts: int, tree: CondensedTree, selected: Indices, place: Indices, first_row: int
) -> pa.Table:
    count = len(tree.parent)
    label = np.full(count, -1)
    label[selected] = np.arange(len(selected))
    columns = {
        "rng_row": from_numpy(first_row + np.arange(count)),
        "mpts": from_numpy(np.full(count, mpts)),
        "size": from_numpy(tree.size),
        "birth_eps": from_numpy(tree.birth_eps),
        "death_eps": from_numpy(tree.death_eps),
        "stability": from_numpy(tree.stability),
        "selected": from_flags(label >= 0),
        "label": from_numpy(label, valid=label >= 0),
        "rng_start": from_numpy(_least(tree, place)),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _least(tree: CondensedTree, places: Indices) -> Indices:
    """(C,) the least of the (n,) places in each cluster, which is where its slice starts."""
    least = np.full(len(tree.parent) + 1, len(places), np.int32)  # The last is for cluster -1.
    np.minimum.at(least, tree.point_cluster, places)
    for cluster in range(len(tree.parent) - 1, 0, -1):
        parent = tree.parent[cluster]
        least[parent] = min(least[parent], least[cluster])
    return least[:-1]


def _lists(values: NDArray[Any], lengths: list[int]) -> pa.ChunkedArray:
    offsets = from_numpy(np.cumsum([0, *lengths])).chunk(0)
    return pa.chunked_array([pa.LargeListArray.from_arrays(offsets, from_numpy(values).chunk(0))])
