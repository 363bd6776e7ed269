"""How alike the results of every two mpts are."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_min_cluster_size, one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.jit import kernel, reassociating
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.selections import selected_groups
from rnggraph.errors import InputError
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.contents import Contents

# MERGED analysis.hierarchy_index:
# The hierarchy agreement index (HAI) between every two mpts.
#
# A hierarchy gives each pair of points the size of the smallest cluster that holds both. The index
# of
# two hierarchies is one less the mean absolute difference of those sizes, as a share of all
# points.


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


@reassociating
def _difference(first: Floats, second: Floats) -> float:
    total = 0.0
    for pair in range(len(first)):
        total += abs(first[pair] - second[pair])
    return total


# MERGED analysis.rand_index:
# The adjusted Rand index (Hubert and Arabie, 1985) between every two of many labellings.


def adjusted_rand(first: Indices, second: Indices, weight: Counts | None = None) -> float:
    """The index of two (n,) labellings, as in `rand_matrix`."""
    return float(rand_matrix([first, second], weight, Workers())[0, 1])


def rand_matrix(
    labellings: Sequence[Indices] | Indices, weight: Counts | None, workers: Workers
) -> Floats:
    """(k, k) the index of every two labellings: 1 for the same partition, about 0 by chance.

    Args:
        labellings: k arrays of (n,) labels from -1 up. Noise is one more label.
        weight: (n,) how many points each entry stands for; None for one each.
        workers: each takes one labelling at a time, and compares it with all the later ones.
    """
    table = np.ascontiguousarray(np.transpose(labellings), np.int32)
    entries, count = table.shape
    points = np.ones(entries) if weight is None else weight.astype(np.float64)
    slots = table.max(axis=0, initial=-1).astype(np.int64) + 2
    slot_of_zero = np.cumsum(slots) - slots + 1

    def together_with_later(first: int) -> Floats:
        order = np.argsort(labellings[first])
        squares, tally = np.zeros(count), np.zeros(slots.sum())
        _sum_squares(table, points, first, order, slot_of_zero, tally, squares)
        return squares

    upper = np.stack(list(workers.map(None, together_with_later, range(count))))
    total = float(points.sum())
    return _adjusted(upper + np.triu(upper, 1).T - total, total * total - total)


def _adjusted(both: Floats, pairs: float) -> Floats:
    """From the (k, k) counts of ordered pairs of points that two labellings both put together.

    The counts are floats, as sample weights could overflow int64. They are exact to 94M points.
    """
    together = both.diagonal()
    one_only = together[:, None] - both
    neither = pairs - both - (one_only + one_only.T)
    excess = both * neither - one_only * one_only.T
    most = np.outer(together, pairs - together)
    index: Floats = np.ones(both.shape)
    np.divide(2 * excess, most + most.T, out=index, where=most + most.T > 0)
    np.fill_diagonal(index, 1)
    return index


@kernel
def _sum_squares(
    table: Indices,
    points: Floats,
    first: int,
    order: Counts,
    slot_of_zero: Counts,
    tally: Floats,
    squares: Floats,
) -> None:
    """Sum the squares of the contingency tables of column `first` with itself and each later one.

    Only one row of each table is held at a time: it is filled, then summed and emptied.
    """
    slots, sums = slot_of_zero[first:], squares[first:]
    start = 0
    for stop in range(1, len(order) + 1):
        if stop < len(order) and table[order[stop], first] == table[order[start], first]:
            continue
        for entry in order[start:stop]:
            labels, weight = table[entry][first:], points[entry]
            for other in range(len(labels)):
                tally[np.uint64(slots[other] + labels[other])] += weight
        for entry in order[start:stop]:
            labels = table[entry][first:]
            for other in range(len(labels)):
                slot = np.uint64(slots[other] + labels[other])  # Unsigned: no test for a negative.
                sums[other] += tally[slot] * tally[slot]
                tally[slot] = 0
        start = stop


INDEXES = ("hai", "ari")


def agreement(contents: Contents, index: str, min_cluster_size: int, workers: Workers) -> Floats:
    """(kmax, kmax) the agreement of whole hierarchies ("hai") or of selected clusters ("ari")."""
    smallest = check_min_cluster_size(min_cluster_size)
    if one_of("index", index, INDEXES) == "hai":
        return hierarchy_matrix(contents, workers)
    cells = selected_groups(contents, smallest, workers)
    return rand_matrix(cells.labels, cells.size, workers)


# MERGED analysis.ranges:
# Runs of consecutive mpts that tell the same story.


def check_min_agreement(value: object) -> float:
    """A number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"min_agreement must be a number from 0 to 1, not {value!r}")
    return float(value)


def mpts_ranges(agreement: Floats, min_agreement: float = 0.95) -> pa.Table:
    """The fewest ranges within which every two mpts agree by at least `min_agreement`.

    Args:
        agreement: (kmax, kmax) symmetric, with 1 on its diagonal.
        min_agreement: from 0 to 1.

    Returns:
        A row a range: `first_mpts`, `last_mpts`, `representative` and the lowest `agreement` in it.
    """
    bounds = np.array(_bounds(agreement, min_agreement), np.int64)
    blocks = [agreement[start:stop, start:stop] for start, stop in pairwise(bounds)]
    columns = {
        "first_mpts": from_numpy(bounds[:-1] + 1),
        "last_mpts": from_numpy(bounds[1:]),
        "representative": from_numpy(bounds[:-1] + 1 + [_medoid(block) for block in blocks]),
        "agreement": from_numpy(np.array([block.min() for block in blocks])),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _bounds(agreement: Floats, min_agreement: float) -> list[int]:
    """Where each range starts, and then where the last stops.

    Of the ways to make the fewest ranges, take the one with the least scatter: the sum, over all
    mpts, of its mean disagreement with its range. So the cuts fall where the results change most.
    """
    count = len(agreement)
    ranges, last_start = np.zeros((2, count + 1), np.int64)
    scatter = np.zeros(count + 1)
    disagreement = np.zeros(count)  # Within the range from each start to the current stop.
    earliest = 0
    for stop in range(1, count + 1):
        newest = agreement[stop - 1, :stop]
        earliest = max(earliest, np.flatnonzero(newest < min_agreement).max(initial=-1) + 1)
        disagreement[:stop] += 2 * np.cumsum(1 - newest[::-1])[::-1]
        starts = np.arange(earliest, stop)
        scatters = scatter[starts] + disagreement[starts] / (stop - starts)
        best = np.lexsort((scatters, ranges[starts]))[0]
        last_start[stop], scatter[stop] = starts[best], scatters[best]
        ranges[stop] = ranges[starts[best]] + 1
    bounds = [count]
    while bounds[-1]:
        bounds.append(int(last_start[bounds[-1]]))
    return bounds[::-1]


def _medoid(block: Floats) -> int:
    """The one that agrees most with the others; among equals, the farthest from both ends."""
    off_centre = np.abs(2 * np.arange(len(block)) - (len(block) - 1))
    return int(np.lexsort((off_centre, -block.sum(axis=1).round(12)))[0])
