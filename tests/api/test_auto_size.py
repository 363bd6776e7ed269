"""The estimators with min_cluster_size="auto"."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, pairwise_distances

import rnggraph
from rnggraph import DataWarning, InputError, MultiHDBSCAN

CENTRES = [[0, 0], [30, 0], [0, 30]]
X, TRUTH = make_blobs([150, 100, 50], centers=CENTRES, random_state=0)
NEW = np.random.default_rng(0).uniform(-40, 70, (300, 2))


@pytest.mark.parametrize("estimator", [MultiHDBSCAN, rnggraph.HDBSCAN])
def test_it_fits_the_choice_and_predicts_with_it(estimator):
    model, choice = estimator("auto", store_centers="both").fit(X), rnggraph.cluster(X)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1
    assert_array_equal(model.labels_, choice.labels)
    assert_array_equal(model.probabilities_, choice.confidence)
    assert (model.min_cluster_size, model.choice_.score) == ("auto", choice.score)
    assert np.abs(model.centroids_ - CENTRES).max() < 1

    size = choice.min_cluster_size or 5
    expected = choice.graph.predict(NEW, choice.labels, mpts=choice.mpts, min_cluster_size=size)[0]
    assert set(expected) == {-1, 0, 1, 2}
    for fitted in model, pickle.loads(pickle.dumps(model)):
        assert_array_equal(fitted.predict(NEW), expected)
        assert_array_equal(fitted.predict(X), choice.labels)
    assert_array_equal(estimator(20, 3).fit(X).predict(NEW, min_cluster_size="auto"), expected)


def test_a_matrix_gives_the_same_and_soft_membership_has_a_column_for_each_cluster():
    model = MultiHDBSCAN("auto", soft_membership=True).fit(X)
    assert_array_equal(model.probabilities_.argmax(axis=1), model.labels_)
    from_matrix = MultiHDBSCAN("auto", metric="precomputed").fit(pairwise_distances(X))
    assert_array_equal(from_matrix.predict(pairwise_distances(CENTRES, X)), [0, 1, 2])


def test_reselect_goes_to_the_choice_and_from_it_as_a_new_fit_would():
    model = MultiHDBSCAN(4, 2, cluster_selection_method="leaf").fit(X)
    chosen = model.labels_for(min_cluster_size="auto")
    for settings in {"min_cluster_size": "auto"}, {}, {"min_samples": 1}, {"min_cluster_size": 70}:
        fresh = clone(model.reselect(**settings)).fit(X)
        assert_array_equal(model.labels_, fresh.labels_)
        assert_array_equal(model.predict(NEW), fresh.predict(NEW))
        assert hasattr(model, "choice_") == (model.min_cluster_size == "auto")
        if model.min_cluster_size == "auto":
            assert_array_equal(model.labels_, chosen)
    assert model.labels_.max() == 1


def test_where_nothing_is_stable_all_is_noise():
    uniform = np.random.default_rng(0).random((1000, 2))
    with pytest.warns(DataWarning, match="stable"):
        model = MultiHDBSCAN("auto", store_centers="both").fit(uniform)
    assert set(model.labels_) == set(model.predict(uniform + 0.001)) == {-1}
    assert model.centroids_.shape == (0, 2)


@pytest.mark.parametrize(
    "setting",
    [
        {"min_samples": 3},
        {"cluster_selection_method": "leaf"},
        {"cluster_selection_epsilon": 1.0},
        {"max_cluster_size": 100},
        {"allow_single_cluster": True},
    ],
    ids=str,
)
def test_a_setting_that_would_be_ignored_is_refused(setting):
    message = f"{next(iter(setting))} is .* decides that too"
    with pytest.raises(InputError, match=message):
        MultiHDBSCAN("auto", **setting).fit(X)
    with pytest.raises(InputError, match=message):
        MultiHDBSCAN().fit(X).labels_for(min_cluster_size="auto", **setting)


def test_another_word_is_refused():
    with pytest.raises(InputError, match="whole number or 'auto', not 'best'"):
        MultiHDBSCAN("best").fit(X)
