"""So many ties that the RNG is nearly complete, and work that stays in proportion to the data."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from rnggraph._runtime.workers import Workers
from rnggraph.graphs import edges
from rnggraph.neighbors.kdtree import build_kdtree
from rnggraph.neighbors.space import scaled_space
from rnggraph.neighbors.tree_search import TreeSearch
from tests.twins import distances

# Under Chebyshev every two of these rows are at distance 1.
BINARY = (np.arange(30_000)[:, None] >> np.arange(15) & 1).astype(np.uint8)


def indexed(X, metric):
    space = scaled_space(X.astype(float), metric, ["x"] * X.shape[1])
    tree, order, points = build_kdtree(space.points, Workers())
    return space._replace(points=points), tree, order


@pytest.mark.parametrize("kind", ["rng", "rng*", "rng**"])
def test_a_nearly_complete_graph_is_refused_in_favour_of_core(cluster, monkeypatch):
    monkeypatch.setattr(edges, "_EDGES_ALWAYS_ALLOWED", 0)  # The next test has the real one.
    with pytest.raises(rnggraph.RnggraphError, match=r'at equal distances.*graph="core"'):
        cluster(BINARY, kmax=4, metric="chebyshev")


def test_the_refusal_comes_early_in_the_first_stage():
    steps = []
    with pytest.raises(rnggraph.LimitError, match="over 20,000,000 edges"):
        rnggraph.build(BINARY, 4, "chebyshev", progress=lambda *step: steps.append(step))
    stage, done, total = steps[-1]
    assert stage == "neighbours"
    assert done < total / 10


@pytest.mark.parametrize("kind", ["core"])
def test_the_core_graph_handles_it(cluster):
    g, labels, _ = cluster(BINARY, kmax=4, metric="chebyshev")
    assert g.n_edges <= 4 * len(BINARY)
    assert_array_equal(labels, -1)
    for mpts in range(1, 5):
        assert_array_equal(g.hierarchy(mpts).mst[:, 2], np.ones(len(BINARY) - 1))


def two_valued(columns):
    return np.unique(np.random.default_rng(0).integers(0, 2, (2000, columns)), axis=0)


@pytest.mark.parametrize(
    ("X", "metric"),
    [
        (two_valued(24), "chebyshev"),
        (np.vstack([two_valued(24), two_valued(24)[:99] * 0.5 + 0.25]), "chebyshev"),
        (1.08 ** np.arange(2600.0)[:, None], "euclidean"),
        (np.vstack([np.random.default_rng(0).normal(size=(1700, 3)), [[1e60] * 3]]), "manhattan"),
        (np.vstack([np.random.default_rng(0).normal(size=(1700, 12)), [[1e60] * 12]]), "euclidean"),
    ],
    ids=["all tied", "some nearer", "beyond float32", "crowded", "too crowded for the tree"],
)
def test_lists_among_many_ties_are_in_order_of_distance_and_then_index(X, metric):
    space, tree, order = indexed(X, metric)
    D = distances.distance_matrix(X[order], metric)
    expected = np.argsort(D, axis=1, kind="stable")[:, :8]
    found = TreeSearch(space, tree, [], 1).nearest(8, Workers())
    assert_array_equal(found.location, expected)
    assert_array_equal(found.distance, np.take_along_axis(D, expected, axis=1))


@pytest.mark.parametrize(
    "line", [np.arange(50_000), np.arange(50_000) ** 3, 1.001 ** np.arange(50_000)]
)
def test_the_tree_of_a_sorted_chain_has_logarithmic_depth(line):
    assert indexed(line[:, None], "euclidean")[1].depth < 2 * np.log2(len(line))
