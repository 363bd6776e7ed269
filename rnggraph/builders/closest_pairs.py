"""Symmetric bichromatic closest neighbours: a in A and b in B, each a nearest to the other."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.jit import inline, step
from rnggraph.space.fair_split import add_difference, bound
from rnggraph.space.metrics import CHEBYSHEV, Space, distance

_FEW = 4  # With no more than this on one side, thinning costs as much as measuring every pair.


class Sides(NamedTuple):
    """Two sets, as rows of `member`, with each member's least distance to the other set."""

    member: Indices
    least: Floats
    box: Floats


def new_sides(space: Space) -> Sides:
    """Room for any two sets."""
    count, d = space.points.shape
    return Sides(np.empty((2, count), np.int32), np.empty((2, count)), np.empty((2, d)))


@step
def measure_sides(space: Space, sides: Sides, first: Indices, second: Indices) -> tuple[int, int]:
    """Fill in `sides` with those members that may be in a closest pair; return their numbers.

    The pairs are then those whose distance is the `least` of both ends.
    """
    a, b = sides.member[0, : len(first)], sides.member[1, : len(second)]
    for i in range(len(a)):
        a[i] = first[i]
    for i in range(len(b)):
        b[i] = second[i]
    pairs = 2 * len(a) * len(b)
    while min(len(a), len(b)) > _FEW and 2 * len(a) * len(b) <= pairs:
        pairs = len(a) * len(b)
        a = a[: _thin(space, a, b, sides.box)]
        b = b[: _thin(space, b, a, sides.box)]
    for j in range(len(b)):
        sides.least[1, j] = np.inf
    for i in range(len(a)):
        least = np.inf
        for j in range(len(b)):
            length = distance(space, a[i], b[j])
            least, sides.least[1, j] = min(least, length), min(sides.least[1, j], length)
        sides.least[0, i] = least
    return len(a), len(b)


@step
def _thin(space: Space, members: Indices, others: Indices, box: Floats) -> int:
    """Drop each member that the most central one beats at every point of the others' box."""
    bound(space.points, others, box)
    champion, least = members[0], np.inf
    for member in members:
        measure = 0.0
        for j in range(box.shape[1]):
            difference = space.points[member, j] - 0.5 * (box[0, j] + box[1, j])
            measure = add_difference(space.metric, measure, difference)
        if measure < least:
            champion, least = member, measure
    kept = 0
    for i in range(len(members)):
        members[kept] = members[i]
        kept += not _beats(space.metric, space.points[champion], space.points[members[i]], box)
    return kept


@inline
def _beats(metric: int, champion: Floats, member: Floats, box: Floats) -> bool:
    """Compare the two at the corner of the box that is worst for the champion."""
    won = lost = 0.0
    for j in range(len(member)):
        low, high = box[0, j], box[1, j]
        if metric == CHEBYSHEV:  # No one corner is worst, so take each at its own.
            won = max(won, champion[j] - low, high - champion[j])
            lost = max(lost, low - member[j], member[j] - high)
        else:
            worst = low if champion[j] > member[j] else high
            won = add_difference(metric, won, champion[j] - worst)
            lost = add_difference(metric, lost, member[j] - worst)
    return won * (1 + 1e-9) < lost
