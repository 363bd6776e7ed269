"""`neighbors=` and `exact=False` as a user meets them. tests/graphs checks the graph itself."""

import itertools
import json
import pickle
import sys
import warnings

import faiss
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.neighbors import NearestNeighbors

import rnggraph
from rnggraph import DataWarning, InputError, LimitError, plot
from rnggraph.api import approximate
from rnggraph.cli.main import main
from tests import samples
from tests.given_lists import islands
from tests.io.saved.folders import everything
from tests.plot.drawn import caption

X = samples.blobs(np.random.default_rng(0), 400, 12).astype(np.float32)
LINE = [[0], [1], [3], [7]]
INDICES, DISTANCES = [[0, 1], [1, 0], [2, 1], [3, 2]], [[0, 1], [0, 1], [0, 2], [0, 4]]


def tree_weights(graph):
    return np.array([graph.hierarchy(m).mst[:, 2] for m in range(1, graph.kmax + 1)])


def assert_near_exact(graph, exact, within):
    found, true = tree_weights(graph), tree_weights(exact)
    assert (found >= true).all()
    assert (found.sum(axis=1) <= true.sum(axis=1) * (1 + within)).all()


def faiss_flat():
    """Squared distances in float32, with the point itself."""
    squares, indices = faiss.knn(X, X, 8)
    return indices, squares


def scikit_learn():
    """Without the point itself."""
    return NearestNeighbors(n_neighbors=7).fit(X).kneighbors()[::-1]


@pytest.mark.parametrize("search", [faiss_flat, scikit_learn])
def test_exact_lists_from_other_libraries(search):
    graph, exact = rnggraph.build(X, 8, neighbors=search()), rnggraph.build(X, 8)
    assert_array_equal(graph.core_distances(8), exact.core_distances(8))
    assert_near_exact(graph, exact, 0.001)
    assert (graph.kind, graph.metric, graph.approximate) == ("core", "euclidean", True)
    assert_array_equal(graph.coordinates, X.astype(float), strict=True)


def test_faiss_lists_with_gaps():
    index = faiss.index_factory(X.shape[1], "IVF10,Flat")
    index.train(X)
    index.add(X)
    squares, indices = index.search(X, 50)
    assert (indices == -1).any()
    graph = rnggraph.build(X, 50, neighbors=(indices, squares))
    assert_near_exact(graph, rnggraph.build(X, 50), 0.2)
    alone = rnggraph.build(None, 50, neighbors=(indices, np.sqrt(squares)))
    assert_array_equal(np.isinf(alone.core_distances(50)), indices[:, -1] == -1)


def test_lists_in_the_convention_of_pynndescent_and_umap():
    """int32 with the point itself, 1 - cos in float32, and -1 with infinity for a gap.

    pynndescent itself takes too long to compile.
    """
    some = X[:200] / np.linalg.norm(X[:200], axis=1, keepdims=True)
    cosines, indices = faiss.knn(some, some, 8, faiss.METRIC_INNER_PRODUCT)
    lists = indices.astype(np.int32), 1 - cosines
    lists[0][::9, -1], lists[1][::9, -1] = -1, np.inf
    assert lists[1].min() < 0
    graph = rnggraph.build(some, 8, "cosine", neighbors=lists)
    assert_near_exact(graph, rnggraph.build(some, 8, "cosine"), 0.02)
    alone = rnggraph.build(None, 8, "cosine", neighbors=(*lists, "UMAP adds its index"))
    assert_allclose(alone.core_distances(4), graph.core_distances(4), atol=1e-5)
    assert (alone.metric, alone.coordinates, alone.columns) == ("precomputed", None, ())


@pytest.mark.parametrize(
    ("shape", "metric", "d"),
    [
        (samples.blobs, "euclidean", 100),
        (samples.blobs, "cosine", 100),
        (samples.mixed_scales, "euclidean", 70),
        (samples.far_outliers, "euclidean", 70),
        (samples.lattices, "manhattan", 5),
        (samples.blobs, "chebyshev", 8),
        (samples.blobs, "haversine", 2),
    ],
)
def test_exact_false_is_near_exact_on_any_number_of_threads(shape, metric, d):
    sample, threads = samples.draw(shape, metric, 1200, d, kmax=6), faiss.omp_get_max_threads()
    graph = sample.build(exact=False, n_jobs=1)
    assert_near_exact(graph, sample.graph, 0.005)
    assert np.mean(graph.core_distances(6) == sample.graph.core_distances(6)) > 0.9
    assert_array_equal(sample.build(exact=False, n_jobs=3).edges, graph.edges)
    assert faiss.omp_get_max_threads() == threads


