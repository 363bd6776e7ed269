"""How alike the results of every two mpts are, and the ranges of mpts whose results are alike.

There are two measures:

- The hierarchy agreement index (HAI) compares whole hierarchies. For each pair of points, take the
  size of the smallest cluster that holds both, as a fraction of all points. The index is 1 minus
  the mean absolute difference of those fractions between the two hierarchies.
- The adjusted Rand index (ARI; Hubert and Arabie, 1985) compares flat clusterings.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arguments import check_min_cluster_size, one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.selections import selected_groups
from rnggraph.errors import InputError
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.hierarchy.contents import Contents
from rnggraph.neighbors.distances import fast_manhattan

EXACT_LOCATIONS = 1000
"""With up to this many locations the HAI uses every pair. With more, it uses a sample."""

SAMPLED_PAIRS = 250_000
"""Each pair contributes a value from 0 to 1, so the standard error is at most 0.5 / 500."""

_PAIRS_PER_TASK = 2048  # Their cluster sizes at every mpts should fit in the processor's cache.


def agreement(contents: Contents, index: str, min_cluster_size: int, workers: Workers) -> Floats:
    """(kmax, kmax) the agreement of whole hierarchies ("hai") or of selected clusters ("ari")."""
    min_cluster_size = check_min_cluster_size(min_cluster_size)
    if one_of("index", index, ("hai", "ari")) == "hai":
        return _hai_matrix(contents, workers)
    groups = selected_groups(contents, min_cluster_size, workers)
    return rand_matrix(groups.labels, groups.size, workers)


# The hierarchy agreement index


class _Pairs(NamedTuple):
    """Pairs of locations. `a` equals `b` for two duplicates of one point.

    `weight` is the number of pairs of points that each pair of locations stands for.
    """

    a: Indices
    b: Indices
    weight: Floats


def _hai_matrix(contents: Contents, workers: Workers) -> Floats:
    multiplicity, kmax = contents.locations.multiplicity, len(contents.trees)
    pairs = (_all_pairs if len(multiplicity) <= EXACT_LOCATIONS else _sampled_pairs)(multiplicity)
    sizes = np.empty((kmax, len(pairs.a)), np.min_scalar_type(multiplicity.sum()))
    measure = partial(_smallest_common_cluster, contents, pairs)
    for row, found in enumerate(workers.map(None, measure, range(1, kmax + 1))):
        sizes[row] = found

    compare = partial(_size_differences, sizes, pairs.weight)
    lower = np.zeros((kmax, kmax))
    for sums in workers.map(None, compare, range(0, len(pairs.a), _PAIRS_PER_TASK)):
        lower += sums
    index: Floats = 1 - (lower + lower.T) / (pairs.weight.sum() * multiplicity.sum())
    return index


def _all_pairs(multiplicity: Counts) -> _Pairs:
    a, b = np.triu_indices(len(multiplicity))
    partners: Floats = np.where(a == b, (multiplicity[a] - 1) / 2, multiplicity[b])
    return _Pairs(a.astype(np.int32), b.astype(np.int32), partners * multiplicity[a])


def _sampled_pairs(multiplicity: Counts) -> _Pairs:
    """Pairs of different points, drawn uniformly with a fixed seed."""
    random, ends = np.random.default_rng(0), np.cumsum(multiplicity)
    first = np.sort(random.integers(ends[-1], size=SAMPLED_PAIRS))
    second = random.integers(ends[-1] - 1, size=SAMPLED_PAIRS)
    second += second >= first
    a, b = ends.searchsorted([first, second], side="right").astype(np.int32)
    return _Pairs(a, b, np.ones(SAMPLED_PAIRS))


def _smallest_common_cluster(contents: Contents, pairs: _Pairs, mpts: int) -> Floats:
    """(pairs,) the number of points in the smallest cluster that holds both points of each pair.

    In the dendrogram's leaf order, one MST edge joins each two adjacent locations. The cluster that
    an edge forms extends left and right as far as the nearest strictly heavier edge. Edges of equal
    weight therefore form one cluster together, as the rule for ties requires.
    """
    tree, multiplicity = contents.trees[mpts - 1], contents.locations.multiplicity
    index = dendrogram(tree)
    edge = np.minimum(index.gap, len(tree.weight))  # Each end of the order gets an infinite edge.
    height = np.append(tree.weight, np.inf)[edge]
    points_before = np.append(0, np.cumsum(multiplicity[index.order]))
    start, stop = _nearest_higher(height, -1), _nearest_higher(height, 1)
    size_at_position = points_before[stop] - points_before[start]
    size_of_edge = np.empty(len(multiplicity))
    size_of_edge[edge] = size_at_position
    # `merge_eps` returns the weight of the edge that joins a pair, so give it sizes as weights.
    sizes = index._replace(weight=size_of_edge[:-1]).merge_eps(pairs.a, pairs.b)

    # Duplicates merge at their core distance. Their cluster then holds only them, unless their
    # location's lightest edge has that same weight.
    duplicates = np.flatnonzero(pairs.a == pairs.b)
    location = pairs.a[duplicates]
    left = index.position[location]
    lightest = left + (height[left + 1] < height[left])
    alone = height[lightest] > contents.core[mpts - 1][location]
    sizes[duplicates] = np.where(alone, multiplicity[location], size_at_position[lightest])
    return sizes


@kernel
def _nearest_higher(height: Floats, direction: int) -> Indices:
    """For each position, the nearest one to its left (-1) or right (1) that is strictly higher.

    The time is linear, because each search jumps along the results of the earlier ones.
    """
    last = len(height) - 1
    higher = np.empty(len(height), np.int32)
    higher[0], higher[last] = 0, last
    for done in range(1, last):
        position = done if direction < 0 else last - done
        other = position + direction
        while 0 < other < last and height[other] <= height[position]:
            other = higher[other]
        higher[position] = other
    return higher


def _size_differences(sizes: NDArray[Any], weight: Floats, start: int) -> Floats:
    """For every two mpts, the weighted sum of their absolute differences on one block of pairs."""
    block = slice(start, start + _PAIRS_PER_TASK)
    return _pairwise_manhattan(sizes[:, block] * weight[block])


@kernel
def _pairwise_manhattan(rows: Floats) -> Floats:
    """The Manhattan distance between every two rows, below the diagonal only."""
    sums = np.zeros((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(i):
            sums[i, j] = fast_manhattan(rows[i], rows[j])
    return sums


# The adjusted Rand index


def adjusted_rand(first: Indices, second: Indices, weight: Counts | None = None) -> float:
    """The ARI of two (n,) labellings. See `rand_matrix`."""
    return float(rand_matrix([first, second], weight, Workers())[0, 1])


def rand_matrix(
    labellings: Sequence[Indices] | Indices, weight: Counts | None, workers: Workers
) -> Floats:
    """(k, k) the ARI of every two labellings: 1 for the same partition, about 0 by chance.

    Args:
        labellings: k arrays of (n,) labels from -1 up. Noise counts as one more label.
        weight: (n,) how many points each entry stands for, or None for one each.
        workers: Each task compares one labelling with all the later ones.
    """
    table = np.ascontiguousarray(np.transpose(labellings), np.int32)
    entries, count = table.shape
    points = np.ones(entries) if weight is None else weight.astype(np.float64)
    label_counts = table.max(axis=0, initial=-1).astype(np.int64) + 2
    compare = partial(_compare_with_later, table, points, label_counts)
    upper = np.stack(list(workers.map(None, compare, range(count))))
    total = float(points.sum())
    return _ari_from_pair_counts(upper + np.triu(upper, 1).T - total, total * total - total)


def _compare_with_later(table: Indices, points: Floats, label_counts: Counts, first: int) -> Floats:
    """(k,) the sum of the squared entries of the contingency table of `first` with each labelling.

    The result is 0 for the labellings before `first`. `table` is (n, k), a column per labelling.
    """
    order = np.argsort(table[:, first])
    slot_of_zero = np.cumsum(label_counts) - label_counts + 1
    squares, row = np.zeros(len(label_counts)), np.zeros(label_counts.sum())
    _sum_squares(table, points, first, order, slot_of_zero, row, squares)
    return squares


@kernel
def _sum_squares(
    table: Indices,
    points: Floats,
    first: int,
    order: Counts,
    slot_of_zero: Counts,
    row: Floats,
    squares: Floats,
) -> None:
    """Fill `squares`, holding only one row of each contingency table in memory at a time.

    `order` sorts the entries by their label in column `first`. For each such label, the rows of all
    the tables are counted side by side in `row`, and then squared, summed and reset to zero. Label
    0 of each labelling has its count at `slot_of_zero`.
    """
    slots, sums = slot_of_zero[first:], squares[first:]
    start = 0
    for stop in range(1, len(order) + 1):
        if stop < len(order) and table[order[stop], first] == table[order[start], first]:
            continue
        for entry in order[start:stop]:
            labels, weight = table[entry][first:], points[entry]
            for other in range(len(labels)):
                # With an unsigned index, numba skips its test for a negative one.
                row[np.uint64(slots[other] + labels[other])] += weight
        for entry in order[start:stop]:
            labels = table[entry][first:]
            for other in range(len(labels)):
                slot = np.uint64(slots[other] + labels[other])
                sums[other] += row[slot] * row[slot]
                row[slot] = 0
        start = stop


def _ari_from_pair_counts(both: Floats, pairs: float) -> Floats:
    """`both[i, j]` counts the ordered pairs of points that share a label in both i and j.

    The counts are floats, because sample weights could overflow int64. They are exact for up to 94
    million points.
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


