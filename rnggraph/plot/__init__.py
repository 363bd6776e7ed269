"""Pictures of a graph, drawn with matplotlib.

Each function draws on `ax`, or on a new figure without one, and returns the axes. A cluster has
one colour in all of them, which it keeps from one mpts to the next. Noise is grey.
"""

import importlib.util

if importlib.util.find_spec("matplotlib") is None:
    raise ModuleNotFoundError(
        "rnggraph.plot needs matplotlib; install it with: pip install 'rnggraph[plot]'",
        name="matplotlib",
    )

from rnggraph._runtime.pickling import exported_by
from rnggraph.plot.across_mpts import agreement, cluster_counts, together
from rnggraph.plot.flow import cluster_flow
from rnggraph.plot.reachability_plot import reachability
from rnggraph.plot.scatter import points
from rnggraph.plot.tree import condensed_tree

__all__ = [
    "agreement",
    "cluster_counts",
    "cluster_flow",
    "condensed_tree",
    "points",
    "reachability",
    "together",
]

for _name in __all__:
    exported_by(__name__)(globals()[_name])
