import tracemalloc

import numpy as np
import pytest

import rnggraph
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.consensus import combine_labellings
from rnggraph.analysis.selections import group_by_labels
from tests import samples
from tests.twins import choosing as twin


def clusters(labels):
    return set(twin.clusters_of(labels))


def towns_and_hamlets(seed):
    """Two towns on a road, which joins them up to mpts 6; six hamlets, which are noise after it."""
    random = np.random.default_rng(seed)
    town = np.argwhere(np.ones((12, 12))) - 5.5
    road = np.c_[np.arange(-6, 6.1, 0.4), np.zeros(31)]
    angles = np.arange(6) * np.pi / 3
    centres = 100 * np.c_[np.cos(angles), np.sin(angles)] * 1.5 ** np.arange(6)[:, None]
    parts = [town + np.array([x, 0]) for x in (-12, 12)]
    parts += [random.normal(centre, 0.3, (6, 2)) for centre in centres]
    truth = np.repeat(np.arange(8), [len(part) for part in parts])
    X = np.concatenate([*parts, road])
    return X + random.normal(0, 0.01, X.shape), truth


@pytest.mark.parametrize("seed", range(3))
def test_it_recovers_clusters_that_no_single_mpts_has_together(seed):
    X, truth = towns_and_hamlets(seed)
    g = rnggraph.build(X, 16)
    judged = len(truth)  # The road may go either way.
    for labels in g.labels()[:judged].T:
        found = [any(twin.jaccard(a, b) > 0.5 for b in clusters(labels)) for a in clusters(truth)]
        assert sum(found) <= 6
    result = g.consensus()
    labels = result.labels[:judged]
    assert clusters(labels) == clusters(np.where(labels >= 0, truth, -1))
    assert labels.max() == 7
    assert np.mean(labels < 0) < 0.05  # The towns' corners are thinner than the road.
    assert result.confidence[:judged][truth >= 2] == pytest.approx(6 / 16)


@pytest.mark.parametrize("shape", samples.SHAPES)
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_it_is_the_twins_and_ignores_row_order(shape, metric):
    sample = samples.draw(shape, metric, kmax=8)
    result = sample.graph.consensus(3)
    expected, confidence = twin.consensus(sample.graph.labels(3).T, 3)
    assert clusters(result.labels) == expected
    assert np.array_equal(result.confidence, confidence)
    by_label = [np.flatnonzero(result.labels == label) for label in range(len(expected))]
    ranks = [(-len(rows), rows[0]) for rows in by_label]
    assert ranks == sorted(ranks)

    order = np.random.default_rng(0).permutation(sample.n)
    shuffled = sample.reordered(order).graph.consensus(3)
    assert clusters(shuffled.labels) == clusters(result.labels[order])
    assert np.array_equal(shuffled.confidence, result.confidence[order])


@pytest.mark.parametrize("seed", range(40))
def test_labellings_that_cross_and_tie_are_combined_as_by_the_twin(seed):
    random = np.random.default_rng(seed)
    n, count = 30, random.integers(1, 21)
    labellings = (np.arange(n) + random.integers(5, size=(count, 1))) // random.integers(4, 9)
    labellings[random.random(labellings.shape) < 0.15] = -1
    groups = group_by_labels(list(labellings.astype(np.int32)), np.ones(n, np.int64))
    winner, votes = combine_labellings(groups, 5, Workers())
    expected, confidence = twin.consensus(labellings, 5)
    assert clusters(winner[groups.of_location]) == expected
    assert np.array_equal(votes[groups.of_location] / count, confidence)


def test_weights_count_as_copies():
    random = np.random.default_rng(0)
    X, weights = samples.blobs(random, 120, 2), random.integers(4, size=120)
    weighted = rnggraph.build(X, 12, sample_weight=weights).consensus()
    repeated = rnggraph.build(X.repeat(weights, axis=0), 12).consensus()
    assert np.array_equal(weighted.labels.repeat(weights), repeated.labels)
    assert np.array_equal(weighted.confidence.repeat(weights), repeated.confidence)
    assert set(weighted.labels[weights == 0]) == {-1}


def test_a_single_mpts_is_its_own_consensus():
    g = rnggraph.build(samples.blobs(np.random.default_rng(0), 200, 2), 1)
    result = g.consensus()
    assert np.array_equal(result.labels, g.labels()[:, 0])
    assert np.array_equal(result.confidence, result.labels >= 0)


def test_all_noise_stays_noise():
    result = rnggraph.build([[0], [1], [2]], 3).consensus()
    assert (result.labels.tolist(), result.confidence.tolist()) == ([-1] * 3, [0] * 3)
    assert repr(result) == "<Consensus: 0 clusters, 3 of 3 points noise>"


@pytest.mark.slow
def test_many_clusters_take_linear_memory_and_any_number_of_threads():
    X = np.random.default_rng(0).random((20_000, 2))
    g = rnggraph.build(X, 4, n_jobs=3)
    alone = rnggraph.build(X, 4, n_jobs=1).consensus()
    tracemalloc.start()
    result = g.consensus()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.labels.max() > 1000
    assert peak < 500 * len(X)
    assert np.array_equal(result.labels, alone.labels)
    assert np.array_equal(result.confidence, alone.confidence)


def test_a_bad_size_is_named():
    with pytest.raises(rnggraph.InputError, match="min_cluster_size"):
        rnggraph.build([[0], [1]], 1).consensus(1)
