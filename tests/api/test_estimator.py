import inspect
import pickle
import subprocess
import sys
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.cluster import HDBSCAN
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import rnggraph
from rnggraph import DataWarning, InputError, MultiHDBSCAN
from tests import samples
from tests.docs.pages import ROOT
from tests.twins.choosing import evidence
from tests.twins.distances import EARTH_RADIUS_KM


@pytest.fixture(scope="module", name="X")
def blobs():
    return samples.blobs(np.random.default_rng(0), 200, 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
@pytest.mark.filterwarnings("ignore:Skipping check check_array_api_input")
@pytest.mark.parametrize(
    "model",
    [MultiHDBSCAN(), MultiHDBSCAN(min_samples="auto", store_centers="both"), rnggraph.HDBSCAN()],
    ids=repr,
)
def test_it_passes_check_estimator(model):
    passed = {
        result["check_name"]
        for result in estimator_checks.check_estimator(model)
        if result["status"] == "passed"
    }
    assert {"check_clustering", "check_sample_weight_equivalence_on_dense_data"} <= passed
    estimator_checks.check_dataframe_column_names_consistency("MultiHDBSCAN", model)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
@pytest.mark.filterwarnings("ignore:Skipping check check_array_api_input")
def test_with_a_matrix_it_passes_every_check_that_gives_it_one():
    results = estimator_checks.check_estimator(MultiHDBSCAN(metric="precomputed"), on_fail=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert failed <= {"check_clustering"}  # That one gives it coordinates.


def assert_like_scikit_learn(X, **parameters):
    ours, theirs = MultiHDBSCAN(**parameters).fit(X), HDBSCAN(copy=True, **parameters).fit(X)
    first_rows = np.unique(ours.labels_, return_index=True)[1][-(ours.labels_.max() + 1) :]
    their_label = theirs.labels_[first_rows]
    assert sorted(their_label) == list(range(theirs.labels_.max() + 1)) != []
    assert_array_equal(np.append(their_label, -1)[ours.labels_], theirs.labels_)
    assert_allclose(ours.probabilities_, theirs.probabilities_, rtol=1e-6)
    if parameters.get("store_centers"):
        assert_allclose(ours.centroids_, theirs.centroids_[their_label], rtol=1e-6)
        assert_array_equal(ours.medoids_, theirs.medoids_[their_label])
    return ours.labels_


@pytest.mark.parametrize("metric", samples.METRICS)
def test_each_parameter_means_what_it_does_in_scikit_learn(X, metric):
    """Up to min_samples 2 the edges of the tree have their plain lengths, so there are no ties."""
    wider = samples.blobs(np.random.default_rng(1), 200, 4)
    data = {"haversine": X / 20, "precomputed": pairwise_distances(X)}.get(metric, wider)
    common = {"min_cluster_size": 4, "min_samples": 2, "metric": metric}
    common["store_centers"] = None if metric == "precomputed" else "both"
    usual = assert_like_scikit_learn(data, **common)
    for options in {"cluster_selection_method": "leaf"}, {"max_cluster_size": 12}:
        assert (assert_like_scikit_learn(data, **common | options) != usual).any()


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_epsilon_merges_leaves_into_the_clusters_of_scikit_learns_cut(X, metric):
    """Its own cluster_selection_epsilon raises a TypeError with numpy 2.4."""
    X, eps, common = X / 20, 0.04, {"min_cluster_size": 6, "min_samples": 2, "metric": metric}
    cut = HDBSCAN(copy=True, **common).fit(X).dbscan_clustering(eps, 6)
    model = MultiHDBSCAN(cluster_selection_method="leaf", **common).fit(X)
    merged = model.labels_for(cluster_selection_epsilon=eps)
    assert 1 < cut.max() <= merged.max() < model.labels_.max()
    assert adjusted_rand_score(merged[cut >= 0], cut[cut >= 0]) == 1


@pytest.mark.parametrize("epsilon", [0.0, 0.5, 50.0])
def test_a_single_cluster_leaves_out_the_rows_that_scikit_learn_does(epsilon):
    X = np.random.default_rng(0).normal(size=(120, 2))
    labels = assert_like_scikit_learn(
        X,
        min_cluster_size=65,
        min_samples=2,
        allow_single_cluster=True,
        cluster_selection_epsilon=epsilon,
    )
    assert set(labels) == ({0} if epsilon == 50 else {-1, 0})


@pytest.mark.parametrize("min_samples", [None, 7])
def test_min_samples_counts_as_in_scikit_learn_and_raises_kmax(X, min_samples):
    """Whatever is done with ties, all minimum spanning trees have the same weights."""
    model = MultiHDBSCAN(20, min_samples, kmax=4).fit(X)
    theirs = HDBSCAN(20, min_samples, copy=True).fit(X)
    assert model.min_samples_ == model.graph_.kmax == (min_samples or 20)
    weights = model.graph_.hierarchy(model.min_samples_).mst[:, 2]
    assert_allclose(weights, theirs._single_linkage_tree_["value"])


def test_iris_has_its_reference_clusters():
    labels = MultiHDBSCAN(4).fit_predict(load_iris().data)
    assert np.bincount(labels).tolist() == [100, 50]


def test_auto_takes_the_suggestion(X):
    model = MultiHDBSCAN(10, "auto", kmax=12).fit(X)
    g = rnggraph.build(X, 12)
    assert model.min_samples_ == g.suggest(10)["mpts"][0].as_py()
    assert_array_equal(model.labels_, g.labels(10)[:, model.min_samples_ - 1])
    assert model.get_params()["min_samples"] == "auto"
    again = model.labels_for(min_samples="auto", min_cluster_size=3)
    assert_array_equal(again, g.labels(3)[:, g.suggest(3)["mpts"][0].as_py() - 1])


@pytest.mark.parametrize(
    "settings",
    [
        {"cluster_selection_method": "leaf"},
        {"max_cluster_size": 30},
        {"allow_single_cluster": True},
    ],
)
def test_auto_ranks_the_labels_that_the_other_settings_give(settings):
    X = np.random.default_rng(22).normal(size=(150, 2))
    model = MultiHDBSCAN(8, "auto", kmax=12, **settings).fit(X)
    labellings = np.array([model.labels_for(min_samples=mpts) for mpts in range(1, 13)])
    assert model.min_samples_ == evidence(labellings)["score"].argmax() + 1
    assert model.min_samples_ != model.graph_.suggest(8)["mpts"][0].as_py()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_scale_does_what_a_scaler_would_but_keeps_the_callers_units(X, metric):
    X, new = X * [1, 1e4], (X + 0.1) * [1, 1e4]
    model = MultiHDBSCAN(8, metric=metric, store_centers="both")
    scaler = StandardScaler().fit(X)
    expected = sklearn.clone(model).fit(scaler.transform(X))
    model.set_params(scale="standard").fit(X)
    assert_array_equal(model.labels_, expected.labels_)
    assert_array_equal(model.predict(X), model.labels_)
    assert_array_equal(model.predict(new), expected.predict(scaler.transform(new)))
    assert_allclose(model.centroids_, scaler.inverse_transform(expected.centroids_))
    assert_allclose(model.medoids_, scaler.inverse_transform(expected.medoids_))


def test_a_row_that_scaling_puts_at_the_centre_does_not_count_for_kmax():
    with pytest.warns(DataWarning, match="1 of 3 rows"):
        model = MultiHDBSCAN(2, metric="cosine", scale="robust").fit([[1, 1], [2, 3], [4, 9]])
    assert model.graph_.kmax == 2


@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
@pytest.mark.parametrize("min_samples", [2, "auto"])
@pytest.mark.parametrize("metric", samples.METRICS)
def test_kmax_is_clamped_to_the_usable_rows(metric, min_samples):
    X = np.array([[0, 0], [1, 0], [1, 0], [np.nan, 1], [0.5, 1], [1, 1]])
    data = samples.as_matrix(X) if metric == "precomputed" else X
    model = MultiHDBSCAN(2, min_samples, kmax=100, metric=metric)
    zero_row = metric != "cosine"
    assert model.fit(data).graph_.kmax == 4 + zero_row
    assert model.fit(data, sample_weight=[1, 3, 1, 9, 0, 2]).graph_.kmax == 6 + zero_row
    assert model.fit(data, sample_weight=[0, 3, 0, 0, 0, 0]).graph_.kmax == 3
    assert model.kmax == 100


@pytest.mark.parametrize(
    "settings",
    [
        {"min_samples": 1},
        {"min_samples": None, "min_cluster_size": 12},
        {"cluster_selection_method": "leaf", "cluster_selection_epsilon": 0.4},
        {"max_cluster_size": 25},
    ],
)
def test_other_settings_give_what_a_new_fit_would(X, settings):
    model = MultiHDBSCAN(4, 3).fit(X)
    fitted = model.labels_.copy()
    expected = sklearn.clone(model).set_params(**settings).fit(X).labels_
    assert (expected != fitted).any()
    assert_array_equal(model.labels_for(**settings), expected)
    model.set_params(metric="haversine", **settings)  # Counts only from the next fit.
    for labels in model.labels_, model.labels_for(), model.predict(X):
        assert_array_equal(labels, fitted)


@pytest.mark.parametrize("masked", [False, True])
def test_rows_that_are_not_finite_or_are_masked_are_noise(X, masked):
    holed = np.r_[[[np.nan, 0], [1, np.inf]], X]
    if masked:
        holed = np.ma.masked_array(np.r_[X[:2], X], ~np.isfinite(holed))
    with pytest.warns(DataWarning, match="2 of 202 rows"):
        model = MultiHDBSCAN().fit(holed)
    assert_array_equal(model.labels_, np.r_[-1, -1, MultiHDBSCAN().fit_predict(X)])
    assert model.probabilities_[:2].tolist() == [0, 0]


def test_sparse_rows_frames_and_other_graphs_give_the_same(X):
    expected = MultiHDBSCAN().fit_predict(X)
    assert_array_equal(MultiHDBSCAN().fit_predict(sparse.lil_array(X)), expected)
    frame = pd.DataFrame(X, columns=["id", "height"])
    model = MultiHDBSCAN(graph="core").fit(frame)
    assert (model.graph_.kind, model.graph_.columns) == ("core", ("id", "height"))
    assert_array_equal(model.labels_, expected)
    assert_array_equal(model.predict(frame), expected)


def test_the_fit_keeps_nothing_of_the_callers_array(X):
    own = X.copy()
    model = MultiHDBSCAN().fit(own)
    assert_array_equal(own, X)
    own[:] = 0
    assert_array_equal(model.predict(X), model.labels_)


def test_haversine_takes_radians_and_its_graph_is_in_kilometres(X):
    model = MultiHDBSCAN(metric="haversine").fit(np.radians(X / 20))  # Tiny, yet no warning.
    assert_allclose(model.graph_.coordinates, X / 20)
    model.fit(np.r_[[[1, 1]], np.radians(X / 20)], sample_weight=np.arange(201) % 2)
    poles = np.float32([[np.pi / 2, 0], [-np.pi / 2, 0]])
    g = MultiHDBSCAN(2, metric="haversine").fit(poles).graph_
    assert_allclose(g.distances, [np.pi * EARTH_RADIUS_KM])
    for call in model.predict, model.fit:
        with pytest.raises(InputError, match=r"latitude 40.6, at row position 1.*numpy.radians"):
            call([[0, 0], [40.6, -73.8]])


def test_a_haversine_build_leaves_other_threads_their_warning_filters(X, monkeypatch):
    def build_while_a_filter_is_set(*arguments, **options):
        warnings.filterwarnings("ignore", "from another thread")
        return rnggraph.build(*arguments, **options)

    monkeypatch.setattr("rnggraph.api.conventions.build", build_while_a_filter_is_set)
    MultiHDBSCAN(metric="haversine").fit(np.radians(X + 40))
    assert warnings.filters[0][1].pattern == "from another thread"


def test_it_works_in_a_pipeline_that_is_pickled(X):
    pipeline = make_pipeline(StandardScaler(), MultiHDBSCAN(10, 4))
    labels = pipeline.fit_predict(X)
    copy = pickle.loads(pickle.dumps(pipeline))
    assert_array_equal(copy.predict(X), labels)
    expected = pipeline[-1].labels_for(min_samples=16)
    assert (expected != labels).any()
    assert_array_equal(copy.predict(X, min_samples=16), expected)
    with sklearn.config_context(enable_metadata_routing=True):
        copy[-1].set_predict_request(min_samples=True)
        assert_array_equal(copy.predict(X, min_samples=16), expected)


def test_cross_validation_cuts_a_matrix_both_ways(X):
    truth = MultiHDBSCAN(15).fit_predict(X)

    def scores(data, metric):
        model, grid = MultiHDBSCAN(10, metric=metric), {"min_samples": [2, 9]}
        search = GridSearchCV(model, grid, scoring="adjusted_rand_score", cv=2).fit(data, truth)
        return search.cv_results_["mean_test_score"]

    expected = scores(X, "manhattan")
    assert expected.min() > 0.5
    assert_allclose(scores(pairwise_distances(X, metric="manhattan"), "precomputed"), expected)


def test_no_n_jobs_is_one_thread_or_what_joblib_is_set_to(X):
    assert MultiHDBSCAN().fit(X).graph_._n_jobs == 1
    with joblib.parallel_config(n_jobs=3):
        assert MultiHDBSCAN().fit(X).graph_._n_jobs == 3
        assert MultiHDBSCAN(n_jobs=2).fit(X).graph_._n_jobs == 2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"min_cluster_size": 1}, "min_cluster_size is 1"),
        ({"min_cluster_size": 201}, r"min_samples is 201 \(from min_cluster_size\).* only 200"),
        ({"min_samples": 0}, "min_samples is 0"),
        ({"min_samples": "best"}, "a whole number, 'auto' or None"),
        ({"kmax": 2.5}, "kmax must be a whole number"),
        ({"cluster_selection_method": "leaves"}, "unknown cluster_selection_method"),
        ({"cluster_selection_epsilon": -1, "metric": "haversine"}, "epsilon is -1.0;"),
        ({"metric": "minkowsky"}, "unknown metric"),
        ({"metric": "precomputed"}, "must be square"),
        ({"metric": "precomputed", "store_centers": "medoid"}, "no coordinates for centres"),
        ({"metric": "haversine", "scale": "robust"}, "cannot go with the metric"),
        ({"store_centers": True}, "unknown store_centers"),
        ({"n_jobs": 0}, "n_jobs is 0"),
        ({"alpha": 1.3}, "alpha is 1.3, but"),
        ({"algorithm": "kdtree"}, "unknown algorithm.*did you mean 'kd_tree'"),
        ({"leaf_size": 0}, "leaf_size is 0"),
        ({"copy": "yes"}, "copy must be True or False"),
        ({"soft_membership": 1}, "soft_membership must be True or False"),
        ({"soft_membership": True, "metric": "precomputed"}, "soft_membership needs distances"),
        ({"graph": "mst"}, "unknown graph"),
    ],
)
def test_a_bad_parameter_is_named_and_leaves_it_unfitted(X, parameters, message):
    model = MultiHDBSCAN().fit(X).set_params(**parameters)
    with pytest.raises(InputError, match=message):
        model.fit(X)
    with pytest.raises(NotFittedError):
        model.labels_for()


