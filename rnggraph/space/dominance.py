"""Noticing a column whose unit drowns all the others."""

import warnings
from collections.abc import Sequence

import numpy as np

from rnggraph.errors import DataWarning
from rnggraph.space.metrics import CHEBYSHEV, EUCLIDEAN, MANHATTAN, Space

_NORMS = {EUCLIDEAN: 2, MANHATTAN: 1, CHEBYSHEV: np.inf}
_FEWEST_ROWS, _MOST_ROWS, _MOST_CELLS = 20, 1024, 2**17
_PAIRS_PER_ROW = 4
# The least ratio of the column's difference to the distance in the others, for a share of pairs.
# Clusters that lie apart along one axis pass the first test, but pairs within them fail the second.
_RATIOS = ((15, 0.5), (3, 0.8))


def warn_of_dominant_column(space: Space, columns: Sequence[str]) -> None:
    """Judge by pairs among the first locations. In order of their hash they are a fair sample."""
    count, width = space.points.shape
    if space.metric not in _NORMS or width < 2 or count < _FEWEST_ROWS:
        return
    sample = space.points[: min(_MOST_ROWS, max(_FEWEST_ROWS, _MOST_CELLS // width))]
    partners = (np.roll(sample, shift + 1, axis=0) for shift in range(_PAIRS_PER_ROW))
    differences = np.concatenate([np.abs(sample - other) for other in partners])
    column = int(np.bincount(differences.argmax(axis=1)).argmax())
    rest = np.linalg.norm(np.delete(differences, column, axis=1), _NORMS[space.metric], axis=1)
    # Where the other columns are equal, no unit would give them a say.
    own, rest = differences[rest > 0, column], rest[rest > 0]
    if len(rest) and all(np.mean(own >= ratio * rest) >= share for ratio, share in _RATIOS):
        warnings.warn(
            f"column {columns[column]!r} decides nearly all of the distance: rows typically differ "
            f"{np.median(own) / np.median(rest):,.0f} times as much in it as in all the other "
            'columns; if their units differ, give scale="standard" or "robust" (--scale)',
            DataWarning,
            stacklevel=4,
        )
