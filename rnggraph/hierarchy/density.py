"""Densities λ = 1 / eps, and how they compare with a cluster's peak."""

import numpy as np

from rnggraph.arrays import Floats
from rnggraph.hierarchy.condensing import Clusters


def density(eps: Floats) -> Floats:
    """λ for each eps; infinite at 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / eps


def peak_density(clusters: Clusters) -> Floats:
    """(C,) the largest finite λ at which a point leaves each cluster for none; else 0.

    The infinite λ of a pile of duplicates is left out, or beside it all else would count for 0.
    """
    leaving = density(clusters.location_eps)
    peak = np.zeros(len(clusters.parent))
    np.maximum.at(peak, clusters.location_cluster, np.where(np.isfinite(leaving), leaving, 0.0))
    return peak


def share_of_peak(eps: Floats, peak: Floats) -> Floats:
    """min(λ, peak) / peak for each eps; 1 where the peak is 0."""
    share = np.ones(len(eps))
    np.divide(np.minimum(density(eps), peak), peak, out=share, where=peak > 0)
    return share
