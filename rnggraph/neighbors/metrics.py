"""The table of metrics. To add a metric, add a record to `METRICS`.

One k-d tree serves the commonest, because each of them is computed in the same three steps:

1. Its *embedding* turns each row into a vector. Most metrics use the row as it is.
2. Its *norm* combines the differences of two vectors into a *reduced distance*, scikit-learn's
   `rdist`: the sum of their squares, the sum of their absolute values, or the largest of those.
3. Its *formula*, an increasing function, turns the reduced distance into the distance.

The others are *pairwise*: they have no norm, and formulas.py computes all their distances.

Kernels cannot take a record, so the norm and the formula are constants, which distances.py
carries out. This module does not import numba, so that any part of the package can read the table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Flags, Floats
from rnggraph.errors import InputError

# Norms. Each constant is the p of an L^p norm, except that 0 stands for infinity.
L1, L2, L_MAX = 1, 2, 0

# Formulas. Only their equality is ever tested.
IDENTITY, SQUARE_ROOT, HALF, GREAT_CIRCLE = range(4)

EARTH_DIAMETER_KM = 2 * 6371.0088
FUNCTION = "function"  # The name of any metric that is given as a function.


@dataclass(frozen=True)
class Metric:
    """Everything that the package knows about one metric.

    Attributes:
        name: What `build` calls it.
        norm: How the differences of two vectors become a reduced distance.
        formula: How a reduced distance becomes the distance.
        embedding: Turns (n, d) rows into vectors, with NaN for a row that has no vector. None uses
            the rows as they are.
        check: Refuses rows that the metric cannot take. It gets the coordinates, which rows are
            finite, and the columns' names, and may return the text of a warning.
        n_columns: How many columns the rows must have, if that is fixed.
        unit: The unit of a distance, for labels. Empty if it is the data's own.
        no_vector: For messages, what a finite row that has no vector holds.
        why_unscalable: For messages, why `scale` is refused. Empty if it is allowed.
        precomputed: Whether the data is a matrix of distances. No other field then applies.
        pairwise: Whether it has no norm and formula, so that every pair must be computed.
        parameters: The keys that `metric_params` may have.
        may_underflow: Whether a distance of 0 between distinct rows can only be an underflow.
    """

    name: str
    norm: int = L2
    formula: int = SQUARE_ROOT
    embedding: Callable[[Floats], Floats] | None = None
    check: Callable[[Floats, Flags, Sequence[str]], str | None] | None = None
    n_columns: int | None = None
    unit: str = ""
    no_vector: str = ""
    why_unscalable: str = ""
    precomputed: bool = False
    pairwise: bool = False
    parameters: tuple[str, ...] = ()
    may_underflow: bool = False

    @property
    def unit_word(self) -> str:
        """The unit if it can follow a number, as "km" can and "1 - cos" cannot; otherwise empty."""
        return self.unit if self.unit.isalpha() else ""


def _unit_vectors(coordinates: Floats) -> Floats:
    """Half the squared distance between two of these is 1 - cos. A zero vector becomes NaN."""
    vectors = np.empty_like(coordinates)
    step = 1 + 2**15 // coordinates.shape[1]  # A few rows at a time stay in the cache.
    for start in range(0, len(vectors), step):
        given, block = coordinates[start : start + step], vectors[start : start + step]
        # Dividing by the largest entry first avoids overflow, and makes multiples of a row equal.
        np.divide(given, np.abs(given).max(axis=1, keepdims=True), out=block)
        block /= np.sqrt(np.square(block).sum(axis=1, keepdims=True))
    return vectors


def _centred_unit_vectors(coordinates: Floats) -> Floats:
    """Correlation is the cosine of these. A constant row becomes NaN."""
    # Mapping each row onto [0, 1] first makes shifted multiples of whole numbers exactly equal.
    rows = coordinates / 2 - coordinates.min(axis=1, keepdims=True) / 2
    rows /= rows.max(axis=1, keepdims=True)
    rows -= rows.mean(axis=1, keepdims=True)
    return _unit_vectors(rows)


def _true_or_false(coordinates: Floats) -> Floats:
    return np.asarray(coordinates != 0, np.float64)


def _proportions(coordinates: Floats) -> Floats:
    rows: Floats = coordinates / coordinates.max(axis=1, keepdims=True)
    rows /= rows.sum(axis=1, keepdims=True)
    return rows


def _check_not_negative(coordinates: Floats, finite: Flags, columns: Sequence[str]) -> None:
    if (negative := (coordinates < 0) & finite[:, None]).any():
        row, column = np.argwhere(negative)[0]
        raise InputError(
            f"column {columns[column]!r} is {coordinates[row, column]:g} at row position {row}, "
            "but jensenshannon takes counts or proportions; choose another metric"
        )


def _on_unit_sphere(degrees: Floats) -> Floats:
    """Latitude and longitude as (n, 3) unit vectors. The chord between two gives their angle."""
    sin_latitude, cos_latitude = _sine_and_cosine(degrees[:, 0])
    sin_longitude, cos_longitude = _sine_and_cosine(degrees[:, 1])
    return np.column_stack(
        [cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude]
    )


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """Exact at right angles, so that a pole is one location, and so are longitudes ±180."""
    quarters = np.floor(degrees / 90 + 0.5)
    rest = np.radians(degrees - 90 * quarters)
    sine, cosine = np.sin(rest), np.cos(rest)
    turns = quarters.astype(np.intp) % 4
    return (
        np.choose(turns, [sine, cosine, -sine, -cosine]),
        np.choose(turns, [cosine, -sine, -cosine, sine]),
    )


def _check_degrees(coordinates: Floats, finite: Flags, columns: Sequence[str]) -> str | None:
    if coordinates.shape[1] != 2:
        raise InputError(
            f"haversine needs two columns, latitude then longitude, but got {len(columns)}: "
            f"{', '.join(map(repr, columns[:8]))}; choose them with columns= (--columns)"
        )
    latitude, longitude = np.abs(np.where(finite[:, None], coordinates, 0.0)).T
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
    if finite.any() and (latitude <= np.pi / 2).all() and (longitude <= 2 * np.pi).all():
        return "every latitude and longitude could be in radians, but haversine expects degrees"
    return None


METRICS = {
    metric.name: metric
    for metric in (
        Metric("euclidean", L2, SQUARE_ROOT, parameters=("w",)),
        Metric("cosine", L2, HALF, _unit_vectors, unit="1 - cos", no_vector="only zeros"),
        Metric(
            "haversine",
            L2,
            GREAT_CIRCLE,
            _on_unit_sphere,
            _check_degrees,
            n_columns=2,
            unit="km",
            why_unscalable="latitude and longitude must stay in degrees",
        ),
        Metric("manhattan", L1, IDENTITY, parameters=("w",)),
        Metric("chebyshev", L_MAX, IDENTITY, parameters=("w",)),
        Metric(
            "correlation",
            L2,
            HALF,
            _centred_unit_vectors,
            unit="1 - r",
            no_vector="only equal values",
        ),
        Metric("minkowski", pairwise=True, parameters=("p", "w"), may_underflow=True),
        Metric("sqeuclidean", pairwise=True, parameters=("w",), may_underflow=True),
        Metric("seuclidean", pairwise=True, parameters=("V",), may_underflow=True),
        Metric("mahalanobis", pairwise=True, parameters=("VI", "V")),
        *(
            Metric(name, pairwise=True, parameters=("w",))
            for name in ("braycurtis", "canberra", "hamming")
        ),
        *(
            Metric(
                name,
                embedding=_true_or_false,
                why_unscalable="it asks only whether each value is 0",
                pairwise=True,
                parameters=("w",),
            )
            for name in ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
        ),
        Metric(
            "jensenshannon",
            embedding=_proportions,
            check=_check_not_negative,
            no_vector="only zeros",
            why_unscalable="the values must stay counts or proportions",
            pairwise=True,
        ),
        Metric(
            "gower",
            why_unscalable="it divides each column by its range",
            pairwise=True,
            parameters=("categorical", "categories", "ranges", "w"),
        ),
        Metric(FUNCTION, pairwise=True),
        Metric(
            "precomputed",
            precomputed=True,
            why_unscalable="a matrix of distances has no columns of coordinates",
        ),
    )
}


# The other names that scikit-learn and SciPy have for them.
_ALIASES = {
    alias: name
    for name, aliases in {
        "chebyshev": "infinity chebychev cheby cheb ch",
        "correlation": "co",
        "cosine": "cos",
        "euclidean": "l2 nan_euclidean euclid eu e",
        "hamming": "matching hamm ha h",
        "jaccard": "jacc ja j",
        "jensenshannon": "js",
        "mahalanobis": "mahal mah",
        "manhattan": "l1 cityblock cblock cb c",
        "minkowski": "p pnorm mi m",
        "rogerstanimoto": "sokalmichener",
        "seuclidean": "se s",
        "sqeuclidean": "sqeuclid sqe",
        FUNCTION: "pyfunc",
    }.items()
    for alias in aliases.split()
}


def find_metric(metric: object) -> Metric:
    """The record of a user's metric: any of its names, or a function."""
    if callable(metric):
        return METRICS[FUNCTION]
    name = _ALIASES.get(metric, metric) if isinstance(metric, str) else metric
    return METRICS[one_of("metric", name, METRICS)]
