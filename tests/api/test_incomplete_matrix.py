"""A precomputed matrix in which an infinite entry, or one that is not stored, means "no edge"."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph, radius_neighbors_graph

import rnggraph
from rnggraph import DataWarning, InputError
from tests import samples
from tests.given_lists import FAR, infinite
from tests.hierarchy import checks
from tests.twins import hierarchy
from tests.twins.graph import core_distances, mutual_reachability

KMAX = 6
MATRICES = {
    "k-NN": lambda X: kneighbors_graph(X, 3, mode="distance"),
    "k-NN, diagonal": lambda X: KNeighborsTransformer(n_neighbors=KMAX).fit_transform(X),
    "radius": lambda X: radius_neighbors_graph(X, 1.5, mode="distance"),
    "radius, diagonal": lambda X: radius_neighbors_graph(
        X, 1.5, mode="distance", include_self=True
    ),
    "triangle": lambda X: sparse.triu(radius_neighbors_graph(X, 1.5, mode="distance")),
}


def known_distances(matrix):
    entries, D = sparse.coo_array(matrix), np.where(np.eye(matrix.shape[0]), 0.0, np.inf)
    for a, b, value in zip(entries.row, entries.col, entries.data, strict=True):
        D[a, b] = D[b, a] = min(D[a, b], value)
    return D


def assert_graph_of(graph, D):
    assert (graph.kind, graph.approximate, graph.coordinates) == ("core", False, None)
    D = np.minimum(D, FAR)
    for mpts in (1, 2, KMAX):
        found, mrd = graph.hierarchy(mpts), mutual_reachability(D, mpts)
        assert_array_equal(graph.core_distances(mpts), infinite(core_distances(D, mpts)))
        assert_array_equal(found.mst[:, 2], infinite(hierarchy.mst_weights(mrd)))
        checks.assert_selection(found.select(4), hierarchy.condense(mrd, 4))
        assert (found.select(4).labels[core_distances(D, mpts) == FAR] == -1).all()


@pytest.fixture(scope="module")
def islands():
    """Two groups, a pair of equal rows, and a point with no neighbour."""
    X = np.random.default_rng(0).normal(size=(43, 2))
    X[20:] += 20
    X[40:] = [[50, 0], [50, 0], [0, 50]]
    return MATRICES["radius"](X)


@pytest.mark.parametrize("form", MATRICES)
@pytest.mark.parametrize("shape", [samples.blobs, samples.grid, samples.piles])
def test_the_graph_is_that_of_the_stored_distances(shape, form):
    matrix = MATRICES[form](samples.draw(shape, "euclidean").data)
    before, D = matrix.data.copy(), known_distances(matrix)
    assert_graph_of(rnggraph.build(matrix, KMAX, "precomputed"), D)
    assert_array_equal(matrix.data, before)
    joined = np.isfinite(D).sum(axis=1) > 1
    D = D[np.ix_(joined, joined)]
    assert_graph_of(rnggraph.build(D, KMAX, "precomputed"), D)


def test_a_row_with_no_edge_is_missing_only_in_a_dense_matrix(islands):
    graph = rnggraph.build(islands, KMAX, "precomputed")
    with pytest.warns(DataWarning, match="rows have a missing"):
        dense = rnggraph.build(known_distances(islands), KMAX, "precomputed")
    assert (graph.core_distances(1)[-1], dense.core_distances(1)[-1]) == (0, np.inf)
    assert_array_equal(graph.labels(), dense.labels())


def test_a_weight_is_the_same_as_repeating_its_row(islands):
    weights = np.random.default_rng(0).choice([0, 1, 1, 3], islands.shape[0])
    rows = np.repeat(np.arange(len(weights)), weights)
    D = np.minimum(known_distances(islands), FAR)[np.ix_(rows, rows)]
    graph = rnggraph.build(islands, KMAX, "precomputed", sample_weight=weights)
    for mpts in (2, KMAX):
        assert_array_equal(graph.core_distances(mpts)[rows], infinite(core_distances(D, mpts)))
        clusters = hierarchy.condense(mutual_reachability(D, mpts), 5)
        expected = checks.selection.labels(checks.selection.select(clusters), len(rows))
        checks.assert_same_partition(graph.labels(mpts=mpts)[rows], expected)


def test_a_matrix_that_stores_every_distance_is_as_a_dense_one():
    x = np.array([0, 0, 1, 3, 7, 8.0])
    D = np.abs(x[:, None] - x)
    for matrix in (sparse.csr_array(D[1:, 1:]), sparse.csr_array(D + 1e-12 * np.eye(6))):
        graph, dense = (rnggraph.build(m, 3, "precomputed") for m in (matrix, matrix.toarray()))
        assert graph.kind == "rng"
        assert_array_equal(graph.distances, dense.distances)


def test_a_matrix_with_no_entry_is_all_noise():
    assert (rnggraph.build(sparse.csr_array((9, 9)), 3, "precomputed").labels() == -1).all()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({(0, 1): -2}, r"\[0, 1\] of the matrix is -2, .* negative"),
        ({(0, 1): np.nan}, r"\[0, 1\] of the matrix is nan"),
        ({(2, 2): 1}, r"\[2, 2\] of the matrix is 1, but the diagonal"),
        ({(0, 1): 2, (1, 0): 3}, r"\[1, 0\] of the matrix is 3, but entry \[0, 1\] is 2"),
        ({(0, 1): 1e300}, "rescale"),
        ({(0, 4): 2}, "must be square"),
    ],
)
def test_a_bad_entry_is_named(entries, message):
    matrix = sparse.dok_array((4, 5 if (0, 4) in entries else 4))
    for position, value in entries.items():
        matrix[position] = value
    with pytest.raises(InputError, match=message):
        rnggraph.build(matrix, 2, "precomputed")


def test_a_matrix_of_connectivity_is_doubted():
    with pytest.warns(DataWarning, match="mode='distance'"):
        rnggraph.build(kneighbors_graph(np.arange(9.0)[:, None], 2), 2, "precomputed")


def test_the_stored_fixture_loads():
    graph = rnggraph.load(Path(__file__).parents[1] / "fixtures" / "format-1-infinite-weights")
    assert_graph_of(graph, known_distances(2 * sparse.eye_array(12, k=2)))


def test_it_can_be_saved_asked_and_drawn(islands, tmp_path):
    rnggraph.build(islands, 30, "precomputed").save(tmp_path / "graph")
    assert "infinite_weights" in (tmp_path / "graph" / "rnggraph.json").read_text()
    graph = pickle.loads(pickle.dumps(rnggraph.load(tmp_path / "graph")))
    assert_graph_of(graph, known_distances(islands))
    assert (graph.labels(mpts=30) == -1).all()
    assert np.isposinf(graph.merge_eps(0, 20)).all()
    assert graph.consensus().labels[[0, 20, 42]].tolist() in ([0, 1, -1], [1, 0, -1])
    assert graph.suggest()["mpts"][0].as_py() < 20
    rnggraph.explore(graph).save(tmp_path / "page.html")


@pytest.mark.parametrize("form", ["k-NN", "k-NN, diagonal", "radius"])
def test_the_estimator_fits_and_predicts(form):
    X, new = np.split(
        np.random.default_rng(0).normal(size=(90, 2)) + 5 * (np.arange(90)[:, None] % 2), [60]
    )
    matrix = MATRICES[form](X)
    model = rnggraph.MultiHDBSCAN(4, 3, metric="precomputed").fit(matrix)
    assert_array_equal(model.labels_, rnggraph.build(matrix, 3, "precomputed").labels(4, 3))
    assert_array_equal(model.predict(matrix), model.labels_)
    D = np.linalg.norm(new[:, None] - X, axis=2)
    D[D > 0.8] = D[0] = np.inf
    enough = np.isfinite(D).sum(axis=1) >= 3
    expected = np.where(enough, model.predict(np.minimum(D, 1e200)), -1)
    assert len(set(expected)) > 2
    assert_array_equal(model.predict(D), expected)
    assert_array_equal(model.predict(sparse.csr_array(np.nan_to_num(D, posinf=0))), expected)


def test_the_estimator_warns_if_most_rows_have_too_few_distances():
    matrix = kneighbors_graph(np.random.default_rng(0).random((60, 2)), 4, mode="distance")
    model = rnggraph.HDBSCAN(5, metric="precomputed").fit(matrix)
    with pytest.warns(DataWarning, match="fewer than 14 other rows"):
        model.set_params(min_cluster_size=15).fit(matrix)
    assert (model.labels_ == -1).all()
