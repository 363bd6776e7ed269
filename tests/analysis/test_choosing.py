import io
import pickle
import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, load_wine, make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score

import rnggraph
from rnggraph import DataWarning, InputError
from rnggraph._runtime.workers import Workers
from rnggraph.analysis import candidates, choosing
from rnggraph.api.graph import contents_of
from tests import samples
from tests.twins import choice as twin
from tests.twins.questions import minimax

TOWNS = samples.towns_in_regions()


def setting(choice):
    return choice.mpts, choice.min_cluster_size, choice.method


def evidence(choice):
    return [(*setting(c), c.n_clusters, c.score) for c in (choice, *choice.alternatives)]


def quietly(graph):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return graph.choose()


@pytest.mark.parametrize("spread", [0.4, 1.2])
def test_the_scores_are_the_twins(spread):
    X, _ = make_blobs([35, 25, 20], centers=[[0, 0], [6, 0], [0, 9]], random_state=0)
    X += np.random.default_rng(0).normal(size=X.shape) * spread
    expected, g = twin.scores(cdist(X, X)), rnggraph.build(X)
    for n_clusters in (None, 2, 5):
        choice = g.choose(n_clusters)
        for each in (choice, *choice.alternatives):
            assert each.score == pytest.approx(expected[setting(each)])
    assert g.choose().score == pytest.approx(max(expected.values()))


def test_agreement_is_the_twins_on_repeated_points():
    rng = np.random.default_rng(0)
    labels = np.where(rng.random((6, 50)) < 0.3, rng.integers(-1, 7, (6, 50)), np.arange(50) % 3)
    weight = rng.integers(1, 4, 50)
    repeated = labels.repeat(weight, axis=1)
    expected = np.array([[twin.agreement(a, b) for a in repeated] for b in repeated])
    found = choosing._agreement(labels.astype(np.int32), weight, Workers(2))
    assert found == pytest.approx(expected)


def test_a_restricted_tree_connects_its_points_at_the_same_eps():
    def merges(tree):
        weights = np.full((len(tree.a) + 1,) * 2, np.inf)
        weights[tree.a, tree.b] = weights[tree.b, tree.a] = tree.weight
        np.fill_diagonal(weights, 0)
        return minimax(weights)

    rng = np.random.default_rng(0)
    tree = contents_of(rnggraph.build(rng.integers(0, 15, (90, 2)), 4)).trees[3]
    kept = rng.permutation(len(tree.a) + 1)[:20]
    assert np.array_equal(merges(candidates.restricted(tree, kept)), merges(tree)[kept][:, kept])


@pytest.mark.parametrize("shape", samples.SHAPES)
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("kmax", [1, 3, 16])
def test_hard_data_gets_the_labels_of_its_setting_in_any_row_order(shape, metric, kmax):
    sample = samples.draw(shape, metric, kmax=kmax)
    choice = quietly(sample.graph)
    assert choice.n_clusters == choice.labels.max() + 1
    assert np.all(choice.labels[~sample.usable] == -1)
    assert np.array_equal(choice.confidence > 0, choice.labels >= 0)
    if choice.n_clusters:
        labels = sample.graph.labels(choice.min_cluster_size, choice.mpts, method=choice.method)
        assert np.array_equal(choice.labels, labels)
    order = np.random.default_rng(0).permutation(sample.n)
    assert evidence(quietly(sample.reordered(order).graph)) == evidence(choice)


def test_the_other_scale_is_an_alternative_and_can_be_asked_for():
    choice = rnggraph.cluster(TOWNS)
    assert {c.n_clusters for c in (choice, *choice.alternatives)} == {3, 9}
    assert [choice.graph.choose(asked).n_clusters for asked in (1, 3, 9)] == [3, 3, 9]
    assert choice.graph.choose(10**30).n_clusters >= 9


def test_in_many_dimensions_the_leaves_are_chosen():
    X, _ = make_blobs(600, 50, centers=10, random_state=0)
    assert rnggraph.cluster(X).method == "leaf"


@pytest.mark.parametrize("n", [50, 400, 2000])
@pytest.mark.parametrize("d", [1, 2, 10, 100])
@pytest.mark.parametrize("draw", ["random", "standard_normal"])
def test_points_without_clusters_are_all_noise(n, d, draw):
    with pytest.warns(DataWarning, match="no clustering of these points is stable"):
        choice = rnggraph.cluster(getattr(np.random.default_rng(0), draw)((n, d)))
    assert np.all(choice.labels == -1)
    assert evidence(choice) == [(None, None, None, 0, 0.0)]
    assert repr(choice) == f"<Choice: no stable clusters in {n:,} points>"


@pytest.mark.parametrize(
    ("data", "least"),
    [
        (make_moons(400, noise=0.08, random_state=0), 0.95),
        (make_blobs(2000, centers=[[0, 0], [3.5, 0]], random_state=0), 0.8),
        (make_blobs(3000, 50, centers=40, cluster_std=5, random_state=0), 0.95),
        (make_blobs(20, centers=[[0, 0], [30, 0]], random_state=0), 1),
        (load_digits(return_X_y=True), 0.75),
    ],
)
def test_known_clusters_are_found(data, least):
    choice = rnggraph.cluster(data[0])
    assert adjusted_rand_score(data[1], choice.graph.assign_noise(choice)) >= least


