"""`rnggraph.hdbscan`, beside the real hdbscan."""

import pickle

import hdbscan as real
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import dendrogram
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import pairwise_distances

from rnggraph import InputError, hdbscan
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")

X = samples.blobs(np.random.default_rng(0), 300, 2)
NEW = X[:200] + np.random.default_rng(1).normal(0, 0.3, (200, 2))
EXACT = {"approx_min_span_tree": False, "gen_min_span_tree": True, "prediction_data": True}


def both(data=X, **options):
    """Our clusterer and hdbscan's, and hdbscan's label for each of ours."""
    ours, theirs = (module.HDBSCAN(**EXACT, **options).fit(data) for module in (hdbscan, real))
    labels = range(ours.labels_.max() + 1)
    return (
        ours,
        theirs,
        [np.bincount(theirs.labels_[ours.labels_ == k] + 1).argmax() - 1 for k in labels],
    )


@pytest.mark.parametrize("min_samples", [None, 1, 7])
def test_min_samples_does_not_count_the_point_itself(min_samples):
    ours, theirs, _ = both(min_cluster_size=10, min_samples=min_samples)
    assert_allclose(*(c.single_linkage_tree_.to_numpy()[:, 2] for c in (ours, theirs)))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cluster_selection_method": "leaf"},
        {"cluster_selection_method": "leaf", "cluster_selection_epsilon": 0.5},
        {"max_cluster_size": 60},
        {"metric": "manhattan"},
        {"metric": "minkowski", "p": 3, "algorithm": "generic"},  # Its default ignores p.
        {"metric": "seuclidean", "V": np.array([1.0, 4.0])},
        {"metric": "haversine"},
    ],
    ids=str,
)
def test_without_ties_every_attribute_is_that_of_hdbscan(options):
    """At min_samples=1, mutual reachability is the distance along every edge of the tree."""
    data = X / 50 if options.get("metric") == "haversine" else X
    ours, theirs, label = both(data, min_cluster_size=10, min_samples=1, **options)
    assert len(label) > 1
    assert_array_equal(np.append(label, -1)[ours.labels_], theirs.labels_)
    assert_allclose(ours.probabilities_, theirs.probabilities_)
    assert_allclose(ours.cluster_persistence_, theirs.cluster_persistence_[label])
    assert ours.relative_validity_ == pytest.approx(theirs.relative_validity_)
    for k, other in enumerate(label):
        assert sorted(ours.exemplars_[k].tolist()) == sorted(theirs.exemplars_[other].tolist())
        assert_allclose(ours.weighted_cluster_centroid(k), theirs.weighted_cluster_centroid(other))
        assert_allclose(ours.weighted_cluster_medoid(k), theirs.weighted_cluster_medoid(other))
    assert_allclose(ours.outlier_scores_, theirs.outlier_scores_, atol=1e-9)

    trees = [c.condensed_tree_.to_numpy() for c in (ours, theirs)]
    assert trees[0].dtype == trees[1].dtype
    for field in "lambda_val", "child_size":
        assert_allclose(*(np.sort(tree[field]) for tree in trees))
    cut = np.median(ours.single_linkage_tree_.to_numpy()[:, 2]) * 2
    cuts = [c.dbscan_clustering(cut, 4) for c in (ours, theirs)]
    assert_array_equal(*(pd.factorize(labels)[0] for labels in cuts))
    assert_array_equal(cuts[0] < 0, cuts[1] < 0)


@pytest.mark.parametrize(
    "name", ["condensed_tree_", "single_linkage_tree_", "minimum_spanning_tree_"]
)
def test_a_tree_has_the_columns_and_the_graph_of_hdbscan(name):
    ours, theirs = (getattr(c, name) for c in both(min_cluster_size=10, min_samples=1)[:2])
    assert list(ours.to_pandas()) == list(theirs.to_pandas())
    assert ours.to_pandas().shape == theirs.to_pandas().shape
    graphs = ours.to_networkx(), theirs.to_networkx()
    assert type(graphs[0]) is type(graphs[1])
    assert nx.is_tree(graphs[0])
    assert_allclose(*(sorted(w for _, _, w in graph.edges(data="weight")) for graph in graphs))
    key = "data" if name == "minimum_spanning_tree_" else "size"
    mine, other = (sorted(nx.get_node_attributes(graph, key).values()) for graph in graphs)
    assert mine == other + [len(X)] * (name == "condensed_tree_")  # hdbscan's root has no size.


