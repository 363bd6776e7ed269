"""Points stored by coordinate, so that the distances from one to a run of others are vectorised.

The index compares distances only with each other, so they stay in the units of a scaled space.
"""

import math
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats
from rnggraph.jit import inline, step
from rnggraph.space.metrics import CHEBYSHEV, COSINE, EUCLIDEAN, HAVERSINE, MANHATTAN

SQUARED = COSINE
"""Cosine distance is half the squared distance of two unit vectors, so one code serves both."""

LISTED = -1
"""The distances are looked up in a matrix, and a point's one coordinate is its row there."""

_SPLITTER = 2.0**13 + 1


class Cloud(NamedTuple):
    """A `Space` whose M points are the columns of a (d, M) array; `matrix` is for `LISTED`."""

    columns: Floats
    metric: int
    unit: float = 1.0
    matrix: Floats = np.empty((0, 0))


@inline
def rounded(value: float) -> float:
    """To 40 bits, by Veltkamp's split, so that the order of a sum does not break a true tie."""
    spread = value * _SPLITTER
    return spread - (spread - value)


@step
def distances_from(cloud: Cloud, point: int, start: int, out: Floats) -> None:
    """Fill `out` with the distances from one point to those from `start` on."""
    if cloud.metric == LISTED:
        row = cloud.matrix[int(cloud.columns[0, point])]
        for other in range(len(out)):
            out[other] = rounded(row[int(cloud.columns[0, start + other])])
        return
    # With a constant for a metric, each call is compiled to loops that have no branch.
    if cloud.metric == CHEBYSHEV:
        _measures(cloud.columns, CHEBYSHEV, point, start, out)
    elif cloud.metric == MANHATTAN:
        _measures(cloud.columns, MANHATTAN, point, start, out)
    else:
        _measures(cloud.columns, EUCLIDEAN, point, start, out)
    for other in range(len(out)):
        out[other] = _distance(cloud, out[other])


@step
def distance_to_box(cloud: Cloud, point: int, low: Floats, high: Floats) -> float:
    """No more than the distance to any point in the box: the same steps, on smaller numbers."""
    measure = 0.0
    for j in range(len(low)):
        own = cloud.columns[j, point]
        measure = _extended(cloud.metric, measure, max(low[j] - own, own - high[j], 0.0))
    return _distance(cloud, measure)


@inline
def _measures(columns: Floats, metric: int, point: int, start: int, out: Floats) -> None:
    """Four coordinates a pass, as it is reading and writing `out` that takes the time."""
    for other in range(len(out)):
        out[other] = 0.0
    in_fours = len(columns) & -4
    for j in range(0, in_fours, 4):
        own = columns[j, point], columns[j + 1, point], columns[j + 2, point], columns[j + 3, point]
        for other in range(len(out)):
            measure = out[other]
            for k in range(4):
                measure = _extended(metric, measure, columns[j + k][start:][other] - own[k])
            out[other] = measure
    for j in range(in_fours, len(columns)):
        value, others = columns[j, point], columns[j][start:]
        for other in range(len(out)):
            out[other] = _extended(metric, out[other], others[other] - value)


@inline
def _extended(metric: int, measure: float, difference: float) -> float:
    if metric == CHEBYSHEV:
        return max(measure, abs(difference))
    return measure + (abs(difference) if metric == MANHATTAN else difference * difference)


@inline
def _distance(cloud: Cloud, measure: float) -> float:
    if cloud.metric == EUCLIDEAN:
        return rounded(math.sqrt(measure))
    if cloud.metric == HAVERSINE:
        return rounded(math.asin(min(0.5 * math.sqrt(measure) * cloud.unit, 1.0)))
    return rounded(measure)
