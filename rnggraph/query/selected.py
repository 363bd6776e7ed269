"""The selected clusters of one mpts, as slices of its dendrogram order."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Flags, Indices
from rnggraph.hierarchy.dendrogram import Dendrogram
from rnggraph.hierarchy.numbering import NOISE


class SelectedRuns(NamedTuple):
    """R runs of positions, each a selected cluster or the noise between two.

    Attributes:
        bounds: (R + 1,) where each run starts, and then where the last stops.
        is_cluster: (R,) which runs are clusters.
    """

    bounds: Counts
    is_cluster: Flags

    def cluster(self, index: Dendrogram, location: int) -> Indices:
        """The locations in the same selected cluster as one; none if it is noise."""
        run = self.bounds.searchsorted(index.position[location], side="right") - 1
        return index.order[self.bounds[run] : self.bounds[run + self.is_cluster[run]]]


def selected_runs(index: Dendrogram, selected: Indices) -> SelectedRuns:
    """From each location's (L,) selected cluster. That is a component at some eps, so one run."""
    in_order = selected[index.order]
    starts = np.flatnonzero(np.diff(in_order, prepend=NOISE - 1))
    return SelectedRuns(np.append(starts, len(in_order)), in_order[starts] != NOISE)