def test_the_private_names_in_the_guide_lead_from_a_label_to_its_points():
    clusterer = hdbscan.HDBSCAN(10).fit(X)
    tree = clusterer.condensed_tree_
    for label, node in enumerate(tree._select_clusters()):
        rows = hdbscan.plots._recurse_leaf_dfs(tree._raw_tree, node)
        assert sorted(rows) == np.flatnonzero(clusterer.labels_ == label).tolist()


@pytest.mark.parametrize("metric", ["euclidean", "haversine", "precomputed"])
@pytest.mark.parametrize("shape", [samples.blobs, samples.piles, samples.missing_rows])
@pytest.mark.parametrize("single", [False, True])
def test_fitted_points_get_their_own_results_back(shape, metric, single):
    data = samples.draw(shape, metric).data
    data = np.radians(data) if metric == "haversine" else data
    clusterer = hdbscan.HDBSCAN(4, 2, metric=metric, allow_single_cluster=single).fit(data)
    labels, strengths = hdbscan.approximate_predict(clusterer, data)
    assert_array_equal(labels, clusterer.labels_)
    assert_allclose(strengths, clusterer.probabilities_)
    scores = hdbscan.approximate_predict_scores(clusterer, data)
    assert_allclose(scores, clusterer.outlier_scores_, atol=1e-12)
    soft = hdbscan.membership_vector(clusterer, data)
    assert_array_equal(soft[labels >= 0].argmax(axis=1), labels[labels >= 0])
    if metric != "precomputed":
        assert_allclose(hdbscan.all_points_membership_vectors(clusterer), soft)


def test_new_points_mostly_get_the_labels_and_strengths_of_hdbscan():
    ours, theirs, label = both(min_cluster_size=15, min_samples=5)
    labels, strengths = hdbscan.approximate_predict(ours, NEW)
    expected, expected_strengths = real.approximate_predict(theirs, NEW)
    assert np.mean(np.append(label, -1)[labels] == expected) > 0.95
    assert np.median(np.abs(strengths - expected_strengths)) < 0.02
    assert_array_equal(ours.predict(NEW), labels)


def test_a_lone_cluster_has_the_relative_validity_of_hdbscan():
    data = np.random.default_rng(2).normal(size=(60, 2))
    ours, theirs, label = both(data, min_cluster_size=30, min_samples=1, allow_single_cluster=True)
    assert label == [0]
    assert ours.relative_validity_ == pytest.approx(theirs.relative_validity_)


def test_too_few_points_for_a_cluster_are_noise():
    clusterer = hdbscan.HDBSCAN(10).fit(X[:6])
    assert_array_equal(clusterer.labels_, -1)
    assert (clusterer.exemplars_, clusterer.relative_validity_) == ([], 0)
    assert len(clusterer.cluster_persistence_) == 0
    assert hdbscan.all_points_membership_vectors(clusterer).shape == (6, 0)
    assert_array_equal(hdbscan.approximate_predict(clusterer, NEW[:2]), [[-1, -1], [0, 0]])


@pytest.mark.parametrize(
    "data",
    [X[:, :1], X[:4], np.c_[X, X**2], samples.draw(samples.missing_rows, "euclidean").data],
    ids=["line", "no cluster", "four columns", "duplicates and missing rows"],
)
def test_the_trees_are_drawn_whole(data):
    clusterer, figure = hdbscan.HDBSCAN(5, 2).fit(data), Figure()
    axes, count = figure.subplots(3), clusterer.labels_.max() + 1
    options = {"select_clusters": True, "label_clusters": True, "selection_palette": "rgb"}
    assert clusterer.condensed_tree_.plot(axis=axes[0], **options) is axes[0]
    assert len(axes[0].patches) == count
    assert [text.get_text() for text in axes[0].texts] == list(map(str, range(count)))
    clusterer.single_linkage_tree_.plot(axes[1], cmap="none", vary_line_width=False)
    assert len(axes[1].collections[0].get_paths()) == 2 * (len(data) - 1)
    clusterer.minimum_spanning_tree_.plot(axes[2], colorbar=False)
    assert len(axes[2].collections[0].get_paths()) == np.isfinite(data).all(axis=1).sum() - 1
    assert len(figure.axes) == 4  # With one colour bar.
    figure.draw_without_rendering()


