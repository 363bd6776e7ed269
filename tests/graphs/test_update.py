"""Sequences of updates, against the plain twin and a fresh build."""

import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from rnggraph.api.graph import contents_of
from rnggraph.api.pickling import from_plain, to_plain
from rnggraph.graphs import update
from tests import samples
from tests.twins import distances, graph, hierarchy

pytestmark = pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")


@pytest.fixture
def calls(monkeypatch):
    """Counts the calls of the incremental steps, which still run."""
    counts = Counter()

    def count(name):
        step = getattr(update, name)

        def counted(*arguments, **options):
            counts[name] += 1
            return step(*arguments, **options)

        monkeypatch.setattr(update, name, counted)

    count("_updated_lists")
    count("_after_adding")
    return counts


def integers(rng, n, d):
    """Ties at nearly every core distance, and some duplicates."""
    return rng.integers(0, 1 + round((2 * n) ** (1 / d)), (n, d))


def assert_same(g, fresh):
    """Under ties, two core graphs may hold different edges of equal weight."""
    for mpts in range(1, g.kmax + 1):
        assert_array_equal(g.core_distances(mpts), fresh.core_distances(mpts))
        assert_array_equal(g.hierarchy(mpts).mst[:, 2], fresh.hierarchy(mpts).mst[:, 2])
    assert_array_equal(g.labels(4), fresh.labels(4))
    g = pickle.loads(pickle.dumps(g))  # So that the graph itself keeps its neighbour lists.
    assert g.n_edges == len(g.edges) == len(np.unique(g.edges, axis=0))
    exported = g.hierarchy(g.kmax, "igraph").mst[:, 2]
    assert_array_equal(exported, fresh.hierarchy(g.kmax).mst[:, 2])
    if g.kind == "rng":
        assert_array_equal(g.edges, fresh.edges)
        assert_array_equal(g.distances, fresh.distances)


def run_updates(rng, X, metric, kind, kmax, weighted):
    """Add, remove and do both, from lists and from edges. Return the last graph."""
    X = X.astype(float)
    X[rng.integers(len(X), size=3), 0] = np.nan
    weights = rng.choice([0, 1, 1, 1, 1, 1, 2, 9], len(X)) if weighted else None
    rows = np.arange(len(X) * 4 // 5)

    def of(rows):
        return {"sample_weight": weights[rows]} if weighted and len(rows) else {}

    g = rnggraph.build(X[rows], kmax, metric, kind, **of(rows))
    for adding, removing in [(1, 0), (1, 0), (0, 1), (1, 1), (1, 0), (1, 0)]:
        new = rng.integers(len(X) * 3 // 4, len(X), adding * rng.integers(1, len(X) // 25))
        gone = rng.choice(len(rows), removing * (1 + len(X) // 200), replace=False)
        if rng.random() < 0.5:
            _ = g.edges  # This frees the lists, so the graph is like one that was loaded.
        g = g.update(X[new] if adding else None, g.ids[gone], **of(new))
        rows = np.append(np.delete(rows, gone), new)
        assert_same(g, rnggraph.build(X[rows], kmax, metric, kind, **of(rows)))
    return g


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("shape", [samples.blobs, samples.mixed_scales, samples.lattices, integers])
def test_updates_give_the_graph_of_the_definition(shape, metric, seed, calls):
    rng = np.random.default_rng([seed, len(metric), len(shape.__name__)])
    kind, kmax = [("rng", 16), ("rng", 1 + rng.integers(6)), ("core", 16), ("rng", 20)][seed]
    g = run_updates(rng, shape(rng, 250, 2 + seed % 2), metric, kind, kmax, weighted=False)
    assert calls["_updated_lists"] == 6
    assert calls["_after_adding"] >= 4 * (kind == "rng")
    D = distances.distance_matrix(g.coordinates, metric)
    for mpts in (1, kmax):
        expected = hierarchy.mst_weights(graph.mutual_reachability(D, mpts))
        assert_array_equal(g.hierarchy(mpts).mst[:, 2], expected)
    if kind == "rng":
        assert_array_equal(g.edges, graph.rng_edges(D, kmax))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "metric", "n", "d", "kind", "kmax", "weighted"),
    [
        (samples.far_outliers, "euclidean", 3000, 2, "rng", 16, True),
        (samples.large_offset, "euclidean", 1200, 16, "rng", 16, False),
        (samples.mixed_scales, "euclidean", 1000, 40, "rng", 3, True),
        (samples.blobs, "cosine", 1000, 48, "rng", 16, False),
        (samples.lattices, "haversine", 1200, 2, "rng", 5, False),
        (samples.lattices, "euclidean", 1000, 20, "core", 17, True),
        (integers, "manhattan", 1500, 4, "rng", 16, True),
        (integers, "chebyshev", 1500, 9, "core", 16, False),
        (integers, "euclidean", 3000, 24, "rng", 16, False),
    ],
)
def test_updates_equal_a_fresh_build(shape, metric, n, d, kind, kmax, weighted, calls):
    rng = np.random.default_rng(n + d)
    X = shape(rng, n, d)
    X = samples.on_the_globe(X) if metric == "haversine" else X
    run_updates(rng, X, metric, kind, kmax, weighted)
    assert calls["_updated_lists"] == 6
    assert calls["_after_adding"] >= 4 * (kind == "rng")


def test_a_saved_graph_updates_without_a_rebuild(tmp_path, calls):
    X = samples.blobs(np.random.default_rng(0), 300, 3)
    rnggraph.build(X[:290]).save(tmp_path / "g")
    assert_same(rnggraph.load(tmp_path / "g").update(X[290:]), rnggraph.build(X))
    assert calls["_after_adding"] == 1


def test_many_points_in_a_plane_rebuild_once_their_lists_are_freed(monkeypatch, calls):
    monkeypatch.setattr(update, "_MANY_LISTS", 100)
    X = samples.blobs(np.random.default_rng(0), 300, 2)
    g, fresh = rnggraph.build(X[:290]), rnggraph.build(X)
    assert_same(g.update(X[290:]), fresh)
    _ = g.edges
    assert_same(g.update(X[290:]), fresh)
    assert calls["_after_adding"] == 1


def test_a_large_change_or_distances_that_round_otherwise_rebuild(calls):
    X = samples.blobs(np.random.default_rng(0), 300, 3)
    assert_same(rnggraph.build(X[:150]).update(X[150:]), rnggraph.build(X))
    g = rnggraph.build(X[:290])
    plain = to_plain(contents_of(g)) | {"edge_list": (g.edges, np.nextafter(g.distances, 0))}
    assert_same(rnggraph.Graph(from_plain(plain)).update(X[290:]), rnggraph.build(X))
    assert not calls
