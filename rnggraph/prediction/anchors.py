"""The rule that places a new point, and what it needs to know of a selection.

A new point's core distance is the distance to its mpts-th nearest training point. As eps grows, it
enters the condensed tree through a training point once the two are linked and that point is in the
tree itself: at the larger of their mutual reachability and the training point's `point_eps`. Its
*anchor* is the one through which it enters first, or among equals the nearest. It takes the
anchor's label if it enters below the birth of that cluster, and is noise otherwise.

So a training point is its own anchor: no other could bring it in before its own `point_eps`.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.graph import Graph
from rnggraph.hierarchy.selection import SelectionRule
from rnggraph.prediction.clustering import flat_clustering


class Anchors(NamedTuple):
    """What each of L locations offers a new point.

    Attributes:
        label: (L,) its label, or -1.
        entry: (L,) the eps at which it enters the tree, which is at least its core distance.
        reach: (L,) the eps below which its label holds; 0 for noise.
    """

    label: Indices
    entry: Floats
    reach: Floats


def selected_anchors(graph: Graph, mpts: int, rule: SelectionRule) -> Anchors:
    """Apply a rule to one of the graph's hierarchies."""
    clustering, rows = flat_clustering(graph, mpts, rule), graph._contents.locations.first_row
    label = clustering.labels[rows]
    return Anchors(label, clustering.point_eps[rows], np.append(clustering.reach, 0.0)[label])


def core_of_new(distance: Floats, multiplicity: Counts, mpts: int) -> Floats:
    """(q,) core distances, from (q, k) nearest locations by rising distance."""
    position = np.count_nonzero(np.cumsum(multiplicity, axis=1) < mpts, axis=1)
    core: Floats = distance[np.arange(len(distance)), position]
    return core
