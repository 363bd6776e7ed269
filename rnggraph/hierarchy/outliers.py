"""GLOSH outlier scores (Campello, Moulavi, Zimek and Sander, ACM TKDD 2015)."""

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph.hierarchy.condense import Clusters, peak_density, share_of_peak


def glosh(clusters: Clusters) -> Floats:
    """(L,) how far each location's λ falls short of the peak in or below its last cluster."""
    if len(clusters.parent) == 0:
        return np.zeros(len(clusters.location_eps))
    peak = peak_density(clusters)
    _pass_up(clusters.parent, peak)
    return 1.0 - share_of_peak(clusters.location_eps, peak[clusters.location_cluster])


@kernel
def _pass_up(parent: Indices, peak: Floats) -> None:
    for cluster in range(len(parent) - 1, 0, -1):
        peak[parent[cluster]] = max(peak[parent[cluster]], peak[cluster])
