"""From a user's coordinates to a `Space`, with the checks that its distances will be meaningful."""

import math
from collections.abc import Sequence

import numpy as np

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.warning import warn_user
from rnggraph.errors import InputError
from rnggraph.neighbors.blocks import SMALLEST_MARGIN
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import KDTree
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.metrics import L2, METRICS

# Distances, and their reciprocals summed over all rows, must stay well inside float64's range.
SMALLEST_DISTANCE, LARGEST_DISTANCE = 1e-280, 1e280
# The widest column is scaled to 2^48. Sums of up to 2^20 squares then fit float32.
_SCALED_RANGE_EXPONENT = 48
# Below this, a scaled difference has a square that float64 cannot hold in full.
_SMALLEST_SCALED_DIFFERENCE = 2.0**-480


def embed(
    coordinates: Floats, metric: str, columns: Sequence[str], *, warn: bool = True
) -> tuple[Floats, Flags]:
    """The (n, d) vectors that stand for the rows under a metric, and which rows are usable.

    `warn=False` silences the metric's warnings, for rows whose units are already known to be right.
    """
    record, usable = METRICS[metric], _finite_rows(coordinates)
    doubt = record.check(coordinates, usable, columns) if record.check else None
    if doubt and warn:
        warn_user(doubt)
    if record.embedding is None:
        return coordinates, usable
    with np.errstate(all="ignore"):
        vectors = record.embedding(coordinates)
    return vectors, usable & _finite_rows(vectors)


def scaled_space(points: Floats, metric: str, columns: Sequence[str]) -> Space:
    """Divide `points` in place by a power of two, so that no square overflows or underflows."""
    record, ranges = METRICS[metric], _zero_constant_columns(points)
    assert not record.pairwise
    widest = int(np.argmax(ranges))
    if ranges[widest] > LARGEST_DISTANCE or 0 < ranges[widest] < SMALLEST_DISTANCE:
        raise InputError(
            f"the values of {_column_name(points, columns, widest)} span {ranges[widest]:.3g}, and "
            f"distances must lie between {SMALLEST_DISTANCE:g} and {LARGEST_DISTANCE:g}; "
            "rescale the data, or mark a placeholder value as missing"
        )
    unit = math.ldexp(1.0, math.frexp(ranges[widest])[1] - _SCALED_RANGE_EXPONENT)
    points *= 1 / unit
    return Space(points, record.norm, record.formula, unit)


def _column_name(points: Floats, columns: Sequence[str], position: int) -> str:
    """An embedding may have other dimensions than the data has columns."""
    return f"column {columns[position]!r}" if len(columns) == points.shape[1] else "their positions"


@kernel
def _finite_rows(coordinates: Floats) -> Flags:
    finite = np.empty(len(coordinates), np.bool_)
    for row in range(len(coordinates)):
        all_finite = True
        for j in range(coordinates.shape[1]):
            all_finite &= abs(coordinates[row, j]) < np.inf
        finite[row] = all_finite
    return finite


@kernel
def _zero_constant_columns(points: Floats) -> Floats:
    """Return each column's range. A constant column adds no distance, but could overflow."""
    low, high = np.full(points.shape[1], np.inf), np.full(points.shape[1], -np.inf)
    for row in range(len(points)):
        for j in range(points.shape[1]):
            low[j], high[j] = min(low[j], points[row, j]), max(high[j], points[row, j])
    for j in range(points.shape[1]):
        high[j] -= low[j]
        if high[j] == 0:
            for row in range(len(points)):
                points[row, j] = 0.0
    return high


_FEWEST_ROWS, _MOST_ROWS, _MOST_CELLS = 20, 1024, 2**17
_PAIRS_PER_ROW = 4
# A column dominates if its difference is 15 times the distance in all other columns for half of the
# pairs, and 3 times for 80% of them. Clusters that lie apart along one axis pass only the first.
_DOMINANCE_TESTS = ((15, 0.5), (3, 0.8))


