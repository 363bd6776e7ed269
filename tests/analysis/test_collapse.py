"""Any warning fails a test, so the tests that expect none need not catch them."""

import numpy as np
import pytest

import rnggraph
from rnggraph.errors import DataWarning


def with_far_group(X):
    """Excess of mass never selects the root, so a collapse needs a second cluster."""
    return np.vstack([X + 15, X[:20] - 15])


def topics():
    """Thirty groups in 60 dimensions, whose points are nearly as far apart as the groups are."""
    rng = np.random.default_rng(0)
    return with_far_group(
        np.repeat(rng.normal(0, 0.8, (30, 60)), 20, 0) + rng.normal(size=(600, 60))
    )


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_collapse_warns_and_names_the_remedy(metric):
    graph = rnggraph.build(topics(), 16, metric)
    with pytest.warns(DataWarning, match=r"the consensus puts 97% .* Graph\.choose") as caught:
        labels = graph.consensus().labels
    assert caught[0].filename == __file__
    assert np.bincount(labels).tolist() == [600, 20]
    with pytest.warns(DataWarning, match=r"the suggested mpts, \d+, puts 97%"):
        assert graph.suggest()["clusters"][0].as_py() == 2


def test_a_number_of_clusters_that_was_asked_for_does_not_warn():
    assert rnggraph.build(topics(), 16).suggest(n_clusters=2)["clusters"][0].as_py() == 2


@pytest.mark.parametrize("dimensions", [2, 5, 30])
@pytest.mark.parametrize("kmax", [3, 5, 16])
def test_a_large_cluster_with_only_chance_leaves_does_not_warn(dimensions, kmax):
    X = with_far_group(np.random.default_rng(0).normal(size=(1500, dimensions)))
    graph = rnggraph.build(X, kmax)
    graph.suggest(15)
    assert np.count_nonzero(graph.consensus(15).labels == 0) > 1400
