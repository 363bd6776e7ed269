"""A weight is the same as repeating its row."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rnggraph
from rnggraph import DataWarning, InputError, LimitError
from tests import samples
from tests.weighted import Weighted, assert_same

LINE = [0.0, 1.0, 3.0, 10.0, 12.0]
WEIGHTS = [3, 1, 0, 2, 2]


@pytest.mark.parametrize("metric", samples.METRICS)
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_every_result_is_that_of_the_repeated_rows(shape, metric):
    sample = samples.draw(shape, metric)
    case = Weighted(sample, kmax=max(sample.kmax, 3))
    case.check_graph(case.graph, 4)
    case.check_questions(case.graph, 4)


@pytest.mark.parametrize(
    ("kind", "metric"),
    [("core", "euclidean"), ("core", "precomputed"), ("rng*", "manhattan"), ("rng**", "euclidean")],
)
@pytest.mark.parametrize("shape", [samples.blobs, samples.grid, samples.missing_rows])
def test_so_it_is_in_the_other_graphs(shape, kind, metric):
    case = Weighted(samples.draw(shape, metric), kmax=7, graph=kind)
    case.check_graph(case.graph, 6)


@pytest.mark.parametrize("scale", ["standard", "robust"])
@pytest.mark.parametrize("shape", [samples.blobs, samples.one_hot, samples.missing_rows])
def test_weights_count_in_the_scaling(shape, scale):
    case = Weighted(samples.draw(shape, "euclidean"), kmax=5, scale=scale)
    assert case.graph.scaling.method == scale
    case.check_graph(case.graph, 5)


def test_so_it_is_under_a_deep_kd_tree():
    case = Weighted(samples.draw(samples.lattices, "euclidean", 1500, 3), kmax=24)
    case.check_graph(case.graph, 15)


@pytest.mark.parametrize("engine", ["igraph", "networkx"])
def test_so_it_is_with_another_engine(engine):
    case = Weighted(samples.draw(samples.missing_rows, "euclidean"), kmax=6)
    case.check_hierarchy(case.graph.hierarchy(4, engine), 5)


@pytest.mark.parametrize(
    ("metric", "scale"), [("euclidean", "robust"), ("haversine", None), ("precomputed", None)]
)
def test_so_it_is_once_saved_or_pickled(metric, scale, tmp_path):
    case = Weighted(samples.draw(samples.missing_rows, metric), kmax=6, scale=scale)
    case.graph.save(tmp_path / "graph")
    loaded = rnggraph.load(tmp_path / "graph")
    for graph in (loaded, pickle.loads(pickle.dumps(loaded))):
        case.check_graph(graph, 5)
        case.check_questions(graph, 5)


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize(("rows", "weights"), [([1], [4]), ([1, 2], [0, 4]), ([1, np.nan], [4, 1])])
def test_one_heavy_row_is_enough(metric, rows, weights):
    X = np.array(rows, float)[:, None]
    data = samples.as_matrix(X) if metric == "precomputed" else X
    case = Weighted(samples.Sample(data, metric), 3, weights)
    case.check_graph(case.graph, 2)


def test_sizes_past_32_bits_are_exact():
    many = 2**40
    graph = rnggraph.build([0, 1, 10, 11], 2, sample_weight=[many, many, many, many + 1])
    assert graph.hierarchy(2).cut(1).tolist() == [1, 1, 0, 0]
    assert graph.hierarchy(2).condense(many + 2).size.tolist() == [
        4 * many + 1,
        2 * many + 1,
        2 * many,
    ]
    assert graph.labels(many + 2, mpts=2).tolist() == [1, 1, 0, 0]
    assert graph.labels(5, mpts=2).tolist() == [1, 2, 3, 0]
    assert graph.cluster_counts([0, 1, 9], many + 1)[1].tolist() == [1, 2, 1]


def test_the_tree_and_the_linkage_are_of_rows():
    hierarchy = rnggraph.build(LINE, 4, sample_weight=WEIGHTS).hierarchy(4)
    assert hierarchy.mst[:, 2].tolist() == [1, 2, 9]
    assert hierarchy.linkage[:, 2:].tolist() == [[1, 2], [2, 2], [9, 4], [np.inf, 5]]


@pytest.mark.parametrize(
    "given",
    [
        tuple(WEIGHTS),
        np.array(WEIGHTS, np.uint8),
        np.array(WEIGHTS, np.float32),
        pa.chunked_array([WEIGHTS[:2], WEIGHTS[2:]]),
        pd.Series(WEIGHTS, index=[4, 3, 2, 1, 0], dtype="Int64"),
    ],
    ids=type,
)
def test_weights_are_any_sequence_taken_by_position(given):
    assert_same(rnggraph.build(LINE, 2, sample_weight=given).sample_weight, np.array(WEIGHTS))


def test_the_graph_keeps_its_own_weights():
    given = np.array(WEIGHTS)
    graph = rnggraph.build(LINE, 2, sample_weight=given)
    given[0] = 7
    assert graph.sample_weight.tolist() == WEIGHTS
    assert not graph.sample_weight.flags.writeable
    assert rnggraph.build(LINE, 2).sample_weight is None


@pytest.mark.parametrize("kind", [pa.int32(), pa.float64(), pa.string(), pa.decimal128(22, 2)])
def test_a_column_of_weights_is_no_coordinate(kind):
    table = pa.table({"n": pa.array(WEIGHTS).cast(kind), "x": LINE})
    graph = rnggraph.build(table, 2, sample_weight="n")
    assert (graph.columns, graph.attributes.column_names) == (("x",), ["n"])
    assert graph.sample_weight.tolist() == WEIGHTS
    assert rnggraph.build(table, 2, columns=["n", "x"], sample_weight="n").columns == ("n", "x")


def test_nothing_looks_at_a_row_of_weight_0():
    graph = rnggraph.build(
        [[10, 10], [999, np.nan], [999, 0], [10, 11]], 2, "haversine", sample_weight=[1, 0, 0, 1]
    )
    assert graph.edges.tolist() == [[0, 3]]
    assert graph.coordinates[2].tolist() == [999, 0]


def test_a_missing_row_is_warned_of_and_its_weight_does_not_count():
    with pytest.warns(DataWarning, match="1 of 3 rows have a missing"):
        rnggraph.build([0, 1, np.nan, 5], 3, sample_weight=[2, 1, 9, 0])
    with pytest.raises(InputError, match="kmax is 4, but the data has 3 usable rows, counted by"):
        rnggraph.build([0, 1, np.nan, 5], 4, sample_weight=[2, 1, 9, 0])


def test_exports_carry_the_weights():
    table = pa.table({"x": LINE, "sample_weight": list("abcde")})
    vertices = rnggraph.build(table, 2, sample_weight=WEIGHTS).to_igraph().vs
    assert (vertices["sample_weight"], vertices["input_sample_weight"]) == (WEIGHTS, list("abcde"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 1, 0.5, 1, 1], "has 0.5 in row 3.*multiply the weights up"),
        ([1, -2, 1, 1, 1], "has -2 in row 2.*give 0"),
        ([1, 1, 1, 1, None], "has no value in row 5"),
        (np.ma.masked_equal([1, 1, 1, 9, 1], 9), "has no value in row 4"),
        ([np.inf, 1, 1, 1, 1], "has inf in row 1"),
        ([1, 1], r"shape \(2,\), but the data has 5 rows"),
        (2, r"shape \(\)"),
        ([[1], [1, 1]], "cannot be read as numbers"),
        (list("abcde"), "cannot be read as numbers"),
        ([0] * 5, "at least 2 usable rows, counted by their weights"),
        ("count", "no column 'count'"),
        ("day", "'day' holds date32"),
        ("gap", "'gap' has no value in row 2"),
    ],
)
def test_what_is_no_weight_is_refused(given, message):
    days = pa.array(range(5), pa.int32()).cast(pa.date32())
    table = pa.table({"x": LINE, "day": days, "gap": [1, None, 1, 1, 1]})
    with pytest.raises(InputError, match=message):
        rnggraph.build(table, 2, columns="x", sample_weight=given)


def test_the_weights_add_up_to_less_than_2_to_the_53():
    graph = rnggraph.build([0, 1], 2, sample_weight=[2**53 - 2, 1])
    assert graph.hierarchy(2).condense(2).size[0] == 2**53 - 1
    for weights in ([2**53 - 1, 1], [2**63, 2**63], [1e308, 1e308]):
        with pytest.raises(LimitError, match="adds up to more than"):
            rnggraph.build([0, 1], 2, sample_weight=weights)
