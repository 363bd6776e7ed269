"""Sparse coordinates stay sparse, and give the results of the dense array to the last bit."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import rnggraph
from rnggraph import LimitError, MultiHDBSCAN, hdbscan
from rnggraph.api import sparse as policy
from rnggraph.api.graph import contents_of
from rnggraph.io.saved import manifest, structure
from rnggraph.io.saved.damage import DamageError
from rnggraph.view.projection import project
from tests.samples import documents
from tests.twins import hierarchy
from tests.twins.distances import distance_matrix
from tests.twins.graph import mutual_reachability

pytestmark = pytest.mark.filterwarnings("ignore:.* rows have a missing")

KMAX = 5
METRICS = ["euclidean", "cosine", "manhattan", "hamming", "jaccard"]


def assert_same(graph, dense):
    for mpts in range(1, dense.kmax + 1):
        found, expected = graph.hierarchy(mpts), dense.hierarchy(mpts)
        assert_array_equal(graph.core_distances(mpts), dense.core_distances(mpts))
        assert_array_equal(found.mst[:, 2], expected.mst[:, 2])
        assert_array_equal(found.select().probabilities, expected.select().probabilities)
    assert_array_equal(graph.labels(), dense.labels())


@pytest.mark.parametrize("kind", ["rng", "core"])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("values", ["real", "counts", "binary", "offset"])
def test_the_results_are_those_of_the_dense_array(values, metric, kind):
    X = documents(values)
    before = X.data.copy()
    graph, dense = (rnggraph.build(data, KMAX, metric, kind) for data in (X, X.toarray()))
    assert contents_of(graph).coordinates is None
    assert_array_equal(X.data, before)
    assert_array_equal(graph.coordinates, dense.coordinates)
    assert_same(graph, dense)
    if kind == "rng":
        assert_array_equal(graph.edges, dense.edges)
        assert_array_equal(graph.distances, dense.distances)


@pytest.mark.parametrize("metric", METRICS[:3])
def test_the_tree_is_the_twins(metric):
    X = documents("real")
    mrd = mutual_reachability(distance_matrix(X.toarray(), metric), KMAX)
    found = rnggraph.build(X, KMAX, metric, "core").hierarchy(KMAX).mst[:, 2]
    assert_allclose(found, hierarchy.mst_weights(mrd), atol=1e-15)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("values", ["real", "binary", "offset"])
def test_a_lower_bound_is_never_above_the_distance(values, metric):
    distances = contents_of(rnggraph.build(documents(values), 1, metric, "core")).distances("")
    bounds, exact = distances.lower_bounds(slice(None)), distances.between(slice(None))
    assert (bounds <= exact).all()
    assert values == "offset" or np.allclose(bounds, exact)


def test_any_format_with_weights():
    X = documents("counts")
    weights = np.random.default_rng(0).integers(3, size=X.shape[0])
    dense = rnggraph.build(X.toarray(), KMAX, sample_weight=weights)
    halves = X.tocoo() / 2
    repeated = sparse.coo_array((np.tile(halves.data, 2), np.tile(halves.coords, 2)), X.shape)
    for data in (X.tocsc(), X.todok(), sparse.csr_matrix(X, dtype=np.float32), repeated):
        assert_same(rnggraph.build(data, KMAX, graph="core", sample_weight=weights), dense)


@pytest.mark.parametrize(
    "options",
    [{"metric": "chebyshev"}, {"scale": "standard"}, {"graph": "rng*"}, {"columns": [0, 1, 2]}],
)
def test_an_option_that_needs_dense_data_gets_it(options):
    X = documents("real")[:30]
    graph, dense = (rnggraph.build(data, KMAX, **options) for data in (X, X.toarray()))
    assert contents_of(graph).sparse is None
    assert_same(graph, dense)


def test_extreme_values_are_made_dense_and_scaled():
    X = documents("real") * 1e-170
    assert_same(rnggraph.build(X, KMAX), rnggraph.build(X.toarray(), KMAX))


def test_a_refusal_names_what_needs_dense_data():
    with pytest.raises(LimitError, match=r"made dense for scale, but .* GiB"):
        rnggraph.build(sparse.eye_array(10**6), scale="standard")


def test_many_rows_keep_their_rng_unless_no_dense_copy_could_exist(monkeypatch):
    monkeypatch.setattr(policy, "_MOST_ROWS_FOR_RNG", 10)
    dense = rnggraph.build(documents("real"), KMAX)
    monkeypatch.setattr(policy, "_MOST_CELLS_FOR_DENSE_RNG", 10)
    monkeypatch.setattr("rnggraph.neighbors.prepare._MOST_ROWS_FOR_MATRIX", 10)
    with pytest.warns(rnggraph.DataWarning, match="slow to find; graph='core'"):
        by_blocks = rnggraph.build(documents("real"), KMAX)
    assert_array_equal(by_blocks.edges, dense.edges)
    monkeypatch.setattr(policy, "_MOST_CELLS_FOR_RNG", 10)
    graph = rnggraph.build(documents("real"), KMAX)
    assert (dense.kind, by_blocks.kind, graph.kind) == ("rng", "rng", "core")
    assert_same(graph, dense)


@pytest.mark.parametrize("metric", METRICS)
def test_the_estimator_gives_what_it_gives_for_the_dense_array(metric):
    X, new = documents("counts"), documents("counts", seed=1)
    model, dense = (
        MultiHDBSCAN(kmax=KMAX, metric=metric, store_centers="both").fit(data)
        for data in (X, X.toarray())
    )
    model = pickle.loads(pickle.dumps(model))
    assert contents_of(model.graph_).coordinates is None
    assert_array_equal(model.labels_, dense.labels_)
    assert_allclose(model.centroids_, dense.centroids_)
    assert_array_equal(model.medoids_, dense.medoids_)
    assert_array_equal(model.predict(X), model.labels_)
    expected = dense.predict(new.toarray())
    assert len(set(expected)) > 2
    for found in (model.predict(new), model.predict(new.toarray()), dense.predict(new)):
        assert_array_equal(found, expected)


def test_nothing_on_the_way_makes_it_dense(tmp_path):
    X = documents("real").copy()

    def use(X):
        model = pickle.loads(pickle.dumps(MultiHDBSCAN(kmax=KMAX, metric="cosine").fit(X)))
        model.graph_.save(tmp_path / "graph")
        rnggraph.load(tmp_path / "graph").to_arrow()
        assert_array_equal(model.predict(X), model.labels_)

    use(X)  # This compiles the kernels.
    X.resize(X.shape[0], 100_000)
    tracemalloc.start()
    try:
        use(X)
        assert tracemalloc.get_traced_memory()[1] < 8 * X.shape[0] * X.shape[1] / 2
    finally:
        tracemalloc.stop()


def test_validity_and_pictures_are_those_of_the_dense_array(monkeypatch):
    X = documents("real")
    graph, dense = rnggraph.build(X, KMAX), rnggraph.build(X.toarray(), KMAX)
    assert_allclose(graph.validity(), dense.validity())
    assert_array_equal(project(graph).xy, project(dense).xy)
    monkeypatch.setattr("rnggraph.view.projection._MOST_CELLS_MADE_DENSE", 10)
    assert "along the graph's edges" in project(graph).note
    assert_array_equal(np.isnan(project(graph).xy), np.isnan(project(dense).xy))


def test_it_is_saved_sparse_and_says_so(tmp_path):
    X = documents("real")
    graph = rnggraph.build(X, KMAX, "cosine")
    graph.save(tmp_path / "graph")
    for folder in (tmp_path / "graph", Path(__file__).parents[1] / "fixtures" / "format-1-sparse"):
        assert manifest.read_manifest(folder / manifest.NAME).requires == ["sparse"]
        loaded = rnggraph.load(folder)
        assert_array_equal(loaded.coordinates, X.toarray())
        assert_array_equal(loaded.labels(), graph.labels())


@pytest.mark.parametrize(
    ("rows", "columns", "value", "message"),
    [
        ([0, 2], [0, 0], 1, "range"),
        ([0, 1], [0, 3], 1, "range"),
        ([1, 1], [1, 1], 1, "order"),
        ([0, 1], [0, 0], np.nan, "finite"),
    ],
)
def test_damaged_entries_are_refused(rows, columns, value, message):
    locations = contents_of(rnggraph.build([[0], [1]], 1)).locations
    with pytest.raises(DamageError, match=message):
        structure.checked_sparse(np.int32(rows), np.int32(columns), np.full(2, value), 3, locations)


def test_a_graph_predicts_and_gives_membership_as_a_dense_one_does():
    X, new = documents("real"), documents("real", seed=1)
    graph, dense = (rnggraph.build(data, KMAX, "cosine") for data in (X, X.toarray()))
    labels = graph.labels(mpts=KMAX)
    assert_array_equal(graph.predict(new, labels), dense.predict(new.toarray(), labels))
    assert_array_equal(graph.membership(labels), dense.membership(labels))
    assert_array_equal(graph.membership(labels, new), dense.membership(labels, new.toarray()))
    options = {"labels": labels, "columns": ["x0", "x321"]}
    assert graph.describe(**options) == dense.describe(**options)


def test_the_interface_of_hdbscan_takes_it():
    X, new = documents("real"), documents("real", seed=1)
    model, dense = (hdbscan.HDBSCAN(metric="cosine").fit(data) for data in (X, X.toarray()))
    for function in (
        hdbscan.approximate_predict,
        hdbscan.approximate_predict_scores,
        hdbscan.membership_vector,
    ):
        assert_array_equal(function(model, new), function(dense, new.toarray()))