def test_a_setting_that_needs_a_new_search_is_refused(X):
    model = MultiHDBSCAN(kmax=8).fit(X)
    with pytest.raises(InputError, match="fit again with a kmax of 9 or more"):
        model.predict(X, min_samples=9)
    with pytest.raises(InputError, match="only 200 samples"):  # No kmax would help.
        model.labels_for(min_samples=201)
    with pytest.raises(InputError, match="unknown setting 'metric'"):
        model.labels_for(metric="cosine")


@pytest.mark.parametrize("parameters", [{"graph": "mst"}, {"kmax": 0}, {"n_jobs": 0}, {"alpha": 2}])
def test_a_bad_parameter_is_refused_before_the_data_is_read(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        MultiHDBSCAN(**parameters).fit("not data")


def test_hdbscan_has_scikit_learns_parameters_in_their_order_and_its_attributes(X):
    theirs = HDBSCAN(store_centers="both", copy=True).fit(X)
    names = list(inspect.signature(HDBSCAN).parameters)
    assert list(inspect.signature(rnggraph.HDBSCAN).parameters)[: len(names)] == names
    assert rnggraph.HDBSCAN().get_params() == MultiHDBSCAN(graph="core").get_params()
    for name in MultiHDBSCAN().get_params():
        assert getattr(rnggraph.HDBSCAN(**{name: name}), name) == name
    ours = rnggraph.HDBSCAN(**theirs.get_params()).fit(X)
    assert {name for name in dir(theirs) if name[0] != "_"} <= set(dir(ours))
    assert_array_equal(ours.labels_, MultiHDBSCAN().fit_predict(X))


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_the_dendrogram_and_its_cuts_are_scikit_learns(X, metric):
    options = {"min_samples": 2, "metric": metric, "copy": True}
    ours, theirs = rnggraph.HDBSCAN(**options).fit(X / 20), HDBSCAN(**options).fit(X / 20)
    assert ours._single_linkage_tree_.dtype == theirs._single_linkage_tree_.dtype
    for field in "value", "cluster_size":
        assert_allclose(ours._single_linkage_tree_[field], theirs._single_linkage_tree_[field])
    for cut in (0.01, 2), (0.02, 9), (0.04,), (9.0,):
        labels, expected = ours.dbscan_clustering(*cut), theirs.dbscan_clustering(*cut)
        assert_array_equal(labels < 0, expected < 0)
        assert adjusted_rand_score(labels, expected) == 1


def test_a_cut_leaves_out_edges_of_its_own_length_and_counts_weights():
    X = [[0], [1], [2], [4], [5], [9]]
    assert HDBSCAN(2, copy=True).fit(X).dbscan_clustering(2, 3).tolist() == [0, 0, 0, -1, -1, -1]
    model = MultiHDBSCAN(2).fit(X)
    assert model.dbscan_clustering(2, 3).tolist() == [0, 0, 0, -1, -1, -1]
    model.fit(X, sample_weight=[1, 1, 1, 1, 1, 4])
    assert model.dbscan_clustering(2, 3).tolist() == [1, 1, 1, -1, -1, 0]
    with pytest.raises(InputError, match="cut_distance is -1"):
        model.dbscan_clustering(-1)


@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_hdbscan_labels_rows_that_are_not_finite_as_scikit_learn_does(X, metric, form):
    holed = form(np.r_[[[np.nan, 0], [1, np.inf], [np.inf, np.nan]], X / 20])
    model = pickle.loads(pickle.dumps(rnggraph.HDBSCAN(metric=metric).fit(holed)))
    expected = np.r_[-3, -2, -3, MultiHDBSCAN(metric=metric).fit_predict(X / 20)]
    for labels in model.labels_, model.labels_for(), model.predict(holed):
        assert_array_equal(labels, expected)
    assert_array_equal(model.dbscan_clustering(0.1)[:3], expected[:3])
    assert_array_equal(model.reselect(min_samples=9).probabilities_[:3], [np.nan, 0, np.nan])


@pytest.mark.slow
def test_the_manual_explains_each_of_scikit_learns_own_tests_that_fails():
    command = [sys.executable, "-m", "tools.sklearn_tests"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout


def assert_same_fit(model, expected, new):
    assert model.min_samples_ == expected.min_samples_
    assert model.n_features_in_ == expected.n_features_in_
    assert_array_equal(model.labels_, expected.labels_)
    assert_array_equal(model.predict(new), expected.predict(new))
    for name in "probabilities_", "centroids_", "medoids_":
        assert_allclose(getattr(model, name, 0), getattr(expected, name, 0))


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
@pytest.mark.parametrize(
    "settings",
    [{"min_cluster_size": 12}, {"min_samples": "auto"}, {"cluster_selection_method": "leaf"}],
)
def test_reselect_gives_a_new_fit_from_the_same_graph(X, metric, settings):
    X = X / 20
    model = MultiHDBSCAN(3, metric=metric, store_centers="both", soft_membership=True).fit(X)
    graph, expected = model.graph_, model.labels_for(**settings)
    assert (model.predict(X) != expected).any()
    assert model.reselect(**settings).graph_ is graph
    assert_array_equal(model.labels_, expected)
    assert_same_fit(model, sklearn.clone(model).fit(X), X + 0.01)
    with pytest.raises(InputError, match="kmax of 17"):
        model.reselect(min_samples=17)
    assert_array_equal(model.labels_for(), expected)


@pytest.mark.parametrize("metric", samples.METRICS)
def test_a_built_or_loaded_graph_is_fitted_like_its_data(X, metric, tmp_path):
    data = {"haversine": X / 20, "precomputed": pairwise_distances(X)}.get(metric, X)
    centres = None if metric == "precomputed" else "both"
    expected = MultiHDBSCAN(8, 4, metric=metric, store_centers=centres)
    expected.fit(data, sample_weight=1 + np.arange(200) % 3).graph_.save(tmp_path / "graph")
    graph = rnggraph.load(tmp_path / "graph")
    model = MultiHDBSCAN(8, 4, store_centers=centres)
    if metric == "haversine":
        with pytest.raises(InputError, match=r"give metric='haversine'.* radians"):
            model.fit(graph)
        model.set_params(metric=metric)
    assert model.fit(graph).graph_ is graph
    assert_same_fit(pickle.loads(pickle.dumps(model)), expected, data * 1.01)


def test_columns_of_words_go_through_a_gower_graph(X):
    frame = pd.DataFrame({"width": X[:, 0], "side": np.where(X[:, 1] > X[:, 1].mean(), "a", "b")})
    model = MultiHDBSCAN(15, metric="gower")
    with pytest.raises(InputError, match=r"only numbers .*build\(X, metric='gower'\)"):
        model.fit(frame)
    model.fit(rnggraph.build(frame, metric="gower"))
    second = (frame["side"] == "b").to_numpy()
    assert model.labels_[second].max() >= 0
    assert_array_equal(model.predict(frame[second]), model.labels_[second])


def test_a_graph_gives_its_column_names_and_refuses_what_would_change_it(X):
    frame = pd.DataFrame(X, columns=["width", "height"])
    graph = rnggraph.build(frame, 8)
    model = MultiHDBSCAN().fit(graph)
    assert_array_equal(model.predict(frame), model.labels_)
    assert not hasattr(model.fit(rnggraph.build(X, 8)), "feature_names_in_")
    for name, value in ("metric", "cosine"), ("scale", "robust"), ("min_samples", 9):
        with pytest.raises(InputError, match=f"^{name} "):
            MultiHDBSCAN(**{name: value}).fit(graph)
    with pytest.raises(InputError, match="sample_weight cannot change a built graph"):
        model.fit(graph, sample_weight=np.ones(200))


@pytest.mark.slow
def test_only_the_estimator_needs_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; from rnggraph import *; import rnggraph;"
        "print(build([[0], [1], [5]], 2).kmax); rnggraph.MultiHDBSCAN"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert run.stdout == "2\n"
    assert run.stderr.rstrip().endswith("pip install 'rnggraph[sklearn]'")
