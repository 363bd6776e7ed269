"""Plots of a graph's clusters and hierarchies, drawn with matplotlib.

Each function takes a `Graph`, draws on `ax` or else on a new figure, and returns the axes. A
cluster has the same colour in every plot, and keeps it from one mpts to the next. Noise is grey.

The labels, colours and coordinates come from `rnggraph.view`. Start reading at scatter.py
(`points`). The other plots of one mpts are in tree.py and reachability_plot.py, and those of every
mpts in across_mpts.py and flow.py. canvas.py has the axes and captions that they share, and
numbers.py writes the clusters' labels.

Examples:
    >>> import rnggraph
    >>> from matplotlib.figure import Figure
    >>> g = rnggraph.build([[0, 0], [1, 0], [0, 1], [9, 9], [9, 8], [8, 9]], kmax=3)
    >>> left, right = Figure(layout="constrained").subplots(1, 2)
    >>> rnggraph.plot.points(g, 2, min_cluster_size=3, ax=left).get_title()
    'mpts 2: 2 clusters, 0% noise'
    >>> rnggraph.plot.condensed_tree(g, 2, min_cluster_size=3, ax=right).get_ylabel()
    'ε (euclidean distance)'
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
