"""RNG*, RNG** and the core graph: other edges, the same hierarchies."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from tests import samples
from tests.graphs.test_rng import edge_set
from tests.twins import graph, wspd


def other_kinds(sample):
    return ["core"] if sample.metric == "precomputed" else ["rng*", "rng**", "core"]


def check_every_kind(sample, engine):
    built = {kind: sample.build(graph=kind) for kind in other_kinds(sample)}
    for kind, g in built.items():
        assert g.kind == kind
        assert len(edge_set(g.edges)) == g.n_edges
        assert_array_equal(g.distances, sample.distances[tuple(g.edges.T)])
        assert_array_equal(g.labels(3), sample.graph.labels(3))
        for mpts in sample.some_mpts:
            expected = sample.graph.hierarchy(mpts)
            for found in (g.hierarchy(mpts), g.hierarchy(mpts, engine)):
                assert_array_equal(found.mst[:, 2], expected.mst[:, 2])
                assert_array_equal(found.outlier_scores(3), expected.outlier_scores(3))
    edges = {kind: edge_set(g.edges) for kind, g in built.items()}
    rng = edge_set(sample.graph.edges)
    assert edges["core"] <= rng <= edges.get("rng*", rng) <= edges.get("rng**", rng)


def test_the_graphs_nest_and_give_the_same_hierarchies(sample):
    check_every_kind(sample, "igraph")


def test_so_do_large_ones(large_sample):
    check_every_kind(large_sample, "native")


@pytest.mark.parametrize("metric", wspd.NORMS)
@pytest.mark.parametrize(("n", "d", "kmax"), [(260, 2, 1), (260, 3, 4), (120, 6, 18)])
def test_the_supergraphs_are_those_of_algorithm_1(metric, n, d, kmax):
    sample = samples.draw(samples.blobs, metric, n, d, kmax=kmax)
    unfiltered, filtered = wspd.supergraphs(sample.data, sample.distances, metric, kmax)
    assert edge_set(sample.build(graph="rng**").edges) == unfiltered
    assert edge_set(sample.build(graph="rng*").edges) == filtered


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("kmax", [1, 3, 20])
def test_the_core_graph_is_the_neighbours_and_one_tree(metric, kmax):
    sample = samples.draw(samples.mixed_scales, metric, 500, 3, kmax=kmax)
    g = sample.build(graph="core")
    near = sample.distances <= graph.core_distances(sample.distances, kmax)
    neighbours = edge_set(np.argwhere(np.triu(near | near.T, 1)))
    assert edge_set(g.edges) == neighbours | edge_set(g.hierarchy(kmax).mst[:, :2].astype(int))


@pytest.mark.parametrize("kind", ["rng*", "rng**", "core"])
def test_edges_do_not_depend_on_threads_or_on_the_order_of_rows(kind):
    X = np.unique(samples.draw(samples.lattices, "euclidean", 3000, 3).data, axis=0)
    order = np.random.default_rng(0).permutation(len(X))
    one = rnggraph.build(X, 3, graph=kind, n_jobs=1)
    many = rnggraph.build(X[order], 3, graph=kind, n_jobs=5)
    assert edge_set(one.edges) == edge_set(np.sort(order[many.edges]))


@pytest.mark.parametrize("kind", ["rng*", "rng**"])
def test_a_matrix_has_no_boxes_to_split(kind):
    with pytest.raises(rnggraph.InputError, match=r"needs coordinates.*'rng' or 'core'"):
        rnggraph.build(1 - np.eye(4), 2, "precomputed", kind)


@pytest.mark.slow
def test_rng_star_star_is_refused_early_in_many_dimensions():
    X, shares = np.random.default_rng(0).normal(size=(40_000, 12)), [0]

    def progress(stage, done, total):
        shares.append(done / total if stage == "graph" else 0)

    with pytest.raises(rnggraph.LimitError, match=r'rng\*\* nears the complete.*graph="core"'):
        rnggraph.build(X, 4, graph="rng**", progress=progress)
    assert max(shares) < 0.5
