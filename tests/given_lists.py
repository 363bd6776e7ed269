"""Neighbour lists for `build(neighbors=...)`: poor ones, and a graph that is joined at infinity."""

import numpy as np

import rnggraph
from tests.twins import approximate

# The twins take an infinite core distance for a missing row, so they get this for infinity.
FAR = 1e300


def poor_lists(D, k, seed=0):
    """Unsorted lists of fairly near rows, with gaps and repeats. Only some hold their own row."""
    rng = np.random.default_rng(seed)
    nearest = np.argsort(D, axis=1)
    ranks = rng.integers(min(len(D), 2 * k), size=(len(D), k))
    indices = np.take_along_axis(nearest, ranks, axis=1)
    indices[rng.random(indices.shape) < rng.choice([0, 0.3, 1], (len(D), 1))] = -1
    indices[0] = np.arange(1, k + 1) % len(D)  # One full list, so that kmax is not refused.
    return indices


def islands(kmax=5):
    """A graph with no data, and the distances that it knows, with `FAR` for the others.

    It has four large components, a pair, a point with no neighbour, and some short lists.
    """
    rng = np.random.default_rng(0)
    island = rng.permutation(np.repeat(np.arange(6), [16, 12, 9, 7, 2, 1]))
    x = rng.random(len(island)) + rng.integers(2, size=len(island))
    D = np.where(island[:, None] == island, np.abs(x[:, None] - x), np.inf)
    indices = np.argsort(D, axis=1)[:, :kmax]
    distances = np.take_along_axis(D, indices, axis=1)
    indices[np.isinf(distances) | (rng.random(indices.shape) < 0.15)] = -1
    graph = rnggraph.build(None, kmax, neighbors=(indices, distances))
    return graph, np.minimum(approximate.without_data(indices, distances), FAR)


def infinite(values):
    return np.where(values == FAR, np.inf, values)
