"""From groups of locations to labels of rows."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.neighbors.locations import Locations

NOISE = -1

Value = TypeVar("Value", bound=np.generic)


def to_rows(values: NDArray[Value], locations: Locations, missing: Any) -> NDArray[Value]:
    """Spread (L,) values over the (n,) rows."""
    return np.append(values, values.dtype.type(missing))[locations.of_row]


def label_rows(group: Indices, groups: int, locations: Locations, labels: Indices) -> Counts:
    """Label groups from 0 by falling size, then by first row; return the group of each label.

    Args:
        group: (L,) each location's group, below `groups`, or -1 for noise. Groups may be empty.
        groups: how many there are.
        locations: the rows of each location.
        labels: (n,) receives each row's label.
    """
    # One place more than there are groups, which the index -1 of noise falls on.
    size = np.zeros(groups + 1, np.int64)
    first_row = np.full(groups + 1, len(labels), np.int32)
    _tally(group, locations, size, first_row)
    filled = np.flatnonzero(size[:-1])
    ranked = filled[_ranking(size[filled], first_row[filled])]
    label = np.full(groups + 1, NOISE, np.int32)
    label[ranked] = np.arange(len(ranked))
    _spread(label, group, locations.of_row, np.empty(len(group) + 1, np.int32), labels)
    return ranked


def _ranking(size: Counts, first_row: Indices) -> Counts:
    """One key sorts faster than two, but sample weights can make a size too large to share one."""
    if size.max(initial=0) < 2**31:
        return np.argsort(first_row - (size << 32))
    return np.lexsort((first_row, -size))


@kernel
def _tally(group: Indices, locations: Locations, size: Counts, first_row: Indices) -> None:
    for location in range(len(group)):
        own = group[location]
        size[own] += locations.multiplicity[location]
        first_row[own] = min(first_row[own], locations.first_row[location])


@kernel
def _spread(
    label: Indices, group: Indices, of_row: Indices, of_location: Indices, labels: Indices
) -> None:
    for location in range(len(group)):
        of_location[location] = label[group[location]]
    of_location[-1] = NOISE
    for row in range(len(labels)):
        labels[row] = of_location[of_row[row]]