def test_a_plot_goes_on_the_current_axes():
    figure, ax = plt.subplots()
    try:
        assert hdbscan.HDBSCAN(15).fit(X).condensed_tree_.plot(log_size=True) is ax
    finally:
        plt.close(figure)


@pytest.mark.parametrize(("mode", "p"), [("lastp", 12), ("level", 3), (None, 0), ("lastp", 0)])
def test_the_dendrogram_is_truncated_as_scipy_does_it(mode, p):
    tree = hdbscan.HDBSCAN(5, 1).fit(X[:80]).single_linkage_tree_
    lines = tree.plot(Figure().subplots(), mode, p).collections[0].get_segments()
    expected = dendrogram(tree.to_numpy(), p, mode, no_plot=True)["dcoord"]
    assert sorted(line[2, 1] for line in lines[::2]) == sorted(link[1] for link in expected)


def test_clones_and_pickles_keep_everything():
    clusterer = hdbscan.HDBSCAN(10, metric="seuclidean", V=[1.0, 9.0])
    assert_array_equal(clone(clusterer).fit_predict(X), clusterer.fit(X).labels_)
    expected = hdbscan.approximate_predict(clusterer, NEW)
    pickled = pickle.dumps(clusterer)
    assert b"rnggraph.api" not in pickled
    assert b"rnggraph.hdbscan.clusterer" not in pickled
    assert_array_equal(hdbscan.approximate_predict(pickle.loads(pickled), NEW), expected)
    assert len(clusterer.fit(X[:50]).outlier_scores_) == 50


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1.3},
        {"cluster_selection_persistence": 0.1},
        {"cluster_selection_epsilon_max": 3.0},
        {"branch_detection_data": True},
        {"match_reference_implementation": True},
        {"min_samples": 0},
        {"min_cluster_size": 1},
        {"min_clustre_size": 4},
    ],
    ids=str,
)
def test_a_parameter_that_is_not_offered_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        hdbscan.HDBSCAN(**options).fit(X)


def test_other_requests_that_cannot_be_met_say_why():
    with pytest.raises(AttributeError, match=r"rnggraph\.dbcv"):
        hdbscan.validity_index(X, np.zeros(len(X)))
    with pytest.raises(NotFittedError):
        hdbscan.approximate_predict(hdbscan.HDBSCAN(), X)
    with pytest.raises(InputError, match=r"give an rnggraph\.hdbscan\.HDBSCAN"):
        hdbscan.approximate_predict(real.HDBSCAN(), X)
    with pytest.raises(InputError, match="cluster_id is -1"):
        hdbscan.HDBSCAN().fit(X).weighted_cluster_centroid(-1)
    matrix = hdbscan.HDBSCAN(metric="precomputed").fit(pairwise_distances(X))
    assert not hasattr(matrix, "exemplars_")
    for call in matrix.minimum_spanning_tree_.plot, lambda: matrix.weighted_cluster_medoid(0):
        with pytest.raises(InputError, match="no coordinates"):
            call()


def test_refusals_give_a_remedy_that_this_interface_has():
    matrix = pairwise_distances([[0], [1], [2], [10], [11], [12]])
    clusterer = hdbscan.HDBSCAN(3, 1, metric="precomputed").fit(matrix)
    with pytest.raises(InputError, match="call membership_vector"):
        hdbscan.all_points_membership_vectors(clusterer)
    with pytest.raises(InputError, match="X is a graph"):
        hdbscan.HDBSCAN().fit(clusterer.graph_)
