"""The locations rounded to 16-bit integers, whose distances come from an integer matrix product.

`|a - b|^2 = |a|^2 + |b|^2 - 2 a.b` is exact in integers, and a processor multiplies 16-bit integers
twice as fast as float32. So the only error is how far rounding moved each location, and that is
measured. These distances only rule pairs out; docs/algorithm.md gives their margin in Lemma 5.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import inline
from rnggraph._runtime.simd import PRODUCT_ROWS, integer_dot
from rnggraph._runtime.workers import Workers, row_blocks

FEWEST_DIMENSIONS = 8
"""With fewer, subtracting coordinates in float32 is as quick."""

# Rounding adds at most 512 to a length in 2^20 dimensions. So every length stays below 2^15, and
# every squared distance below 2^32.
_LONGEST = 32_000


class Quantised(NamedTuple):
    """L locations in d dimensions, as multiples of `step` from their mean. It may be empty.

    Attributes:
        pairs: (L + PRODUCT_ROWS, ceil(d / 2) + 1) each entry holds two 16-bit coordinates, except
            the last of a row, which is the row's squared length. The extra rows are zero, and
            let a vector be read past the last location.
        step: The length of one unit.
        error: The farthest that rounding moved any location.
    """

    pairs: Indices
    step: float
    error: float


NOT_QUANTISED = Quantised(np.empty((0, 1), np.int32), 0.0, 0.0)


def quantise(points: Floats, workers: Workers) -> Quantised:
    """Round (L, d) points, of which at least two differ."""
    count, d = points.shape
    # Offsets from one of the points, so that data far from zero has an accurate mean.
    centre = points[0] + (points[:: 1 + count // 1024] - points[0]).mean(axis=0)
    blocks = row_blocks(count, 2**16 // d)
    step = max(workers.map(None, partial(_longest, points, centre), blocks)) / _LONGEST
    pairs, error = np.zeros((count + PRODUCT_ROWS, (d + 1) // 2 + 1), np.int32), 0.0
    results = workers.map(None, partial(_rounded, points, centre, step), blocks)
    for (start, stop), (rounded, moved) in zip(blocks, results, strict=True):
        pairs[start:stop], error = rounded, max(error, moved)
    # The float64 arithmetic above is off by far less than this thousandth of a step.
    return Quantised(pairs, step, (error + 1e-3) * step)


@inline
def quantised_rdist(quantised: Quantised, a: int, b: int) -> float:
    """The squared distance between two rounded locations."""
    pairs, step = quantised.pairs, quantised.step
    squares = np.int64(pairs[a, -1]) + np.int64(pairs[b, -1])
    return float(squares - 2 * integer_dot(pairs, a, b, pairs.shape[1] - 1)) * step * step


def _longest(points: Floats, centre: Floats, rows: tuple[int, int]) -> float:
    offsets = points[slice(*rows)] - centre
    return float(np.einsum("ij,ij->i", offsets, offsets).max() ** 0.5)


def _rounded(
    points: Floats, centre: Floats, step: float, rows: tuple[int, int]
) -> tuple[Indices, float]:
    """Some rows of `Quantised.pairs`, and the most steps by which one of them was moved."""
    exact, d = (points[slice(*rows)] - centre) / step, points.shape[1]
    rounded = np.rint(exact)
    pairs = np.zeros((len(exact), (d + 1) // 2 + 1), np.int32)
    pairs.view(np.int16)[:, :d] = rounded
    pairs[:, -1] = np.einsum("ij,ij->i", rounded, rounded)
    exact -= rounded
    return pairs, float(np.einsum("ij,ij->i", exact, exact).max() ** 0.5)
