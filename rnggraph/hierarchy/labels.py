"""From results for the L locations to results for the n rows, and how labels are numbered."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.neighbors.locations import Locations

NOISE = -1

Value = TypeVar("Value", bound=np.generic)


def to_rows(values: NDArray[Value], locations: Locations, missing: Any) -> NDArray[Value]:
    """(n,) the value of each row's location, or `missing` for a row that has no location."""
    return np.append(values, values.dtype.type(missing))[locations.of_row]


def label_rows(group: Indices, n_groups: int, locations: Locations, labels: Indices) -> Counts:
    """Label the rows by group, numbering the groups by falling size and then by first row.

    Args:
        group: (L,) each location's group, or -1 for noise.
        n_groups: The number of groups. Empty ones are allowed, and get no label.
        locations: Which location each row is at.
        labels: (n,) receives each row's label.

    Returns:
        The group of each label.
    """
    # Each array has an extra last entry, which noise reaches by its index of -1.
    size = np.zeros(n_groups + 1, np.int64)
    first_row = np.full(n_groups + 1, len(labels), np.int32)
    _measure_groups(group, locations, size, first_row)
    non_empty = np.flatnonzero(size[:-1])
    ranked = non_empty[_ranking(size[non_empty], first_row[non_empty])]
    label = np.full(n_groups + 1, NOISE, np.int32)
    label[ranked] = np.arange(len(ranked))
    _write_labels(label, group, locations.of_row, np.empty(len(group) + 1, np.int32), labels)
    return ranked


def _ranking(size: Counts, first_row: Indices) -> Counts:
    """The order by falling size, then by first row."""
    # One packed key sorts faster than two, but sample weights can make a size too large to pack.
    if size.max(initial=0) < 2**31:
        return np.argsort(first_row - (size << 32))
    return np.lexsort((first_row, -size))


@kernel
def _measure_groups(group: Indices, locations: Locations, size: Counts, first_row: Indices) -> None:
    for location in range(len(group)):
        own = group[location]
        size[own] += locations.multiplicity[location]
        first_row[own] = min(first_row[own], locations.first_row[location])


@kernel
def _write_labels(
    label: Indices, group: Indices, of_row: Indices, of_location: Indices, labels: Indices
) -> None:
    for location in range(len(group)):
        of_location[location] = label[group[location]]
    of_location[-1] = NOISE  # For missing rows, whose location is -1.
    for row in range(len(labels)):
        labels[row] = of_location[of_row[row]]