def warn_of_dominant_column(space: Space, metric: str, columns: Sequence[str]) -> None:
    """Warn if one column decides nearly all of the distance, as when its unit is much smaller.

    The locations must still be in the order of their hashes, so that the first are a random sample.
    """
    count, width = space.points.shape
    if METRICS[metric].embedding or width < 2 or count < _FEWEST_ROWS:
        return
    sample = space.points[: min(_MOST_ROWS, max(_FEWEST_ROWS, _MOST_CELLS // width))]
    partners = (np.roll(sample, shift + 1, axis=0) for shift in range(_PAIRS_PER_ROW))
    differences = np.concatenate([np.abs(sample - other) for other in partners])
    column = int(np.bincount(differences.argmax(axis=1)).argmax())
    rest = np.linalg.norm(np.delete(differences, column, axis=1), space.norm or np.inf, axis=1)
    # Pairs that are equal in all other columns would stay so in any unit, so they are left out.
    own, rest = differences[rest > 0, column], rest[rest > 0]
    if len(rest) and all(np.mean(own >= ratio * rest) >= part for ratio, part in _DOMINANCE_TESTS):
        warn_user(
            f"column {columns[column]!r} decides nearly all of the distance: rows typically differ "
            f"{np.median(own) / np.median(rest):,.0f} times as much in it as in all the other "
            'columns; if their units differ, give scale="standard" or "robust" (--scale)'
        )


_SLOW_NODE_SIZE = 1024  # Fewer locations than this are quickly compared in pairs.


def check_dynamic_range(space: Space, tree: KDTree, columns: Sequence[str]) -> None:
    """Look for a few values so large that, beside them, many other rows are almost in one place.

    float32 tells distances apart down to about 1e-29 of the widest column's range. Below that it
    rules out no pair, so the search stays exact but becomes slow. The usual cause is a placeholder
    for a missing value, such as the 3.4e38 of a raster.
    """
    size = tree.stop - tree.start
    nodes = np.flatnonzero(size >= _SLOW_NODE_SIZE)
    sides = tree.corners[2 * nodes + 1] - tree.corners[2 * nodes]
    longest = sides.max(axis=1)
    too_small = longest < (SMALLEST_MARGIN**0.5 if space.norm == L2 else SMALLEST_MARGIN)
    if not too_small.any():
        return
    widest, worst = int(sides[0].argmax()), int(np.argmax(size[nodes] * too_small))
    what = f"column {columns[widest]!r}" if len(columns) == sides.shape[1] else "the data"
    cause = (
        f"{what} spans {sides[0, widest] * space.unit:.3g}, yet {size[nodes[worst]]:,} rows differ "
        f"by at most {longest[worst] * space.unit:.3g}"
    )
    remedy = "mark a placeholder value as missing, or take logarithms"
    if longest.min() < _SMALLEST_SCALED_DIFFERENCE:
        raise InputError(f"{cause}, too little for float64 to give their distances; {remedy}")
    message = f"{cause}, so the search must measure every pair of them, which is slow; {remedy}"
    warn_user(message)


def check_resolution(space: Space, neighbours: Neighbours, columns: Sequence[str]) -> None:
    """Refuse two locations that are so near that underflow has changed their distance."""
    if neighbours.location.shape[1] == 1:
        return
    nearest = int(np.argmin(neighbours.distance[:, 1]))
    limit = max(SMALLEST_DISTANCE, _SMALLEST_SCALED_DIFFERENCE * space.unit)
    if neighbours.distance[nearest, 1] < limit:
        differences = np.abs(space.points[nearest] - space.points[neighbours.location[nearest, 1]])
        name = _column_name(space.points, columns, int(np.argmax(differences)))
        raise InputError(
            f"two rows differ by only {differences.max() * space.unit:.3g} in {name}, too little "
            "beside the rest of the data for float64 to give their distance; round the values, "
            "or mark a placeholder value as missing"
        )
