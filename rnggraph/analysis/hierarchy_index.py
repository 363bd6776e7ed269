"""The hierarchy agreement index (HAI) between every two mpts.

A hierarchy gives each pair of points the size of the smallest cluster that holds both. The index of
two hierarchies is one less the mean absolute difference of those sizes, as a share of all points.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.dendrogram import dendrogram
from rnggraph.hierarchy.spanning_trees import SpanningTree
from rnggraph.jit import kernel, rough
from rnggraph.threads import Workers

EXACT_LOCATIONS = 1000
SAMPLED_PAIRS = 250_000
"""Each pair adds a value from 0 to 1, so the standard error is at most 0.5 / 500."""

_PAIRS_IN_CACHE = 2048


class _Pairs(NamedTuple):
    """Pairs of locations, and how many pairs of points each stands for. a is b for two copies."""

    a: Indices
    b: Indices
    weight: Floats


def hierarchy_matrix(contents: Contents, workers: Workers) -> Floats:
    """(kmax, kmax) the index: exact up to `EXACT_LOCATIONS`, and from a seeded sample beyond."""
    multiplicity, kmax = contents.locations.multiplicity, len(contents.trees)
    pairs = (_all_pairs if len(multiplicity) <= EXACT_LOCATIONS else _sample)(multiplicity)
    sizes = np.empty((kmax, len(pairs.a)), np.min_scalar_type(multiplicity.sum()))

    def fill(row: int, _stop: int) -> None:
        sizes[row] = _shared_sizes(contents.trees[row], contents.core[row], multiplicity, pairs)

    def differences(start: int) -> Floats:
        tile = slice(start, start + _PAIRS_IN_CACHE)
        return _differences(sizes[:, tile] * pairs.weight[tile])

    workers.over_blocks(None, fill, kmax, 1)
    lower = np.zeros((kmax, kmax))
    for sums in workers.map(None, differences, range(0, len(pairs.a), _PAIRS_IN_CACHE)):
        lower += sums
    index: Floats = 1 - (lower + lower.T) / (pairs.weight.sum() * multiplicity.sum())
    return index


def _all_pairs(multiplicity: Counts) -> _Pairs:
    a, b = np.triu_indices(len(multiplicity))
    partners: Floats = np.where(a == b, (multiplicity[a] - 1) / 2, multiplicity[b])
    return _Pairs(a.astype(np.int32), b.astype(np.int32), partners * multiplicity[a])


def _sample(multiplicity: Counts) -> _Pairs:
    """Pairs of different points, each as likely as any other."""
    random, ends = np.random.default_rng(0), np.cumsum(multiplicity)
    first = np.sort(random.integers(ends[-1], size=SAMPLED_PAIRS))
    second = random.integers(ends[-1] - 1, size=SAMPLED_PAIRS)
    second += second >= first
    a, b = ends.searchsorted([first, second], side="right").astype(np.int32)
    return _Pairs(a, b, np.ones(SAMPLED_PAIRS))


def _shared_sizes(tree: SpanningTree, core: Floats, multiplicity: Counts, pairs: _Pairs) -> Floats:
    """(pairs,) the points in the smallest cluster that holds both ends.

    In dendrogram order, the cluster that an edge makes runs from the nearest higher gap on its left
    to the nearest on its right. That takes in all edges of equal weight, as the tie rule asks.
    """
    index = dendrogram(tree)
    edge = np.minimum(index.gap, len(tree.weight))  # Both ends of the line are an infinite gap.
    height = np.append(tree.weight, np.inf)[edge]
    points_before = np.append(0, np.cumsum(multiplicity[index.order]))
    start = _higher_gap(height, -1)
    size_at_gap = points_before[_higher_gap(height, 1)] - points_before[start]
    size_of_edge = np.empty(len(multiplicity))
    size_of_edge[edge] = size_at_gap
    sizes = index._replace(weight=size_of_edge[:-1]).merge_eps(pairs.a, pairs.b)

    # Copies merge at their core distance, with no others unless an edge of theirs is that light.
    copies = np.flatnonzero(pairs.a == pairs.b)
    location = pairs.a[copies]
    left = index.position[location]
    lower = left + (height[left + 1] < height[left])
    alone = height[lower] > core[location]
    sizes[copies] = np.where(alone, multiplicity[location], size_at_gap[lower])
    return sizes


@kernel
def _higher_gap(height: Floats, direction: int) -> Indices:
    """The nearest strictly higher gap on one side of each. Each search skips by earlier results."""
    last = len(height) - 1
    higher = np.empty(len(height), np.int32)
    higher[0], higher[last] = 0, last
    for done in range(1, last):
        gap = done if direction < 0 else last - done
        other = gap + direction
        while 0 < other < last and height[other] <= height[gap]:
            other = higher[other]
        higher[gap] = other
    return higher


@kernel
def _differences(rows: Floats) -> Floats:
    """Below the diagonal, the sum of the absolute differences of every two rows."""
    sums = np.zeros((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(i):
            sums[i, j] = _difference(rows[i], rows[j])
    return sums


@rough
def _difference(first: Floats, second: Floats) -> float:
    total = 0.0
    for pair in range(len(first)):
        total += abs(first[pair] - second[pair])
    return total