@pytest.mark.parametrize(("groups", "size"), [(2, 3), (3, 3), (4, 3), (4, 4), (6, 5), (15, 8)])
@pytest.mark.parametrize("d", [2, 5])
def test_a_few_points_in_tight_groups_are_clusters(groups, size, d):
    truth = np.arange(groups).repeat(size)
    X = np.random.default_rng(0).normal(size=(len(truth), d))
    X[:, :2] += 20 * np.column_stack(np.divmod(truth, 3))
    assert adjusted_rand_score(truth, rnggraph.cluster(X).labels) == 1


@pytest.mark.parametrize("n", [30, 60, 120])
def test_chance_clusters_are_rare_in_few_rounded_points(n):
    draws = np.round(3 * np.random.default_rng(0).normal(size=(20, n, 2)))
    assert sum(quietly(rnggraph.build(X)).n_clusters > 0 for X in draws) <= 4


def test_the_default_kmax_is_lowered_to_the_usable_rows():
    X = [[0], [1], [2], [np.nan], [20], [21], [22]]
    with pytest.warns(DataWarning, match="1 of 7 rows") as warned:
        choice = rnggraph.cluster(X)
    assert (choice.graph.kmax, len(warned)) == (6, 1)
    assert choice.labels.tolist() == [0, 0, 0, -1, 1, 1, 1]
    with pytest.raises(InputError, match="kmax is 16, but the data has 6 usable rows"):
        rnggraph.cluster(X, kmax=16)
    with pytest.raises(InputError, match="choose a kmax from 1 to 3"):
        rnggraph.cluster(io.BytesIO(b"x,y\n0,0\n1,1\n5,5\n"))


@pytest.mark.parametrize("name", ["min_cluster_size", "min_samples", "mpts", "method"])
def test_a_parameter_that_is_chosen_is_refused_with_the_way_to_set_it(name):
    with pytest.raises(InputError, match=f"leave out {name}; to set them, use rnggraph.build"):
        rnggraph.cluster("absent.csv", **{name: 5})


def test_a_small_table_has_clusters():
    assert rnggraph.cluster(load_wine().data, scale="standard").n_clusters in (2, 3)


def test_duplicates_are_clusters_only_if_they_are_a_large_share():
    assert rnggraph.cluster([[0], [5], [9]] * 30).n_clusters == 3
    X, _ = make_blobs(3000, centers=[[0, 0], [9, 0]], random_state=0)
    assert rnggraph.cluster(np.round(3 * X)).n_clusters == 2


@pytest.mark.parametrize("most", [4, 300])
def test_weights_are_repeated_rows(most):
    weight = np.random.default_rng(0).integers(0, most, len(TOWNS))
    weighted = rnggraph.cluster(TOWNS, sample_weight=weight)
    assert weighted.n_clusters in (3, 9)
    assert evidence(weighted) == evidence(rnggraph.cluster(TOWNS.repeat(weight, axis=0)))


def test_groups_with_no_edge_between_them_are_clusters():
    distances = cdist(TOWNS[:360], TOWNS[:360])
    distances[distances > 50] = np.inf
    choice = rnggraph.cluster(distances, metric="precomputed", n_clusters=3)
    assert np.bincount(choice.labels).tolist() == [120] * 3


def test_a_sample_gives_the_same_choice_in_any_order_and_on_any_threads(monkeypatch):
    monkeypatch.setattr(candidates, "_POINTS_IN_HIERARCHY", 400)
    monkeypatch.setattr(candidates, "_POINTS_COMPARED", 200)
    X, truth = make_blobs(1500, centers=[[0, 0], [8, 0], [0, 8]], random_state=0)
    choice = rnggraph.cluster(X, n_jobs=1)
    assert adjusted_rand_score(truth, choice.labels) > 0.95
    matrix = cdist(X[::-1], X[::-1])
    assert evidence(rnggraph.cluster(matrix, metric="precomputed", n_jobs=3)) == evidence(choice)


def test_a_loaded_graph_and_a_pickle_give_the_same_choice(tmp_path):
    choice = rnggraph.cluster(TOWNS)
    choice.graph.save(tmp_path / "graph")
    for other in (rnggraph.load(tmp_path / "graph").choose(), pickle.loads(pickle.dumps(choice))):
        assert evidence(other) == evidence(choice)
        assert np.array_equal(other.labels, choice.labels)


@pytest.mark.parametrize("n_clusters", [0, 2.5, "3"])
def test_a_bad_count_is_refused_before_the_data_is_read(n_clusters):
    with pytest.raises(InputError, match="n_clusters"):
        rnggraph.cluster("absent.csv", n_clusters=n_clusters)