# Ranges of consecutive mpts that agree


def check_min_agreement(value: object) -> float:
    """Return `min_agreement` as a float, or refuse it if it is not a number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"min_agreement must be a number from 0 to 1, not {value!r}")
    return float(value)


def mpts_ranges(agreement: Floats, min_agreement: float = 0.95) -> pa.Table:
    """Cut 1 to kmax into the fewest ranges within which every two mpts agree well enough.

    Args:
        agreement: (kmax, kmax) symmetric, with 1 on its diagonal.
        min_agreement: The lowest agreement allowed within a range, from 0 to 1.

    Returns:
        A row for each range: `first_mpts`, `last_mpts`, its `representative` mpts, and the lowest
        `agreement` in it.
    """
    bounds = np.array(_range_bounds(agreement, min_agreement), np.int64)
    blocks = [agreement[start:stop, start:stop] for start, stop in pairwise(bounds)]
    columns = {
        "first_mpts": from_numpy(bounds[:-1] + 1),
        "last_mpts": from_numpy(bounds[1:]),
        "representative": from_numpy(bounds[:-1] + 1 + [_medoid(block) for block in blocks]),
        "agreement": from_numpy(np.array([block.min() for block in blocks])),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _range_bounds(agreement: Floats, min_agreement: float) -> list[int]:
    """Where each range starts, and then where the last one stops, by dynamic programming.

    Of the ways to make the fewest ranges, this takes the one of least cost. The cost is the sum,
    over all mpts, of its mean disagreement with its own range. So the cuts fall where the results
    change most.
    """
    count = len(agreement)
    # Entry i of these three describes the best way to cut the first i values of mpts.
    ranges, last_start = np.zeros((2, count + 1), np.int64)
    cost = np.zeros(count + 1)
    disagreement = np.zeros(count)  # Summed over the range from each start to the current stop.
    earliest = 0
    for stop in range(1, count + 1):
        newest = agreement[stop - 1, :stop]
        earliest = max(earliest, np.flatnonzero(newest < min_agreement).max(initial=-1) + 1)
        disagreement[:stop] += 2 * np.cumsum(1 - newest[::-1])[::-1]
        starts = np.arange(earliest, stop)
        costs = cost[starts] + disagreement[starts] / (stop - starts)
        best = np.lexsort((costs, ranges[starts]))[0]
        last_start[stop], cost[stop] = starts[best], costs[best]
        ranges[stop] = ranges[starts[best]] + 1
    bounds = [count]
    while bounds[-1]:
        bounds.append(int(last_start[bounds[-1]]))
    return bounds[::-1]


def _medoid(block: Floats) -> int:
    """The row that agrees most with the others. A tie goes to the row nearest the middle."""
    off_centre = np.abs(2 * np.arange(len(block)) - (len(block) - 1))
    return int(np.lexsort((off_centre, -block.sum(axis=1).round(12)))[0])
