"""The distances on a page, kept once each in a rising table, so that the rest is small integers."""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices

MOST_EXACT_LEVELS = 200_000
DIGITS = 4


class Levels(NamedTuple):
    """A distance is at most eps exactly when its level is, for every eps that the page takes.

    Attributes:
        values: The levels, rising.
        digits: None if the levels are the distances themselves. Otherwise the distances are
            rounded *up* to this many significant digits, and the page takes no longer eps.
    """

    values: Floats
    digits: int | None

    def rank(self, distances: Floats) -> Indices:
        """The index of each distance's level."""
        return self.values.searchsorted(distances).astype(np.int32)


def levels_of(distances: Floats) -> Levels:
    """Exact where there are few enough distinct distances, as on small or whole-number data."""
    distinct = np.unique(distances)
    if len(distinct) <= MOST_EXACT_LEVELS:
        return Levels(distinct, None)
    grid = _short_decimals(distinct[(distinct > 0) & np.isfinite(distinct)])
    return Levels(np.unique(grid[grid.searchsorted(distinct)]), DIGITS)


def _short_decimals(distances: Floats) -> Floats:
    """Every number of DIGITS digits in the decades of some distances, with 0 and infinity.

    They are parsed from text, so each is the very float that a user gets by typing it.
    """
    exponents = np.arange(-324, 309)
    powers = np.array([float(f"1e{exponent}") for exponent in exponents])
    decades = exponents[np.unique(powers.searchsorted(distances, side="right") - 1)]
    mantissas = range(10 ** (DIGITS - 1), 10**DIGITS + 1)
    decimals = [float(f"{m}e{decade - DIGITS + 1}") for decade in decades for m in mantissas]
    return np.unique([0.0, *decimals, np.inf])
