"""All-points core distances: the inverse of each point's density within its own cluster."""

from functools import partial

import numpy as np

from rnggraph.analysis.dbcv.cloud import Cloud, distances_from, rounded
from rnggraph.analysis.dbcv.members import Members
from rnggraph.arrays import Floats
from rnggraph.jit import kernel, rough, step
from rnggraph.threads import Workers


def all_points_cores(cloud: Cloud, members: Members, dimensions: int, workers: Workers) -> Floats:
    """(M,) mean(distance ** -dimensions) ** (-1 / dimensions), over the cluster's other points.

    A copy of the point counts among the others but adds nothing. With only copies the result is 0.
    """
    points = np.add.reduceat(members.multiplicity, members.bounds[:-1])
    others = (points - 1.0)[members.cluster]
    fill = partial(_cores, cloud, members, others, dimensions)
    return np.concatenate(workers.over_blocks(None, fill, len(others), 1024))


@kernel
def _cores(
    cloud: Cloud, members: Members, others: Floats, dimensions: int, start: int, stop: int
) -> Floats:
    cores = np.zeros(stop - start)
    room = members.bounds[members.cluster[stop - 1] + 1] - members.bounds[members.cluster[start]]
    all_distances, all_terms = np.empty(room), np.empty(room)
    for member in range(start, stop):
        cluster = members.cluster[member]
        first, last = members.bounds[cluster], members.bounds[cluster + 1]
        distances, terms = all_distances[: last - first], all_terms[: last - first]
        distances_from(cloud, member, first, distances)
        nearest = _least_positive(distances)
        if nearest < np.inf:
            multiplicity = members.multiplicity[first:last]
            for other in range(len(terms)):
                terms[other] = multiplicity[other]
            _times_powers(terms, nearest, distances, dimensions)
            spread = (others[member] / _total(terms)) ** (1 / dimensions)
            cores[member - start] = rounded(nearest * spread)
    return cores


@step
def _least_positive(values: Floats) -> float:
    least = np.inf
    for value in values:
        if value < least and value > 0:
            least = value
    return least


@step
def _times_powers(terms: Floats, nearest: float, distances: Floats, exponent: int) -> None:
    """Multiply each term by (nearest / distance) ** exponent, by repeated squaring in `distances`.

    No ratio is above 1, so nothing overflows. Those too small to count become 0 at once, as
    subnormal numbers are slow.
    """
    negligible = 2.0 ** (-100 / exponent)
    for i in range(len(distances)):
        ratio = nearest / distances[i]
        distances[i] = ratio if (ratio > negligible) & (ratio <= 1) else 0.0
    while exponent:
        if exponent & 1:
            for i in range(len(distances)):
                terms[i] *= distances[i]
        exponent >>= 1
        if exponent:
            for i in range(len(distances)):
                distances[i] *= distances[i]


@rough
def _total(terms: Floats) -> float:
    total = 0.0
    for i in range(len(terms)):
        total += terms[i]
    return total
