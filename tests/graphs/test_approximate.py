"""Graphs from neighbour lists that are not exact, against the twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rnggraph
from rnggraph.graphs import approximate
from tests import samples
from tests.given_lists import FAR, infinite, islands, poor_lists
from tests.hierarchy import checks
from tests.twins import approximate as twin
from tests.twins import hierarchy
from tests.twins.graph import core_distances, mutual_reachability
from tests.twins.questions import minimax

WITH_COORDINATES = [metric for metric in samples.METRICS if metric != "precomputed"]


def assert_graph_of(graph, D, mpts):
    """The graph has the core distances and MSTs of the matrix D, and its edges hold those MSTs."""
    (a, b), edges = graph.edges.T, set(map(tuple, graph.edges.tolist()))
    assert len(edges) == len(a) == graph.n_edges
    assert_array_equal(graph.distances, infinite(D[a, b]))
    for m in mpts:
        mst, mrd = graph.hierarchy(m).mst, mutual_reachability(D, m)
        assert_array_equal(graph.core_distances(m), infinite(core_distances(D, m)))
        assert_array_equal(graph.weights(m), infinite(mrd[a, b]))
        checks.assert_minimum_spanning_tree(np.minimum(mst, FAR), mrd)
        assert set(map(tuple, mst[:, :2].astype(int).tolist())) <= edges


@pytest.mark.parametrize("kmax", [1, 2, 7])
@pytest.mark.parametrize("metric", WITH_COORDINATES)
@pytest.mark.parametrize("shape", [samples.blobs, samples.piles, samples.missing_rows])
def test_poor_lists_give_the_trees_of_the_known_pairs(shape, metric, kmax):
    sample = samples.draw(shape, metric, kmax=kmax)
    indices = poor_lists(sample.distances, kmax, seed=kmax)
    graph = sample.build(neighbors=(indices, None))
    assert_graph_of(graph, twin.with_data(indices, sample.distances, kmax), range(1, kmax + 1))


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev"])
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_with_ties_the_trees_are_those_of_the_graphs_own_edges(shape, metric):
    """Which of several equally near pairs is added is not defined, so the twin cannot be used."""
    sample = samples.draw(shape, metric, kmax=5)
    graph = sample.build(neighbors=(poor_lists(sample.distances, sample.kmax), None))
    (a, b), same = graph.edges.T, sample.distances == 0
    known = same.copy()
    known[a, b] = known[b, a] = True
    D = np.where(same @ known @ same, sample.distances, np.inf)
    assert_graph_of(graph, D, range(1, sample.kmax + 1))


@pytest.mark.parametrize("in_groups", [False, True])
@pytest.mark.parametrize(("metric", "d"), [("euclidean", 2), ("manhattan", 5), ("euclidean", 70)])
def test_components_are_joined_by_their_nearest_pairs(metric, d, in_groups, monkeypatch):
    """The components overlap, so a list's last entry says nothing about what is nearer."""
    if in_groups:
        monkeypatch.setattr(approximate, "_COORDINATES_PER_GROUP", 90 * d)
    sample = samples.draw(samples.blobs, metric, 500, d, kmax=3)
    part = np.maximum(np.random.default_rng(0).integers(-15, 15, sample.n), 0)
    indices = np.argsort(np.where(part[:, None] == part, sample.distances, np.inf))[:, :4]
    graph = sample.build(neighbors=(indices, None))
    assert_graph_of(graph, twin.with_data(indices, sample.distances, 3), [1, 2, 3])


@pytest.mark.parametrize("shape", samples.SHAPES)
def test_lists_of_every_row_give_the_exact_hierarchies(shape):
    sample = samples.draw(shape, "euclidean", kmax=6)
    graph = sample.build(neighbors=(np.tile(np.arange(sample.n), (sample.n, 1)), None))
    assert_array_equal(graph.labels(3), sample.graph.labels(3))
    assert_graph_of(graph, sample.distances, sample.some_mpts)


@pytest.mark.parametrize("kmax", [1, 2, 6])
@pytest.mark.parametrize("shape", [samples.blobs, samples.grid, samples.piles, samples.one_hot])
def test_without_data_every_other_pair_is_infinitely_far_apart(shape, kmax):
    D = samples.draw(shape, "euclidean").distances
    indices = poor_lists(D, kmax)
    noise = np.random.default_rng(0).choice([1, 1, 1.01], indices.shape)
    distances = np.where(indices < 0, np.nan, np.take_along_axis(D, indices, axis=1) * noise)
    graph = rnggraph.build(None, kmax, neighbors=(indices, distances))
    known = np.minimum(twin.without_data(indices, distances), FAR)
    assert_graph_of(graph, known, range(1, kmax + 1))


@pytest.mark.parametrize("mpts", [1, 2, 3, 5])
def test_a_hierarchy_that_is_joined_at_infinity(mpts):
    graph, D = islands()
    found, mrd = graph.hierarchy(mpts), mutual_reachability(D, mpts)
    for eps in (0, 0.05, 0.3, 1e200, np.inf):
        assert_array_equal(found.cut(eps), hierarchy.cut(infinite(mrd), eps))
    assert_array_equal(found.linkage[:, 2], infinite(hierarchy.mst_weights(mrd)))
    assert found.linkage[-1, 2:].tolist() == [np.inf, graph.n_points]
    for size in (2, 4, 10):
        clusters = hierarchy.condense(mrd, size)
        for method in ("eom", "leaf"):
            checks.assert_selection(found.select(size, method), clusters, method=method)
        checks.assert_outlier_scores(found.outlier_scores(size), clusters)
    for engine in ("igraph", "networkx"):
        assert_array_equal(graph.hierarchy(mpts, engine).mst[:, 2], found.mst[:, 2])


def test_the_analyses_take_infinite_weights():
    graph, D = islands()
    finite = rnggraph.build(np.minimum(D, 1e200), graph.kmax, "precomputed")
    for index in ("hai", "ari"):
        assert_allclose(graph.agreement(index), finite.agreement(index))
    assert_array_equal(graph.consensus().labels, finite.consensus().labels)
    assert graph.suggest()["mpts"] == finite.suggest()["mpts"]


@pytest.mark.parametrize("has_data", [True, False])
def test_a_weight_is_the_same_as_repeating_its_row(has_data):
    sample = samples.draw(samples.blobs, "euclidean", kmax=8)
    weights = np.random.default_rng(0).choice([0, 1, 1, 2, 9], sample.n)
    indices = poor_lists(sample.distances, 4)
    distances = np.take_along_axis(sample.distances, indices, axis=1)
    data = sample.data if has_data else None
    graph = rnggraph.build(data, 8, neighbors=(indices, distances), sample_weight=weights)

    rows = np.repeat(np.arange(sample.n), weights)
    if has_data:
        position = np.append(np.where(weights > 0, weights.cumsum() - 1, -1), -1)
        D = twin.with_data(position[indices[rows]], sample.distances[np.ix_(rows, rows)], 8)
    else:
        D = np.minimum(twin.without_data(indices, distances), FAR)[np.ix_(rows, rows)]
    for m in sample.some_mpts:
        assert_array_equal(graph.core_distances(m)[rows], infinite(core_distances(D, m)))
        merges = graph.merge_eps(rows[0], rows, m)
        assert_array_equal(merges, infinite(minimax(mutual_reachability(D, m))[0]))
    assert (graph.labels()[weights == 0] == -1).all()
