"""Noticing a few values so large that, beside them, the other rows are all in one place.

The float32 screens tell lengths apart down to about 1e-29 of the widest column. Below that they
rule nothing out, so the search is still exact but measures every pair. The usual cause is a
placeholder for a missing value, such as the 3.4e38 of a raster.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from rnggraph.errors import DataWarning, InputError
from rnggraph.space.metrics import MANHATTAN, Space
from rnggraph.space.tree import Tree

_CROWD = 1024  # Fewer locations are quickly compared in pairs.
_LEAST_MEASURE = 2.0**-100  # The term for underflow in a packet's margin.
_LEAST_SIDE = 2.0**-480  # Below this even float64 loses a square.


def check_crowding(space: Space, tree: Tree, columns: Sequence[str]) -> None:
    """Before the search: warn of a crowd that makes it slow, and refuse one that defeats it."""
    size = tree.stop - tree.start
    nodes = np.flatnonzero(size >= _CROWD)
    sides = tree.corners[2 * nodes + 1] - tree.corners[2 * nodes]
    longest = sides.max(axis=1)
    crowded = longest < (_LEAST_MEASURE if space.metric >= MANHATTAN else _LEAST_MEASURE**0.5)
    if not crowded.any():
        return
    widest, crowd = int(sides[0].argmax()), int(np.argmax(size[nodes] * crowded))
    what = f"column {columns[widest]!r}" if len(columns) == sides.shape[1] else "the data"
    cause = (
        f"{what} spans {sides[0, widest] * space.unit:.3g}, yet {size[nodes[crowd]]:,} rows differ "
        f"by at most {longest[crowd] * space.unit:.3g}"
    )
    remedy = "mark a placeholder value as missing, or take logarithms"
    if longest.min() < _LEAST_SIDE:
        raise InputError(f"{cause}, too little for float64 to give their distances; {remedy}")
    message = f"{cause}, so the search must measure every pair of them, which is slow; {remedy}"
    warnings.warn(message, DataWarning, stacklevel=4)
