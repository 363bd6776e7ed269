"""From a user's coordinates to vectors that one search serves for every metric."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from rnggraph.arrays import Flags, Floats
from rnggraph.errors import DataWarning, InputError
from rnggraph.jit import kernel
from rnggraph.space.metrics import HAVERSINE, METRIC_CODES, Space
from rnggraph.space.neighbours import Neighbours

# Distances, and their reciprocals summed over all rows, must stay well inside float64.
SMALLEST_DISTANCE, LARGEST_DISTANCE = 1e-280, 1e280
# The widest column is scaled to 2^48: squares then fit float32 in any number of dimensions.
_SCALED_EXTENT_EXPONENT = 48
# Below this a scaled difference has a square that float64 cannot hold in full.
_SMALLEST_SCALED_DIFFERENCE = 2.0**-480


def embed(
    coordinates: Floats, metric: str, columns: Sequence[str], *, warn: bool = True
) -> tuple[Floats, Flags]:
    """The (n, d) vectors that stand for the rows, and which of the rows are usable.

    `warn` is for angles that may be in radians; turn it off where their unit is known.
    """
    usable = _finite_rows(coordinates)
    if metric == "cosine":
        vectors = _directions(coordinates)
        return vectors, usable & _finite_rows(vectors)
    if metric == "haversine":
        _check_degrees(coordinates, usable, columns, warn)
        return _on_the_globe(np.where(usable[:, None], coordinates, 0.0)), usable
    return coordinates, usable


def scaled_space(points: Floats, metric: str, columns: Sequence[str]) -> Space:
    """Scale `points`, in place and exactly, so that no square overflows or vanishes."""
    code, extent = METRIC_CODES[metric], _zero_constant_columns(points)
    widest = int(np.argmax(extent))
    if extent[widest] > LARGEST_DISTANCE or 0 < extent[widest] < SMALLEST_DISTANCE:
        raise InputError(
            f"the values of {_name(columns, widest, code)} span {extent[widest]:.3g}, and "
            f"distances must lie between {SMALLEST_DISTANCE:g} and {LARGEST_DISTANCE:g}; "
            "rescale the data, or mark a placeholder value as missing"
        )
    unit = math.ldexp(1.0, math.frexp(extent[widest])[1] - _SCALED_EXTENT_EXPONENT)
    points *= 1 / unit
    return Space(points, code, unit)


def check_resolution(space: Space, neighbours: Neighbours, columns: Sequence[str]) -> None:
    """Refuse two locations so near that underflow has changed their distance."""
    if neighbours.location.shape[1] == 1:
        return
    nearest = int(np.argmin(neighbours.distance[:, 1]))
    limit = max(SMALLEST_DISTANCE, _SMALLEST_SCALED_DIFFERENCE * space.unit)
    if neighbours.distance[nearest, 1] < limit:
        differences = np.abs(space.points[nearest] - space.points[neighbours.location[nearest, 1]])
        name = _name(columns, int(np.argmax(differences)), space.metric)
        raise InputError(
            f"two rows differ by only {differences.max() * space.unit:.3g} in {name}, too little "
            "beside the rest of the data for float64 to give their distance; round the values, "
            "or mark a placeholder value as missing"
        )


def _name(columns: Sequence[str], position: int, metric: int) -> str:
    return "their positions" if metric == HAVERSINE else f"column {columns[position]!r}"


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
    """Each column's extent. A constant column adds no distance, but could overflow when scaled."""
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


def _directions(coordinates: Floats) -> Floats:
    """Unit vectors; NaN for a zero vector."""
    with np.errstate(all="ignore"):
        # Dividing by the largest entry first avoids overflow, and makes multiples of a row equal.
        vectors: Floats = coordinates / np.abs(coordinates).max(axis=1, keepdims=True)
        vectors /= np.sqrt(np.square(vectors).sum(axis=1, keepdims=True))
    return vectors


def _check_degrees(coordinates: Floats, usable: Flags, columns: Sequence[str], warn: bool) -> None:
    if coordinates.shape[1] != 2:
        raise InputError(
            f"haversine needs two columns, latitude then longitude, but got {len(columns)}: "
            f"{', '.join(map(repr, columns[:8]))}; choose them with columns= (--columns)"
        )
    latitude, longitude = np.abs(np.where(usable[:, None], coordinates, 0.0)).T
    if (latitude > 90).any():
        row = int(np.argmax(latitude > 90))
        raise InputError(
            f"latitude {coordinates[row, 0]:g} in column {columns[0]!r}, at row position {row}, is "
            "beyond ±90 degrees; are the columns swapped? Give latitude first, then longitude"
        )
    if (longitude > 360).any():
        row = int(np.argmax(longitude > 360))
        raise InputError(
            f"longitude {coordinates[row, 1]:g} in column {columns[1]!r}, at row position {row}, "
            "is beyond ±360 degrees; haversine takes degrees, and projected coordinates need "
            "the euclidean metric"
        )
    small = (latitude <= math.pi / 2).all() and (longitude <= 2 * math.pi).all()
    if warn and small and usable.any():
        warnings.warn(
            "every latitude and longitude could be in radians, but haversine expects degrees",
            DataWarning,
            stacklevel=5,
        )


def _on_the_globe(degrees: Floats) -> Floats:
    sin_latitude, cos_latitude = _sine_and_cosine(degrees[:, 0])
    sin_longitude, cos_longitude = _sine_and_cosine(degrees[:, 1])
    return np.column_stack(
        [cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude]
    )


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """Exact at right angles, so that a pole is one place, and so are longitudes ±180."""
    quarters = np.floor(degrees / 90 + 0.5)
    rest = np.radians(degrees - 90 * quarters)
    sine, cosine = np.sin(rest), np.cos(rest)
    turns = quarters.astype(np.intp) % 4
    return (
        np.choose(turns, [sine, cosine, -sine, -cosine]),
        np.choose(turns, [cosine, -sine, -cosine, sine]),
    )
