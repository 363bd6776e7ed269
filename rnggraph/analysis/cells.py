"""The points that every one of many labellings treats alike.

Labellings of neighbouring mpts differ in few points, so there are far fewer cells than points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Indices


class Cells(NamedTuple):
    """The C classes of L locations that have the same label in each of k labellings.

    Attributes:
        of_location: (L,) each location's cell. Cells are in the order of their first locations.
        labels: (k, C) each cell's label in each labelling.
        size: (C,) the points in each cell.
    """

    of_location: Indices
    labels: Indices
    size: Counts


def find_cells(labellings: Sequence[Indices], multiplicity: Counts) -> Cells:
    """The cells of k arrays of (L,) labels, where each location has (L,) points."""
    locations = len(multiplicity)
    cell, first = np.zeros((2, locations), np.int32)
    count = min(locations, 1)
    for labels in labellings:
        count = _split(labels, cell, first, count)
    order = np.argsort(first[:count])
    number = np.empty(count, np.int32)
    number[order] = np.arange(count)
    cell, first = number[cell], first[order]
    size = np.bincount(cell, multiplicity, count).astype(np.int64)
    return Cells(cell, np.stack([labels[first] for labels in labellings]), size)


def _split(labels: Indices, cell: Indices, first: Indices, count: int) -> int:
    """Give new cells to the locations whose label is not their cell's first's; return the count."""
    moved = np.flatnonzero(labels != labels.take(first[:count]).take(cell))
    cell_and_label = cell[moved].astype(np.int64) << 32 | labels[moved] + 1
    _, earliest, part = np.unique(cell_and_label, return_index=True, return_inverse=True)
    cell[moved] = count + part
    first[count : count + len(earliest)] = moved[earliest]
    return count + len(earliest)
