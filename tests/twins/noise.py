"""The nearest cluster along a graph, by relaxing every edge until nothing changes."""

import numpy as np


def path_costs(edges, lengths, sources):
    """(n,) the least sum of squared lengths over the paths from any source."""
    cost = np.where(sources, 0.0, np.inf)
    while True:
        before = cost.copy()
        for a, b in (edges.T, edges.T[::-1]):
            np.minimum.at(cost, b, cost[a] + lengths**2)
        if np.array_equal(cost, before):
            return cost


def assign_noise(edges, lengths, labels, usable):
    assigned = np.where(usable & (labels >= 0), labels, -1)
    given = assigned.copy()
    least = np.where(given >= 0, 0.0, np.inf)
    for label in np.unique(given[given >= 0]):
        cost = path_costs(edges, lengths, given == label)
        assigned[cost < least] = label
        least = np.minimum(least, cost)
    return assigned
