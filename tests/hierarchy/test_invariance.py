"""Neither the order of the rows nor the number of threads changes a result."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rnggraph._runtime.workers import Workers
from rnggraph.api.graph import contents_of
from rnggraph.hierarchy.hierarchy import all_labels
from rnggraph.hierarchy.select import SelectionRule
from tests.hierarchy.checks import assert_same_partition, boundary_eps


def links(sample, original_row):
    """The edges as pairs of original rows, each standing for all that are equal to it."""
    a, b = sample.graph.edges.T
    pairs = np.sort(np.column_stack([original_row[a], original_row[b]]), axis=1)
    return sorted(zip(pairs.tolist(), sample.graph.distances.tolist(), strict=True))


def assert_shuffling_changes_nothing(sample):
    order = np.random.default_rng(1).permutation(sample.n)
    shuffled = sample.reordered(order)
    first = (sample.distances == 0).argmax(axis=1)
    assert links(shuffled, first[order]) == links(sample, first)
    for mpts in sample.some_mpts:
        before, after = sample.graph.hierarchy(mpts), shuffled.graph.hierarchy(mpts)
        assert_array_equal(after.mst[:, 2], before.mst[:, 2])
        for eps in boundary_eps(sample.mrd(mpts), 2):
            assert_same_partition(after.cut(eps), before.cut(eps)[order])
        for size in (2, 5):
            assert_array_equal(after.outlier_scores(size), before.outlier_scores(size)[order])
            for method in ("eom", "leaf"):
                old, new = before.select(size, method), after.select(size, method)
                assert_same_partition(new.labels, old.labels[order])
                assert_array_equal(new.probabilities, old.probabilities[order])


def test_shuffling_changes_nothing(sample):
    assert_shuffling_changes_nothing(sample)


def test_shuffling_changes_nothing_across_blocks(large_sample):
    assert_shuffling_changes_nothing(large_sample)


@pytest.mark.parametrize("n_jobs", [1, 5])
def test_results_are_identical_for_any_number_of_threads(large_sample, n_jobs):
    usual, other = large_sample.graph, large_sample.build(n_jobs=n_jobs)
    assert_array_equal(other.edges, usual.edges)
    assert_array_equal(other.distances, usual.distances)
    assert_array_equal(other.labels(), usual.labels())
    for mpts in large_sample.some_mpts:
        assert_array_equal(other.hierarchy(mpts).mst, usual.hierarchy(mpts).mst)
        assert_array_equal(other.hierarchy(mpts).linkage, usual.hierarchy(mpts).linkage)


class PicklingWorkers(Workers):
    """Pickles each task and its result, as sending them to another process would."""

    def map(self, _stage, work, tasks):
        for task in tasks:
            sent_work, sent_task = pickle.loads(pickle.dumps((work, task)))
            yield pickle.loads(pickle.dumps(sent_work(sent_task)))


def test_labels_could_be_selected_in_other_processes(sample):
    graph, mpts = sample.graph, sample.some_mpts
    labels = all_labels(contents_of(graph), mpts, SelectionRule(3), PicklingWorkers())
    assert_array_equal(labels, graph.labels(3, mpts))
