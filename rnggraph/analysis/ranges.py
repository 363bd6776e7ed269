"""Runs of consecutive mpts that tell the same story."""

from itertools import pairwise
from numbers import Real

import numpy as np
import pyarrow as pa

from rnggraph.arrays import Floats
from rnggraph.errors import InputError
from rnggraph.inputs.buffers import from_numpy


def check_min_agreement(value: object) -> float:
    """A number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"min_agreement must be a number from 0 to 1, not {value!r}")
    return float(value)


def mpts_ranges(agreement: Floats, min_agreement: float = 0.95) -> pa.Table:
    """The fewest ranges within which every two mpts agree by at least `min_agreement`.

    Args:
        agreement: (kmax, kmax) symmetric, with 1 on its diagonal.
        min_agreement: from 0 to 1.

    Returns:
        A row a range: `first_mpts`, `last_mpts`, `representative` and the lowest `agreement` in it.
    """
    bounds = np.array(_bounds(agreement, min_agreement), np.int64)
    blocks = [agreement[start:stop, start:stop] for start, stop in pairwise(bounds)]
    columns = {
        "first_mpts": from_numpy(bounds[:-1] + 1),
        "last_mpts": from_numpy(bounds[1:]),
        "representative": from_numpy(bounds[:-1] + 1 + [_medoid(block) for block in blocks]),
        "agreement": from_numpy(np.array([block.min() for block in blocks])),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _bounds(agreement: Floats, min_agreement: float) -> list[int]:
    """Where each range starts, and then where the last stops.

    Of the ways to make the fewest ranges, take the one with the least scatter: the sum, over all
    mpts, of its mean disagreement with its range. So the cuts fall where the results change most.
    """
    count = len(agreement)
    ranges, last_start = np.zeros((2, count + 1), np.int64)
    scatter = np.zeros(count + 1)
    disagreement = np.zeros(count)  # Within the range from each start to the current stop.
    earliest = 0
    for stop in range(1, count + 1):
        newest = agreement[stop - 1, :stop]
        earliest = max(earliest, np.flatnonzero(newest < min_agreement).max(initial=-1) + 1)
        disagreement[:stop] += 2 * np.cumsum(1 - newest[::-1])[::-1]
        starts = np.arange(earliest, stop)
        scatters = scatter[starts] + disagreement[starts] / (stop - starts)
        best = np.lexsort((scatters, ranges[starts]))[0]
        last_start[stop], scatter[stop] = starts[best], scatters[best]
        ranges[stop] = ranges[starts[best]] + 1
    bounds = [count]
    while bounds[-1]:
        bounds.append(int(last_start[bounds[-1]]))
    return bounds[::-1]


def _medoid(block: Floats) -> int:
    """The one that agrees most with the others; among equals, the farthest from both ends."""
    off_centre = np.abs(2 * np.arange(len(block)) - (len(block) - 1))
    return int(np.lexsort((off_centre, -block.sum(axis=1).round(12)))[0])
