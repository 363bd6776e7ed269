import numpy as np
import pytest

import rnggraph
from rnggraph.query.in_memory import InMemoryQuestions
from tests import samples
from tests.query.contract import QuestionsContract, assert_same, pairs_of
from tests.twins.questions import Answers


class TestGraph(QuestionsContract):
    @pytest.fixture(scope="class")
    @classmethod
    def keep(cls):
        return lambda graph, _min_cluster_size, _mpts: graph


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "precomputed"])
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_every_shape_of_data_and_every_size(shape, metric):
    sample = samples.draw(shape, metric, kmax=3)
    graph, rows, mpts = sample.graph, np.arange(sample.n), range(1, sample.kmax + 1)
    twin = Answers(sample.distances, mpts)
    assert_same(graph.merge_eps(rows[:, None], rows), np.stack(list(twin.merge.values()), axis=-1))
    for b in rows[::9]:
        first_question = rnggraph.Graph(graph._contents).merge_eps(1, b)
        assert first_question.tolist() == [twin.merge[m][1, b] for m in mpts]
    levels = np.unique(twin.merge[sample.kmax])[::3]
    for size in (1, 2, 7, 1000):
        expected = [[twin.cluster_count(m, eps, size) for eps in levels] for m in mpts]
        assert graph.cluster_counts(levels, size).tolist() == expected
    for size in (2, 7, 1000):
        assert pairs_of(graph.co_membership(1, size), "share", "double") == twin.co_membership(
            1, size
        )
    assert graph.path(1, 1, 1)["id"].to_pylist() == [1] * int(sample.usable[1])


def test_pairs_far_apart_in_a_long_dendrogram():
    """On a line at mpts 1, two points merge at the widest gap between them."""
    random = np.random.default_rng(0)
    gaps = random.integers(1, 10**6, 5000).astype(float)
    graph = rnggraph.build(np.cumsum(gaps)[:, None], 1)
    a = random.integers(4999, size=3000)
    b = np.minimum(a + (2 ** random.uniform(0, 12, 3000)).astype(int), 4999)
    expected = [gaps[i + 1 : j + 1].max() for i, j in zip(a, b, strict=True)]
    assert graph.merge_eps(a, b, 1).tolist() == expected
    assert graph.together_eps([0] * 70_000 + [4999]).tolist() == [gaps[1:].max()]
    assert graph.path(4999, 0, 1)["id"].to_pylist() == list(range(4999, -1, -1))


def test_arrays_over_mpts_hold_nan_for_those_left_out():
    class Partial(InMemoryQuestions):
        kmax = 4

        def _held_mpts(self):
            return [2, 3]

    graph = samples.draw(samples.blobs, "euclidean", kmax=4).graph
    partial, blank = Partial(graph._contents), np.array([np.nan, 0, 0, np.nan])
    assert_same(partial.merge_eps([0, 1], 2), graph.merge_eps([0, 1], 2) + blank)
    assert_same(partial.together_eps([0, 1, 2]), graph.together_eps([0, 1, 2]) + blank)
    assert_same(partial.cluster_counts([1, 2]), graph.cluster_counts([1, 2]) + blank[:, None])
    with pytest.raises(rnggraph.InputError, match="holds only 2, 3"):
        partial.merge_eps(0, 1, 4)


def test_data_given_to_the_class_is_pointed_to_build():
    with pytest.raises(TypeError, match=r"rnggraph\.build"):
        rnggraph.Graph(np.zeros((5, 2)))
