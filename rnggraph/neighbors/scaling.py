"""Scaling columns that are in different units.

Each statistic is computed from a column's sorted distinct values and their counts. So not even its
rounding depends on the order of the rows, or on whether a row is repeated or has a weight.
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
from rnggraph.neighbors.metrics import find_metric

METHODS = ("standard", "robust")


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """How a graph's d columns were scaled. Its distances are those between scaled rows.

    Attributes:
        method: "standard" or "robust".
        centre: (d,) each column's mean, or its median.
        spread: (d,) its standard deviation, or its interquartile range. Where that range is 0 the
            standard deviation is used, and a constant column has a spread of 1.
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


class _Counted(NamedTuple):
    """A column's sorted distinct values, and the number of points at each."""

    values: Floats
    counts: Counts


def check_scale(scale: object, metric: object) -> None:
    """Refuse a method that is unknown, or that makes no sense under the metric."""
    if (
        scale is not None
        and one_of("scale", scale, METHODS)
        and (why := find_metric(metric).why_unscalable)
    ):
        raise InputError(
            f"scale {scale!r} cannot go with the metric {metric!r}, as {why}; "
            "leave out scale (--scale)"
        )


def fit_scaling(
    method: str, coordinates: Floats, columns: Sequence[str], weights: Counts | None = None
) -> Scaling:
    """The scaling of (n, d) coordinates. A row with any missing value is left out."""
    usable = np.isfinite(coordinates).all(axis=1)
    if weights is not None:
        usable &= weights > 0
        weights = weights[usable]
    centre, spread = np.zeros(len(columns)), np.ones(len(columns))
    for j, name in enumerate(columns if usable.any() else ()):
        column = _count_values(coordinates[:, j][usable], weights)
        centre[j], spread[j] = _centre_and_spread(method, column, name)
    return Scaling(method, centre, spread)


def median(values: Floats, weights: Counts | None) -> float:
    """The median of at least two points, where each value counts as often as its weight says."""
    return _quartiles(_count_values(values, weights))[1]


def _count_values(column: Floats, weights: Counts | None) -> _Counted:
    column = column + 0.0  # Makes -0.0 into 0.0, or the order of the rows could show.
    if weights is None:
        return _Counted(*np.unique(column, return_counts=True))
    order = np.argsort(column)
    rising = column[order]
    starts = np.flatnonzero(np.append(True, rising[1:] != rising[:-1]))
    return _Counted(rising[starts], np.add.reduceat(weights[order], starts))


def _centre_and_spread(method: str, column: _Counted, name: str) -> tuple[float, float]:
    low, high = float(column.values[0]), float(column.values[-1])
    if low == high:
        return low, 1.0
    if math.isfinite(span := high - low):
        lower, middle, upper = _quartiles(column)
        mean, deviation = _moments(column, middle, span)
        robust = middle, (upper - lower) or deviation
        centre, spread = robust if method == "robust" else (mean, deviation)
        if spread > 0 and math.isfinite(span / spread):
            return centre, spread
    raise InputError(
        f"column {name!r} runs from {low:.3g} to {high:.3g}, which float64 cannot scale; "
        "change its unit, or mark a placeholder value as missing"
    )


def _quartiles(column: _Counted) -> list[float]:
    """Interpolated between neighbouring points, as numpy does by default."""
    ends = column.counts.cumsum()
    quartiles = []
    for quarter in (1, 2, 3):
        rank, rest = divmod(quarter * (int(ends[-1]) - 1), 4)
        below, above = column.values[ends.searchsorted([rank, rank + 1], side="right")].tolist()
        quartiles.append(below + (above - below) * (rest / 4))
    return quartiles


def _moments(column: _Counted, middle: float, span: float) -> tuple[float, float]:
    """The mean and standard deviation, from offsets scaled below 1 so that no square overflows."""
    exponent, total = math.frexp(span)[1], int(column.counts.sum())
    offsets = np.ldexp(column.values - middle, -exponent)
    mean = float((column.counts * offsets).sum()) / total
    variance = float((column.counts * np.square(offsets - mean)).sum()) / total
    return middle + math.ldexp(mean, exponent), math.ldexp(math.sqrt(variance), exponent)
