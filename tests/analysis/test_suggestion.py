import numpy as np
import pytest
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

import rnggraph
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.suggestion import best_mpts
from tests import samples
from tests.twins.choosing import evidence


@pytest.fixture(scope="module")
def gaussian():
    return rnggraph.build(np.random.default_rng(0).normal(size=(300, 2)), 100)


@pytest.mark.parametrize("shape", samples.SHAPES)
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_the_table_is_the_twins_and_ignores_row_order(shape, metric):
    sample = samples.draw(shape, metric, kmax=6)
    table, labels = sample.graph.suggest(3), sample.graph.labels(3)
    assert table.column_names == ["mpts", "score", "agreement", "clustered", "clusters"]
    mpts = table["mpts"].to_numpy()
    assert sorted(mpts) == list(range(1, sample.kmax + 1))
    for name, expected in evidence(labels[sample.usable].T).items():
        assert table[name].to_numpy() == pytest.approx(expected[mpts - 1])
    assert np.all(np.diff(table["score"]) <= 0)
    best = mpts[0] if labels.max() >= 0 else None
    assert best_mpts(sample.graph._contents, labels, Workers(2)) == best
    order = np.random.default_rng(0).permutation(sample.n)
    assert sample.reordered(order).graph.suggest(3) == table


def test_it_passes_over_mpts_that_break_clusters_up_or_dissolve_them():
    X, truth = make_moons(400, noise=0.09, random_state=0)
    g = rnggraph.build(X, 32)
    scores = [adjusted_rand_score(truth, labels) for labels in g.labels().T]
    assert max(scores[0], scores[-1]) < 0.8
    assert scores[g.suggest()["mpts"][0].as_py() - 1] > 0.9


@pytest.mark.parametrize("wanted", [1, 2, 3, 7, 10**30])
def test_aiming_ranks_by_nearness_to_the_count_and_then_by_score(gaussian, wanted):
    expected = sorted(
        gaussian.suggest(15).to_pylist(),
        key=lambda row: (row["clusters"] == 0, abs(row["clusters"] - wanted)),
    )
    assert {0, 2} < {row["clusters"] for row in expected}
    assert gaussian.suggest(15, wanted).to_pylist() == expected


def test_weights_count_as_copies():
    random = np.random.default_rng(0)
    X, weights = samples.blobs(random, 120, 2), random.integers(4, size=120)
    table = rnggraph.build(X, 12, sample_weight=weights).suggest()
    assert table == rnggraph.build(X.repeat(weights, axis=0), 12).suggest()
    assert table != rnggraph.build(X, 12).suggest()


def test_a_single_mpts_agrees_with_itself():
    table = rnggraph.build([[0], [1], [10], [11], [99]], 1).suggest(2)
    expected = {"mpts": 1, "score": 0.64, "agreement": 1, "clustered": 0.8, "clusters": 2}
    assert table.to_pylist() == [pytest.approx(expected)]


def test_all_noise_scores_nothing(gaussian):
    table = gaussian.suggest(301, n_clusters=2).to_pydict()
    assert table["mpts"] == list(range(1, 101))
    assert table["score"] == table["clustered"] == table["clusters"] == [0] * 100


@pytest.mark.parametrize(
    ("name", "value"),
    [*(("n_clusters", value) for value in (0, 2.5, True, "3")), ("min_cluster_size", 1)],
)
def test_a_bad_argument_is_named(gaussian, name, value):
    with pytest.raises(rnggraph.InputError, match=name):
        gaussian.suggest(**{name: value})
