"""The values of eps that the map has rows for, and the one that the page opens on."""

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.analysis.agreement import adjusted_rand
from rnggraph.hierarchy.contents import Contents
from rnggraph.view.explorer.lines import Line

_STEPS = 200
_MARGIN = 1.2
_BELOW_THE_MAP = 0.05  # The share of the shortest edges that is not worth rows of its own.
_STEPS_BETWEEN_TRIALS = 3


def eps_steps(contents: Contents) -> Floats:
    """Short decimals in even ratios, from where few points are joined to where all are."""
    lowest, highest = contents.trees[0].weight, contents.trees[-1].weight
    lowest = lowest[(lowest > 0) & np.isfinite(lowest)]
    low = high = 1.0
    if len(lowest):
        low = float(np.quantile(lowest, _BELOW_THE_MAP))
        high = highest[np.isfinite(highest)].max(initial=lowest[-1])
    steps = np.geomspace(low / _MARGIN, high * _MARGIN, _STEPS)
    return np.unique([float(f"{step:.3g}") for step in steps])


def opening_eps(line: Line, selected: Indices, steps: Floats, counts: Counts) -> float:
    """The step whose cut is most like a selection, or if that is empty has the most clusters.

    Args:
        line: The hierarchy for the opening mpts.
        selected: The selected label of each of the page's rows.
        steps: The values to choose among.
        counts: The number of clusters at each step.
    """
    merit: Floats = counts.astype(np.float64)
    selected = selected[line.order]
    if (selected >= 0).any():
        steps = steps[::_STEPS_BETWEEN_TRIALS]
        merit = np.array([adjusted_rand(selected, line.groups(eps)) for eps in steps])
    best = np.flatnonzero(merit == merit.max())
    return float(steps[best[len(best) // 2]])
