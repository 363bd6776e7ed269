"""Figures found by brute force from the definitions. They pin the twins as well as the package."""

from functools import cache

import numpy as np
import pytest
from sklearn.datasets import load_digits, load_iris

import rnggraph
from tests.twins import graph, hierarchy, selection
from tests.twins.distances import distance_matrix

DATA = {"iris": load_iris, "digits": load_digits}


class Package:
    def __init__(self, X, kmax):
        self.graph = rnggraph.build(X, kmax)

    def edges(self):
        return self.graph.edges

    def mst_weights(self, mpts):
        return self.graph.hierarchy(mpts).mst[:, 2]

    def labels(self, mpts, min_cluster_size):
        return self.graph.labels(min_cluster_size)[:, mpts - 1]


class Twins:
    def __init__(self, X, kmax):
        self.D, self.kmax = distance_matrix(X), kmax

    def edges(self):
        return graph.rng_edges(self.D, self.kmax)

    def mst_weights(self, mpts):
        return hierarchy.mst_weights(graph.mutual_reachability(self.D, mpts))

    def labels(self, mpts, min_cluster_size):
        clusters = hierarchy.condense(graph.mutual_reachability(self.D, mpts), min_cluster_size)
        return selection.labels(selection.select(clusters), len(self.D))


@pytest.fixture(scope="module", params=[Package, Twins])
def solve(request):
    return cache(lambda name, kmax: request.param(DATA[name]().data, kmax))


def test_iris_has_clusters_of_100_and_50_and_no_noise(solve):
    assert solve("iris", 16).labels(4, 4).tolist() == [1] * 50 + [0] * 100


@pytest.mark.slow
@pytest.mark.parametrize(("kmax", "count"), [(1, 3274), (16, 18568)])
def test_digits_edge_count(solve, kmax, count):
    assert len(solve("digits", kmax).edges()) == count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mpts", "weight"), [(1, 30692.759899), (4, 35045.781302), (16, 44436.521694)]
)
def test_digits_mst_weight(solve, mpts, weight):
    assert solve("digits", 16).mst_weights(mpts).sum() == pytest.approx(weight, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("mpts", "clusters", "noise"), [(4, 12, 439), (8, 12, 758), (16, 10, 929)])
def test_digits_clusters_and_noise(solve, mpts, clusters, noise):
    labels = solve("digits", 16).labels(mpts, 15)
    assert (labels.max() + 1, np.sum(labels == -1)) == (clusters, noise)
