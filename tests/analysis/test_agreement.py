import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import rnggraph
from rnggraph.analysis import agreement as agreement_module
from tests import samples
from tests.twins.agreement import hierarchy_agreement

INDEXES = ["hai", "ari"]


def test_hai_is_that_of_the_definition(sample):
    usable = np.ix_(sample.usable, sample.usable)
    expected = hierarchy_agreement([sample.mrd(mpts)[usable] for mpts in sample.some_mpts])
    some = np.array(sample.some_mpts) - 1
    np.testing.assert_allclose(sample.graph.agreement()[np.ix_(some, some)], expected, atol=1e-13)


def test_hai_of_five_points_worked_by_hand():
    # mpts 1 nests {0, 1}, {5, 7} and {0, 1, 5, 7}; mpts 3 nests {1, 5}, then {0, 1, 5} at eps 5.
    g = rnggraph.build([[0], [1], [5], [7], [20]], kmax=3)
    changes = {(0, 1): 3 - 2, (0, 5): 4 - 3, (1, 5): 4 - 2, (5, 7): 4 - 2}
    assert g.agreement()[0, 2] == pytest.approx(1 - sum(changes.values()) / (10 * 5))


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_ari_is_that_of_the_labels_of_the_usable_rows(shape, metric):
    sample = samples.draw(shape, metric, kmax=5)
    labels = sample.graph.labels(3)[sample.usable].T
    expected = [[adjusted_rand_score(a, b) for b in labels] for a in labels]
    np.testing.assert_allclose(sample.graph.agreement("ari", 3), expected, atol=1e-13)


@pytest.mark.parametrize("heaviest", [1, 12])
def test_a_sampled_hai_is_within_its_stated_error(heaviest, monkeypatch):
    rng = np.random.default_rng(0)
    X, weights = samples.blobs(rng, 1100, 2), rng.integers(1, heaviest + 1, 1100)
    g = rnggraph.build(X, kmax=8, sample_weight=weights)
    sampled = g.agreement()
    assert np.array_equal(sampled, g.agreement())
    monkeypatch.setattr(agreement_module, "EXACT_LOCATIONS", 1100)
    assert 0 < np.abs(sampled - g.agreement()).max() < 0.001


def test_a_sample_draws_pairs_of_different_points_by_their_weights(monkeypatch):
    g = rnggraph.build([[0], [1], [5], [7], [20]], kmax=6, sample_weight=[1, 1, 3, 1, 2])
    exact = g.agreement()
    monkeypatch.setattr(agreement_module, "EXACT_LOCATIONS", 0)
    assert 0 < np.abs(exact - g.agreement()).max() < 0.002


@pytest.mark.parametrize("heavy", [200, 50_000, 2**32 - 2, 10**15])
def test_large_weights_wrap_round_no_integer(heavy):
    # A chain joins the heavy row at 0 to that at 8 first; at mpts 4 the one at -3 comes first.
    # So two of the three pairs of heavy rows, 4/9 of all pairs of points, change by a third of n.
    X, weights = [[-3], [0], [2], [4], [6], [8]], [heavy, heavy, 1, 1, 1, heavy]
    agreement = rnggraph.build(X, kmax=4, sample_weight=weights).agreement()
    assert agreement[0, 3] == pytest.approx(1 - 4 / 9 / 3, abs=2 / heavy)


@pytest.mark.parametrize("index", INDEXES)
def test_weights_count_as_repeated_rows(index):
    rng = np.random.default_rng(1)
    X, weights = samples.blobs(rng, 80, 2), rng.integers(0, 5, 80)
    weighted = rnggraph.build(X, 9, sample_weight=weights, scale="robust").agreement(index)
    repeated = rnggraph.build(np.repeat(X, weights, axis=0), 9, scale="robust").agreement(index)
    assert weighted.min() < 0.99
    np.testing.assert_allclose(weighted, repeated, atol=1e-13)


@pytest.mark.parametrize("index", INDEXES)
def test_neither_threads_nor_row_order_nor_saving_changes_it(index, tmp_path):
    X = samples.lattices(np.random.default_rng(2), 1300, 3)
    expected = rnggraph.build(X, 4, n_jobs=1).agreement(index)
    assert np.array_equal(expected, expected.T)
    assert (expected.diagonal() == 1).all()
    g = rnggraph.build(X[::-1], 4, n_jobs=3)
    g.save(tmp_path / "graph")
    assert np.array_equal(g.agreement(index), expected)
    assert np.array_equal(rnggraph.load(tmp_path / "graph").agreement(index), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["HAI"], "did you mean 'hai'"), ([5], "unknown index 5"), (["ari", 1], "at least 2")],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(rnggraph.InputError, match=message):
        rnggraph.build([[0], [1]], kmax=2).agreement(*arguments)
