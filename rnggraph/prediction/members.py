"""The rule that places a new point, and what it needs to know of a selection.

A new point's core distance is the distance to its mpts-th nearest training point. It *reaches* a
member of a selected cluster if their mutual reachability is below the eps of that cluster's birth.
It takes the label of the member that it reaches at the least mutual reachability, then at the least
distance, then with the lowest label. If it reaches none it is noise.

So a training point gets its own core distance, and reaches itself if it is a member. It reaches no
member of another cluster, as that edge would have put it there.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.graph import Graph
from rnggraph.hierarchy.selection import SelectionRule
from rnggraph.prediction.clustering import flat_clustering


class Members(NamedTuple):
    """The selection at one mpts, for each of a graph's L locations.

    Attributes:
        mpts: Which hierarchy it is from.
        label: (L,) the selected cluster, or -1.
        core: (L,) the core distance.
        reach: (L,) the mutual reachability below which a new point reaches it; 0 for noise.
    """

    mpts: int
    label: Indices
    core: Floats
    reach: Floats


def selected_members(graph: Graph, mpts: int, rule: SelectionRule) -> Members:
    """Apply a rule to one of the graph's hierarchies."""
    clustering, rows = flat_clustering(graph, mpts, rule), graph._contents.locations.first_row
    label = clustering.labels[rows]
    reach = np.append(clustering.reach, 0.0)[label]
    return Members(mpts, label, graph.core_distances(mpts)[rows], reach)


def core_of_new(distance: Floats, multiplicity: Counts, mpts: int) -> Floats:
    """(q,) core distances, from (q, k) nearest locations by rising distance."""
    position = np.count_nonzero(np.cumsum(multiplicity, axis=1) < mpts, axis=1)
    core: Floats = distance[np.arange(len(distance)), position]
    return core
