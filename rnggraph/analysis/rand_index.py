"""The adjusted Rand index (Hubert and Arabie, 1985) between every two of many labellings."""

from collections.abc import Sequence

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.jit import kernel
from rnggraph.threads import Workers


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
