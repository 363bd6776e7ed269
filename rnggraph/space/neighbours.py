"""Each location's nearest neighbours, and the core distances that follow from them."""

from typing import NamedTuple

from rnggraph.arrays import Floats, Indices


class Neighbours(NamedTuple):
    """Each location's k nearest locations by rising distance, itself first; k >= min(kmax, L).

    Ties with the last are cut by index, so a list holds every location strictly nearer than the
    core distance for kmax, and perhaps not all of those at that distance.

    Attributes:
        index: (L, k) locations.
        distance: (L, k) their distances.
    """

    index: Indices
    distance: Floats
