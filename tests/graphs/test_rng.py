"""The edges of the kmax-RNG, and the paper's two theorems about them."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import Sample
from tests.twins import graph, hierarchy


def edge_set(edges):
    return set(map(tuple, edges.tolist()))


def test_edges_are_those_with_an_empty_lune(sample):
    assert_array_equal(sample.graph.edges, graph.rng_edges(sample.distances, sample.kmax))


def test_pruning_neither_loses_nor_adds_an_edge(large_sample):
    found = edge_set(large_sample.graph.edges)
    expected = edge_set(graph.rng_edges(large_sample.distances, large_sample.kmax))
    assert {"lost": expected - found, "added": found - expected} == {"lost": set(), "added": set()}
    assert large_sample.graph.n_edges == len(expected)


@pytest.mark.parametrize("seed", range(12))
def test_a_matrix_need_not_be_a_metric(seed):
    """Random entries: no triangle inequality, and zeros between rows that are not equal."""
    upper = np.triu(np.random.default_rng(seed).integers(0, 12, (30, 30)), 1)
    sample = Sample(upper + upper.T, "precomputed", kmax=1 + seed)
    assert_array_equal(sample.graph.edges, graph.rng_edges(sample.distances, sample.kmax))
    for mpts in sample.some_mpts:
        weights = sample.graph.hierarchy(mpts).mst[:, 2]
        assert_array_equal(weights, hierarchy.mst_weights(sample.mrd(mpts)))


def test_theorem_1_the_rng_holds_an_mst_of_the_complete_graph(sample):
    for mpts in sample.some_mpts:
        g, complete = sample.build(kmax=mpts), sample.mrd(mpts)
        a, b = g.edges.T
        sparse = np.where(np.eye(sample.n, dtype=bool), complete, np.inf)
        sparse[a, b] = sparse[b, a] = g.weights(mpts)
        assert_array_equal(hierarchy.mst_weights(sparse), hierarchy.mst_weights(complete))


def test_theorem_2_each_rng_lies_within_those_of_larger_mpts(sample):
    graphs = [edge_set(sample.build(kmax=mpts).edges) for mpts in range(1, sample.kmax + 1)]
    for smaller, larger in pairwise([*graphs, edge_set(sample.graph.edges)]):
        assert smaller <= larger
