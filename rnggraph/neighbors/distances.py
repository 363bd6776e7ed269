"""The exact float64 distance between two locations, which decides every edge and every tie.

Searches also compute reduced distances (see metrics.py) in float32, but only to rule pairs out.
"""

import math
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Floats32
from rnggraph._runtime.jit import inline, kernel, reassociating
from rnggraph.neighbors.metrics import EARTH_DIAMETER_KM, GREAT_CIRCLE, HALF, IDENTITY, L1, L_MAX
from rnggraph.neighbors.quantised import NOT_QUANTISED, Quantised, quantised_rdist

# Far more than the relative change that reordering a sum can cause, in up to 2^20 dimensions.
_REORDERING_ERROR = 1e-8


class Space(NamedTuple):
    """The locations as vectors, and how to compute their distances.

    Attributes:
        points: (L, d) the metric's embedding of each location, divided by `unit`.
        norm: The metric's norm.
        formula: The metric's formula.
        unit: A power of two, so dividing by it is exact. It keeps squares within float32's range.
        quantised: The points as 16-bit integers, where that makes searches quicker.
    """

    points: Floats
    norm: int
    formula: int
    unit: float
    quantised: Quantised = NOT_QUANTISED


@inline
def distance(space: Space, a: int, b: int) -> float:
    """The distance between two locations."""
    return distance_between(space, space.points[a], space.points[b])


@inline
def distance_between(space: Space, p: Floats, q: Floats) -> float:
    """The distance between two vectors. The order of the sum is fixed, so a pair has one value."""
    rdist = 0.0
    if space.norm == L_MAX:
        for j in range(len(p)):
            rdist = max(rdist, abs(p[j] - q[j]))
    elif space.norm == L1:
        for j in range(len(p)):
            rdist += abs(p[j] - q[j])
    else:
        for j in range(len(p)):
            rdist += (p[j] - q[j]) * (p[j] - q[j])
    return from_rdist(space, rdist)


@inline
def add_difference(norm: int, rdist: float, difference: float) -> float:
    """Add one coordinate's difference to a reduced distance."""
    if norm == L_MAX:
        return max(rdist, abs(difference))
    return rdist + (abs(difference) if norm == L1 else difference * difference)


@inline
def from_rdist(space: Space, rdist: float) -> float:
    """The distance that a reduced distance stands for, in the metric's own unit."""
    if space.formula == IDENTITY:
        return rdist * space.unit
    if space.formula == HALF:
        return 0.5 * rdist * space.unit * space.unit
    length = math.sqrt(rdist) * space.unit
    if space.formula == GREAT_CIRCLE:
        return EARTH_DIAMETER_KM * math.asin(min(0.5 * length, 1.0))
    return length


@inline
def to_rdist(space: Space, length: float) -> float:
    """The inverse of `from_rdist`, to within rounding."""
    if space.formula == IDENTITY:
        return length / space.unit
    if space.formula == HALF:
        return 2.0 * length / space.unit / space.unit
    if space.formula == GREAT_CIRCLE:
        length = 2.0 * math.sin(length / EARTH_DIAMETER_KM)
    return (length / space.unit) * (length / space.unit)


@kernel
def to_rdists(space: Space, lengths: Floats) -> Floats32:
    """`to_rdist` of each distance in an array, rounded to float32."""
    rdists = np.empty(len(lengths), np.float32)
    for i in range(len(lengths)):
        rdists[i] = to_rdist(space, lengths[i])
    return rdists


@inline
def nearer_than(space: Space, a: int, b: int, length: float) -> bool:
    """`distance(space, a, b) < length`, exactly. Quicker sums decide all but the near-ties."""
    if space.quantised.step:
        rounded, limit = quantised_rdist(space.quantised, a, b), to_rdist(space, length)
        # This needs no root, as (x^2 - y^2)^2 > 8e^2 (x^2 + y^2) implies |x - y| > 2e.
        if (rounded - limit) ** 2 > 8 * space.quantised.error**2 * (rounded + limit):
            return rounded < limit
    if _worth_vectorising(space):
        rdist, limit = _fast_rdist(space, a, b), to_rdist(space, length)
        if abs(rdist - limit) > _REORDERING_ERROR * limit:
            return rdist < limit
    return distance(space, a, b) < length


@inline
def distance_lower_bound(space: Space, a: int, b: int) -> float:
    """The distance, or slightly less where that is quicker to compute."""
    if space.quantised.step:
        least = math.sqrt(quantised_rdist(space.quantised, a, b)) - 2 * space.quantised.error
        return from_rdist(space, max(least, 0.0) ** 2)
    if _worth_vectorising(space):
        return from_rdist(space, _fast_rdist(space, a, b) * (1 - _REORDERING_ERROR))
    return distance(space, a, b)


@inline
def _worth_vectorising(space: Space) -> bool:
    return bool(space.norm != L_MAX and space.points.shape[1] >= 16)


@inline
def _fast_rdist(space: Space, a: int, b: int) -> float:
    p, q = space.points[a], space.points[b]
    return fast_manhattan(p, q) if space.norm == L1 else fast_squared_euclidean(p, q)


@reassociating
def fast_manhattan(p: Floats, q: Floats) -> float:
    """The Manhattan distance, summed in whatever order is fastest."""
    total = 0.0
    for j in range(len(p)):
        total += abs(p[j] - q[j])
    return total


@reassociating
def fast_squared_euclidean(p: Floats, q: Floats) -> float:
    """The squared Euclidean distance, summed in whatever order is fastest."""
    total = 0.0
    for j in range(len(p)):
        total += (p[j] - q[j]) * (p[j] - q[j])
    return total
