"""The estimator as the clustering step of the real BERTopic, which is given the embeddings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator

from rnggraph import HDBSCAN, MultiHDBSCAN

pytestmark = pytest.mark.slow

WORDS = np.array(["violin", "glacier", "pastry"])
# Three groups, of which the first and last are close, and then an outlier beside each of them.
SUBJECT = np.r_[np.repeat([0, 1, 2], [30, 50, 40]), 0, 1, 2]
TEXTS = [f"about the {word}" for word in WORDS[SUBJECT]]


@pytest.fixture(scope="module")
def embeddings():
    points = np.random.default_rng(0).uniform(-1, 1, (len(SUBJECT), 3))
    points[:, 0] += np.array([0, 40, 8])[SUBJECT]
    points[-3:] = [[-45, 0, 0], [85, 0, 0], [12, 45, 0]]
    return points


def topic_model(clusterer, **options):
    from bertopic import BERTopic

    return BERTopic(umap_model=PCA(3), hdbscan_model=clusterer, **options)


@pytest.mark.parametrize("estimator", [HDBSCAN, MultiHDBSCAN])
def test_topics_are_named_and_new_texts_get_them(embeddings, estimator):
    model = topic_model(estimator(20, 5))
    topics, probabilities = model.fit_transform(TEXTS, embeddings)
    names = [model.get_topic(topic)[0][0] for topic in topics[:-3]]
    assert_array_equal(names, WORDS[SUBJECT[:-3]])
    assert topics[-3:] == [-1, -1, -1]
    assert probabilities.shape == (len(TEXTS),)
    new_topics, new_probabilities = model.transform(TEXTS, embeddings + 0.01)
    assert_array_equal(new_topics, topics)
    assert new_probabilities is None


@pytest.mark.parametrize("calculate", [False, True])
def test_soft_membership_gives_each_outlier_the_topic_beside_it(embeddings, calculate):
    clusterer = MultiHDBSCAN(20, 5, soft_membership=True)
    model = topic_model(clusterer, calculate_probabilities=calculate)
    topics, probabilities = model.fit_transform(TEXTS, embeddings)
    expected = clusterer.graph_.membership(clusterer.labels_, mpts=5, min_cluster_size=20)
    assert_allclose(probabilities, expected)
    reduced = model.reduce_outliers(TEXTS, topics, None, "probabilities", probabilities)
    assert_array_equal(reduced, np.array([2, 0, 1])[SUBJECT])


def test_a_frozen_estimator_gives_the_topics_of_another_setting_with_no_new_graph(embeddings):
    clusterer = MultiHDBSCAN(20, 5, soft_membership=True)
    topic_model(clusterer).fit(TEXTS, embeddings)
    graph = clusterer.graph_
    model = topic_model(FrozenEstimator(clusterer.reselect(min_cluster_size=45)))
    topics, probabilities = model.fit_transform(TEXTS, embeddings)
    assert clusterer.graph_ is graph
    assert_array_equal(topics[:-3], SUBJECT[:-3] == 1)
    assert probabilities.shape == (len(TEXTS), 2)
    assert_array_equal(model.transform(TEXTS, embeddings)[0], topics)