@pytest.mark.parametrize("shape", [samples.all_equal, samples.few_rows, samples.missing_rows])
def test_exact_false_on_very_few_locations(shape):
    sample = samples.draw(shape, "euclidean", kmax=5)
    assert_array_equal(sample.build(exact=False).labels(2), sample.graph.labels(2))


@pytest.mark.parametrize("options", [{"metric": "cosine"}, {"scale": "standard"}, {}])
def test_neither_float32_nor_the_order_of_rows_changes_the_result(options):
    graph = rnggraph.build(X, 5, exact=False, **options)
    other = rnggraph.build(X[::-1].astype(float), 5, exact=False, **options)
    assert_allclose(tree_weights(other), tree_weights(graph), rtol=1e-12)


def changed(rows, i, j, value):
    array = np.array(rows, type(value))
    array[i, j] = value
    return array


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LINE, {"neighbors": np.array(INDICES)}, "must be a pair"),
        (LINE, {"neighbors": ([0, 1, 2, 3], None)}, r"shape \(4,\)"),
        (LINE, {"neighbors": ([[0], [1, 2], [2], [3]], None)}, "differ in length"),
        (LINE, {"neighbors": (INDICES[:3], None)}, "3 rows, but the data has 4"),
        (LINE, {"neighbors": (INDICES, DISTANCES[:3])}, r"shape \(3, 2\)"),
        (LINE, {"neighbors": (np.float32(DISTANCES), INDICES)}, "the distances first"),
        (LINE, {"neighbors": (changed(INDICES, 2, 1, 4), None)}, r"\[2, 1\] .* is 4, .* 0 to 3"),
        (LINE, {"neighbors": (changed(INDICES, 3, 0, -2), None)}, r"\[3, 0\] .* is -2"),
        (LINE, {"neighbors": (INDICES, changed(DISTANCES, 1, 1, np.nan))}, r"\[1, 1\].*give None"),
        (None, {"neighbors": (INDICES, changed(DISTANCES, 1, 1, np.inf))}, r"\[1, 1\] .* finite"),
        (None, {"neighbors": (INDICES, changed(DISTANCES, 2, 1, -1))}, r"\[2, 1\] .* negative"),
        (None, {"neighbors": (INDICES, changed(DISTANCES, 2, 1, 1e300))}, r"\[2, 1\] .* rescale"),
        (None, {"neighbors": (INDICES, 5 - np.array(DISTANCES))}, r"\[0, 0\] .* similarities"),
        (None, {"neighbors": (INDICES, None)}, "needs distances"),
        (None, {"neighbors": (INDICES, DISTANCES), "scale": "robust"}, "leave scale out"),
        (None, {}, r"of type NoneType.* neighbors=\(indices, distances\)"),
        (None, {"exact": False}, "of type NoneType.* neighbors="),
        (LINE, {"neighbors": (INDICES, None), "kmax": 3}, "lower kmax to 2"),
        (LINE, {"exact": False, "graph": "rng*"}, "gives the graph 'core'"),
        (LINE, {"exact": "no"}, "True or False"),
        (1 - np.eye(3), {"exact": False, "metric": "precomputed"}, "needs no search"),
    ],
)
def test_a_mistake_is_explained(data, options, message):
    with pytest.raises(InputError, match=message):
        rnggraph.build(data, **{"kmax": 2} | options)


def test_a_missing_faiss_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "faiss", None)
    with pytest.raises(InputError, match=r"rnggraph\[approximate\]"):
        rnggraph.build("no such file", exact=False)


def test_a_build_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("RNGGRAPH_FREE_GIB", "0.01")
    with pytest.raises(LimitError, match="approximate graph of 50,000 rows"):
        rnggraph.build(np.zeros((50_000, 2), np.float32), exact=False)


