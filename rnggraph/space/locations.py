"""Equal rows as one location with a multiplicity."""

from typing import NamedTuple

from rnggraph.arrays import Counts, Indices


class Locations(NamedTuple):
    """The L distinct usable rows among n. Their order does not depend on the order of the rows.

    Attributes:
        of_row: (n,) each row's location, or -1 for a missing row.
        first_row: (L,) each location's first row.
        multiplicity: (L,) how many points each location stands for.
    """

    of_row: Indices
    first_row: Indices
    multiplicity: Counts
