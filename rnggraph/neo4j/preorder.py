"""Numbers for the rows of a spanning tree, by which Cypher finds a path without a search."""

import numpy as np

from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.jit import kernel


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