@pytest.fixture(scope="module", params=["with data", "joined at infinity"])
def graph(request):
    return rnggraph.build(X[:60], 5, exact=False) if request.param == "with data" else islands()[0]


def test_it_stays_approximate_when_saved_or_pickled(graph, tmp_path):
    graph.save(tmp_path)
    assert json.loads((tmp_path / "rnggraph.json").read_text())["requires"] == ["approximate"]
    for copy in (rnggraph.load(tmp_path), pickle.loads(pickle.dumps(graph))):
        assert copy.approximate
        assert repr(copy).startswith("<Graph: approximate core, ")
        np.testing.assert_equal(everything(copy), everything(graph))


def test_exports_say_so(graph, tmp_path):
    graph.to_graphml(tmp_path / "graph.graphml")
    from_file = nx.read_graphml(tmp_path / "graph.graphml")
    assert from_file.graph["approximate"] is True
    assert sorted(d for *_, d in from_file.edges(data="distance")) == sorted(graph.distances)
    assert graph.to_igraph()["approximate"] is graph.to_networkx().graph["approximate"] is True
    assert graph.to_arrow().schema.metadata == {b"approximate": b"true"}


def test_plots_say_so(graph):
    axes = Figure(figsize=(28, 4), dpi=20).subplots(1, len(plot.__all__))
    for name, ax in zip(plot.__all__, axes, strict=True):
        extra = {"together": {"a": 0, "b": 1}, "points": {"edges": "mst"}}.get(name, {})
        getattr(plot, name)(graph, ax=ax, **extra)
        assert caption(ax).endswith("The graph is approximate.")
        assert 0 < ax.viewLim.height < np.inf
    axes[0].figure.draw_without_rendering()


def test_info_says_so(graph, tmp_path, capsys):
    graph.save(tmp_path)
    assert main(["info", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert "Approximate:  yes" in out
    assert "Missing rows: 0" in out


def test_the_export_command_says_so_where_the_file_cannot(graph, tmp_path, capsys):
    graph.save(tmp_path / "graph")
    for name in ("edges.csv", "edges.parquet"):
        assert main(["export", str(tmp_path / "graph"), "--out", str(tmp_path / name)]) == 0
        assert ("the graph is approximate" in capsys.readouterr().err) == (name == "edges.csv")
    assert pq.read_schema(tmp_path / "edges.parquet").metadata[b"approximate"] == b"true"


def test_the_command_line_flag(tmp_path, capsys):
    np.save(tmp_path / "x.npy", X)
    for flags in ([], ["--approximate"]):
        assert main(["build", str(tmp_path / "x.npy"), *flags]) == 0
        assert ("Approximate:  yes" in capsys.readouterr().out) == bool(flags)


@pytest.mark.parametrize(
    ("seconds", "warned_at"),
    [
        ([1] * 590, []),
        ([1] * 700, [10]),
        ([40] + [1] * 500, []),
        ([0.1] * 100 + [10] * 100, [103]),
    ],
    ids=["under ten minutes", "over", "compiling at first", "slowing down"],
)
def test_the_warning_extrapolates_from_the_steps_done(seconds, warned_at, monkeypatch):
    clock = itertools.accumulate([0, 0, *seconds])
    monkeypatch.setattr(approximate, "monotonic", lambda: next(clock))
    timer, warned = approximate.SearchTimer(None), []
    for done in range(len(seconds) + 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            timer("neighbours", done, len(seconds))
        warned += [done] * len(caught)
    assert warned == warned_at


def test_a_slow_exact_search_warns_once_and_goes_on(monkeypatch):
    monkeypatch.setattr(approximate, "monotonic", itertools.count(step=1000).__next__)
    points, stages = np.random.default_rng(0).random((30_000, 2)), set()
    with pytest.warns(DataWarning, match=r"more minutes; exact=False") as caught:
        graph = rnggraph.build(points, 2, progress=lambda stage, *_: stages.add(stage))
    assert [warning.filename for warning in caught] == [__file__]
    assert "neighbours" in stages
    assert not graph.approximate
