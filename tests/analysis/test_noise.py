import numpy as np
import pytest
from scipy import sparse

import rnggraph
from rnggraph.analysis.noise import adjacency, nearest_clusters
from rnggraph.api.graph import contents_of
from rnggraph.errors import InputError
from tests import samples
from tests.twins import noise as twin


def some_labels(usable, seed=0):
    """Mostly noise. Equal rows may have different labels."""
    labels = np.random.default_rng(seed).choice([-1] * 8 + [-7, 0, 3, 2**40], len(usable))
    return np.where(usable, labels, -1)


def check(graph, usable):
    labels = some_labels(usable)
    expected = twin.assign_noise(graph.edges, graph.distances, labels, usable)
    np.testing.assert_array_equal(graph.assign_noise(labels), expected)


def test_matches_the_twin(sample):
    check(sample.graph, sample.usable)


@pytest.mark.parametrize("kind", ["rng", "core", "rng*", "rng**"])
def test_every_kind_of_graph_works_when_loaded(kind, tmp_path):
    sample = samples.Sample(samples.missing_rows(np.random.default_rng(0)))
    sample.build(graph=kind).save(tmp_path / "graph")
    check(rnggraph.load(tmp_path / "graph"), sample.usable)


def test_sparse_and_approximate_graphs():
    X = samples.blobs(np.random.default_rng(0), 80, 3)
    wide = sparse.csr_array(np.pad(X, [(0, 0), (0, 2000)]))
    lists = np.argsort(np.linalg.norm(X[:, None] - X, axis=2))[:, :6]
    for graph in (rnggraph.build(wide, 4), rnggraph.build(X, 4, neighbors=(lists, None))):
        check(graph, np.ones(80, bool))


def test_a_path_follows_the_data_instead_of_crossing_a_gap():
    X = [[x, y] for y in (0, 4) for x in range(12)]
    labels = np.full(24, -1)
    labels[[0, 23]] = 0, 1
    assert rnggraph.build(X, 8).assign_noise(labels).tolist() == [0] * 12 + [1] * 12


def test_ties_do_not_depend_on_row_order():
    rng = np.random.default_rng(0)
    X = np.repeat(samples.grid(rng), 2, axis=0)
    labels, order = some_labels(np.ones(len(X), bool)), rng.permutation(len(X))
    shuffled = rnggraph.build(X[order], 4).assign_noise(labels[order])
    np.testing.assert_array_equal(shuffled, rnggraph.build(X, 4).assign_noise(labels)[order])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_lengths_whose_squares_are_out_of_range(scale):
    x = np.array([0, 3, 4, 5])
    graph = rnggraph.build(np.abs(x[:, None] - x) * scale, 2, "precomputed")
    assert graph.assign_noise([0, -1, -1, 1]).tolist() == [0, 1, 1, 1]


@pytest.mark.filterwarnings("ignore::rnggraph.errors.DataWarning")
def test_points_with_no_path_to_a_cluster_stay_noise():
    lists = np.array([[1], [0], [3], [2]])
    graph = rnggraph.build(None, 2, neighbors=(lists, np.ones((4, 1))))
    assert graph.assign_noise([4, -1, -2, -1]).tolist() == [4, 4, -1, -1]
    assert graph.assign_noise([-1] * 4).tolist() == [-1] * 4


def test_a_row_of_weight_zero_stays_noise():
    graph = rnggraph.build([[0], [1], [2], [3]], 2, sample_weight=[1, 0, 2, 1])
    assert graph.assign_noise([6, -1, -1, -1]).tolist() == [6, -1, 6, 6]


def test_one_adjacency_serves_many_labellings():
    graph = rnggraph.build(samples.blobs(np.random.default_rng(0)), 4)
    contents = contents_of(graph)
    rows = contents.locations.first_row
    edges = adjacency(contents, np.ones(len(rows), bool))
    for labels in graph.labels().T:
        nearest = nearest_clusters(edges, labels[rows])
        np.testing.assert_array_equal(nearest, graph.assign_noise(labels)[rows])


def test_labels_are_checked():
    with pytest.raises(InputError, match="the graph has 3 rows"):
        rnggraph.build([[0], [1], [2]], 2).assign_noise([0, 1])
