"""The one place where the distance between two locations is computed.

Every metric is a rising function of a *measure*: the sum of squared differences, the sum of
absolute differences, or the largest difference. Searches screen by measure in float32; whatever
decides an edge compares the float64 distances that users see.
"""

import math
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Singles
from rnggraph.jit import inline, kernel, rough

EUCLIDEAN, COSINE, HAVERSINE, MANHATTAN, CHEBYSHEV = range(5)
METRIC_CODES = {
    "euclidean": EUCLIDEAN,
    "cosine": COSINE,
    "haversine": HAVERSINE,
    "manhattan": MANHATTAN,
    "chebyshev": CHEBYSHEV,
}
EARTH_DIAMETER_KM = 2 * 6371.0088

_ROUGHNESS = 1e-8  # Far more than the order of a sum can change it, as a share.


class Space(NamedTuple):
    """Locations as vectors.

    Attributes:
        points: (L, d) coordinates, or unit vectors under cosine and haversine, divided by `unit`.
        metric: One of the codes above.
        unit: A power of two, so dividing by it is exact. It keeps squares within float32.
    """

    points: Floats
    metric: int
    unit: float


@inline
def distance(space: Space, a: int, b: int) -> float:
    """The distance between two locations. The order of the sum is fixed, so it has one value."""
    p, q = space.points[a], space.points[b]
    measure = 0.0
    if space.metric == CHEBYSHEV:
        for j in range(len(p)):
            measure = max(measure, abs(p[j] - q[j]))
    elif space.metric == MANHATTAN:
        for j in range(len(p)):
            measure += abs(p[j] - q[j])
    else:
        for j in range(len(p)):
            measure += (p[j] - q[j]) * (p[j] - q[j])
    return _length_of(space, measure)


@inline
def nearer_than(space: Space, a: int, b: int, length: float) -> bool:
    """`distance(space, a, b) < length`. A long sum is first tried in whatever order is fastest."""
    if _sums_are_long(space):
        measure, limit = _rough_measure(space, a, b), measure_of(space, length)
        if abs(measure - limit) > _ROUGHNESS * limit:
            return measure < limit
    return distance(space, a, b) < length


@inline
def distance_at_least(space: Space, a: int, b: int) -> float:
    """The distance, or a little less where that is quicker."""
    if _sums_are_long(space):
        return _length_of(space, _rough_measure(space, a, b) * (1 - _ROUGHNESS))
    return distance(space, a, b)


@inline
def _sums_are_long(space: Space) -> bool:
    return bool(space.metric != CHEBYSHEV and space.points.shape[1] >= 16)


@inline
def _rough_measure(space: Space, a: int, b: int) -> float:
    p, q = space.points[a], space.points[b]
    return _rough_sum(p, q) if space.metric == MANHATTAN else rough_square(p, q)


@rough
def _rough_sum(p: Floats, q: Floats) -> float:
    total = 0.0
    for j in range(len(p)):
        total += abs(p[j] - q[j])
    return total


@rough
def rough_square(p: Floats, q: Floats) -> float:
    """The squared Euclidean distance, to within rounding."""
    square = 0.0
    for j in range(len(p)):
        square += (p[j] - q[j]) * (p[j] - q[j])
    return square


@inline
def _length_of(space: Space, measure: float) -> float:
    if space.metric >= MANHATTAN:
        return measure * space.unit
    if space.metric == COSINE:
        return 0.5 * measure * space.unit * space.unit
    length = math.sqrt(measure) * space.unit
    if space.metric == HAVERSINE:
        return EARTH_DIAMETER_KM * math.asin(min(0.5 * length, 1.0))
    return length


@inline
def measure_of(space: Space, length: float) -> float:
    """The measure of a pair at this distance, to within rounding."""
    if space.metric >= MANHATTAN:
        return length / space.unit
    if space.metric == COSINE:
        return 2.0 * length / space.unit / space.unit
    if space.metric == HAVERSINE:
        length = 2.0 * math.sin(length / EARTH_DIAMETER_KM)
    return (length / space.unit) * (length / space.unit)


@kernel
def measures_of(space: Space, lengths: Floats) -> Singles:
    """`measure_of` for each of an array of distances."""
    measures = np.empty(len(lengths), np.float32)
    for i in range(len(lengths)):
        measures[i] = measure_of(space, lengths[i])
    return measures
