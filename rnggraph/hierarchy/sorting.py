"""A stable argsort of distances, several times faster than numpy's.

numpy sorts plain integers with vector instructions. The bits of a distance rise with its value, so
its leading bits and its position make one integer key; the few that those bits cannot tell apart
are put right afterwards.
"""

import numpy as np
from numpy.typing import NDArray

from rnggraph.arrays import Floats, Indices
from rnggraph.jit import kernel


def sort_distances(distances: Floats) -> tuple[Indices, Floats]:
    """The stable order of (n,) contiguous distances, none negative, and them in that order."""
    count = len(distances)
    position_mask = (1 << count.bit_length()) - 1
    keys = np.empty(count, np.int64)
    _pack(distances.view(np.int64), position_mask, keys)
    keys.sort()
    order, rising = np.empty(count, np.int32), np.empty(count)
    if not _unpack(keys, position_mask, distances, order, rising):
        nearly = np.argsort(rising, kind="stable")
        return order[nearly], rising[nearly]
    return order, rising


@kernel
def _pack(bits: NDArray[np.int64], position_mask: int, keys: NDArray[np.int64]) -> None:
    leading = 0x7FFF_FFFF_FFFF_FFFF - position_mask  # Without the sign, for the sake of -0.0.
    for position in range(len(bits)):
        keys[position] = bits[position] & leading | position


@kernel
def _unpack(
    keys: NDArray[np.int64], position_mask: int, distances: Floats, order: Indices, rising: Floats
) -> bool:
    """Read off the order and finish it by insertion; False where that would take too long."""
    for rank in range(len(keys)):
        order[rank] = keys[rank] & position_mask
        rising[rank] = distances[keys[rank] & position_mask]
    moves_left = len(keys)
    for rank in range(1, len(keys)):
        at = rank
        while at > 0 and rising[at - 1] > rising[at]:
            rising[at - 1], rising[at] = rising[at], rising[at - 1]
            order[at - 1], order[at] = order[at], order[at - 1]
            at -= 1
            moves_left -= 1
        if moves_left < 0:
            return False
    return True
