"""Putting columns in like units.

Each statistic comes from a column's distinct values, rising, and how often each occurs. So not even
its rounding depends on the order of the rows, or on whether a row is repeated or has a weight.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Counts, Floats, read_only
from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import InputError

METHODS = ("standard", "robust")
_UNSCALABLE = {
    "haversine": "latitude and longitude must stay in degrees",
    "precomputed": "a matrix of distances has no columns of coordinates",
}


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """How a graph's d columns were scaled. Its distances are those between scaled rows.

    Attributes:
        method: "standard" or "robust".
        centre: (d,) each column's mean, or its median.
        spread: (d,) its standard deviation, or its interquartile range. Where that range is 0 the
            standard deviation stands in, and a constant column has a spread of 1.
    """

    method: str
    centre: Floats
    spread: Floats

    def __post_init__(self) -> None:
        for name in ("centre", "spread"):
            object.__setattr__(self, name, read_only(np.array(getattr(self, name), np.float64)))

    def __repr__(self) -> str:
        return f"<Scaling: {self.method}, {len(self.centre):,} columns>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scaling) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __reduce__(self) -> tuple[Any, ...]:
        return Scaling, self._values()  # A pickled array would come back writeable.

    def apply(self, X: ArrayLike) -> Floats:
        """`(X - centre) / spread` as a new array, for one row or (m, d) of them."""
        try:
            scaled = np.ma.filled(np.ma.array(X, np.float64, copy=True, order="C"), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"X must be an array of numbers ({error})") from None
        if scaled.shape[-1:] != self.centre.shape:
            raise InputError(
                f"X has the shape {scaled.shape}, but the scaling is of {len(self.centre):,} "
                "columns; give rows of the graph's columns, in their order"
            )
        with np.errstate(over="ignore"):
            scaled -= self.centre
            scaled /= self.spread
        return np.asarray(scaled)

    def _values(self) -> tuple[str, tuple[float, ...], tuple[float, ...]]:
        return self.method, tuple(self.centre.tolist()), tuple(self.spread.tolist())


class _Tally(NamedTuple):
    """A column's distinct values, rising, and the number of points at each."""

    values: Floats
    counts: Counts


def check_scale(scale: object, metric: str) -> None:
    """Refuse a method that is unknown, or that makes no sense under the metric."""
    if scale is not None and one_of("scale", scale, METHODS) and metric in _UNSCALABLE:
        raise InputError(
            f"scale {scale!r} cannot go with the metric {metric!r}, as {_UNSCALABLE[metric]}; "
            "leave out scale (--scale)"
        )


def fit_scaling(
    method: str, coordinates: Floats, columns: Sequence[str], weights: Counts | None = None
) -> Scaling:
    """The scaling of (n, d) coordinates. A missing row counts in no column."""
    usable = np.isfinite(coordinates).all(axis=1)
    if weights is not None:
        usable &= weights > 0
        weights = weights[usable]
    centre, spread = np.zeros(len(columns)), np.ones(len(columns))
    for j, name in enumerate(columns if usable.any() else ()):
        tally = _tally(coordinates[:, j][usable], weights)
        centre[j], spread[j] = _centre_and_spread(method, tally, name)
    return Scaling(method, centre, spread)


def median(values: Floats, weights: Counts | None) -> float:
    """Of two points or more, where each value stands for as many as its weight says."""
    return _quartiles(_tally(values, weights))[1]


def _tally(column: Floats, weights: Counts | None) -> _Tally:
    column = column + 0.0  # Or the rows' order would choose between 0.0 and -0.0.
    if weights is None:
        return _Tally(*np.unique(column, return_counts=True))
    order = np.argsort(column)
    rising = column[order]
    starts = np.flatnonzero(np.append(True, rising[1:] != rising[:-1]))
    return _Tally(rising[starts], np.add.reduceat(weights[order], starts))


def _centre_and_spread(method: str, tally: _Tally, name: str) -> tuple[float, float]:
    low, high = float(tally.values[0]), float(tally.values[-1])
    if low == high:
        return low, 1.0
    if math.isfinite(extent := high - low):
        lower, middle, upper = _quartiles(tally)
        mean, deviation = _moments(tally, middle, extent)
        robust = middle, (upper - lower) or deviation
        centre, spread = robust if method == "robust" else (mean, deviation)
        if spread > 0 and math.isfinite(extent / spread):
            return centre, spread
    raise InputError(
        f"column {name!r} runs from {low:.3g} to {high:.3g}, which float64 cannot scale; "
        "change its unit, or mark a placeholder value as missing"
    )


def _quartiles(tally: _Tally) -> list[float]:
    """Interpolated between neighbouring points, as numpy does by default."""
    ends = tally.counts.cumsum()
    quartiles = []
    for quarter in (1, 2, 3):
        rank, rest = divmod(quarter * (int(ends[-1]) - 1), 4)
        below, above = tally.values[ends.searchsorted([rank, rank + 1], side="right")].tolist()
        quartiles.append(below + (above - below) * (rest / 4))
    return quartiles


def _moments(tally: _Tally, middle: float, extent: float) -> tuple[float, float]:
    """The mean and standard deviation, from offsets below 1: no square overflows or cancels."""
    exponent, total = math.frexp(extent)[1], int(tally.counts.sum())
    offsets = np.ldexp(tally.values - middle, -exponent)
    mean = float((tally.counts * offsets).sum()) / total
    variance = float((tally.counts * np.square(offsets - mean)).sum()) / total
    return middle + math.ldexp(mean, exponent), math.ldexp(math.sqrt(variance), exponent)
