import datetime as dt
import math

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.io.export import graphml

AWKWARD = ["0E0", "<b>&amp;\"'</b>", "tab\tline\r\nend ", "東 ]]> 🛫"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph.graphml"


def graph_of(ids, **attributes):
    table = pa.table({"id": ids, "x": np.arange(len(ids)) ** 2.0} | attributes)
    return rnggraph.build(table, kmax=2, columns=["x"], id_column="id")


def test_both_libraries_read_back_every_value_across_batches(path, monkeypatch):
    monkeypatch.setattr(graphml, "_BATCH_CELLS", 50)
    graph = rnggraph.build(np.random.default_rng(0).normal(size=(60, 2)) * 1e-7, kmax=4)
    graph.to_graphml(path, mpts=[2, 4])

    read = igraph.Graph.Read_GraphML(str(path))
    assert (read.is_directed(), read["kmax"], read["metric"]) == (False, 4, "euclidean")
    assert np.array_equal(read.get_edgelist(), graph.edges)
    assert sorted(read.es.attributes()) == ["distance", "mrd_2", "mrd_4"]
    assert read.es["mrd_4"] == graph.weights(4).tolist()
    assert read.vs["core_2"] == graph.core_distances(2).tolist()
    assert read.vs["label"] == [str(row) for row in range(60)]

    read, expected = nx.read_graphml(path, node_type=int), graph.to_networkx([2, 4])
    assert nx.to_dict_of_dicts(read) == nx.to_dict_of_dicts(expected)
    assert [x for _, x in read.nodes(data="x1")] == graph.coordinates[:, 1].tolist()


def test_text_stays_text_in_ids_cells_and_names(path):
    graph_of(AWKWARD, **{AWKWARD[1]: AWKWARD[::-1]}).to_graphml(path)
    read = nx.read_graphml(path)
    assert list(read.nodes(data=AWKWARD[1])) == list(zip(AWKWARD, AWKWARD[::-1], strict=True))
    assert read.has_edge(AWKWARD[1], AWKWARD[2])
    assert igraph.Graph.Read_GraphML(str(path)).vs["label"] == AWKWARD


def test_columns_keep_their_types_and_a_null_has_no_value(path):
    columns = {
        "count": [2**62 + 1, None],
        "huge": pa.array([2**64 - 1, None], pa.uint64()),
        "open": [False, None],
        "depth": pa.array([-math.inf, math.nan], pa.float32()),
        "day": [dt.date(2020, 2, 29), None],
        "tags": [["a"], None],
        "kind": pa.array(["inf", None]).dictionary_encode(),
        "nothing": [None, None],
    }
    graph_of(["a", "b"], **columns).to_graphml(path, mpts=[])
    nodes = nx.read_graphml(path).nodes
    assert nodes["b"] == {"label": "b", "x": 1}
    assert nodes["a"]["open"] is False
    assert [nodes["a"].get(name) for name in columns] == [
        *(2**62 + 1, str(2**64 - 1), False, -math.inf, "2020-02-29", '["a"]', "inf", None)
    ]
    assert igraph.Graph.Read_GraphML(str(path)).vs["depth"][0] == -math.inf


def test_a_missing_row_is_a_lone_node_whose_infinity_java_can_read(path):
    with pytest.warns(rnggraph.DataWarning):
        graph = rnggraph.build([[0.0], [math.nan], [1.0]], kmax=1)
    graph.to_graphml(path)
    assert ">Infinity<" in path.read_text()
    assert nx.read_graphml(path).nodes["1"] == {"label": "1", "core_1": math.inf}
    read = igraph.Graph.Read_GraphML(str(path))
    assert (read.degree(), read.vs["core_1"]) == ([1, 0, 1], [0, math.inf, 0])


def test_gephi_is_not_given_a_column_that_it_would_take_for_appearance(path):
    words = ["red", "blue"]
    graph_of([1, 2], label=words, Size=words, Y=words, weight=words).to_graphml(path, mpts=[])
    names = ["label", "input_label", "input_Size", "input_Y", "weight", "x"]
    assert list(nx.read_graphml(path).nodes["1"]) == names


def test_what_xml_cannot_hold_is_escaped_with_one_warning(path):
    graph = graph_of(["a\x1b", "b"], **{"no\x01te": ["\x00\uffff", None]})
    with pytest.warns(rnggraph.DataWarning, match="2 other cells") as caught:
        graph.to_graphml(path)
    assert len(caught) == 1
    assert nx.read_graphml(path).nodes[r"a\x1b"][r"no\x01te"] == r"\x00\uffff"
    assert igraph.Graph.Read_GraphML(str(path)).vs["label"] == [r"a\x1b", "b"]


def test_ids_that_would_become_one_are_refused_and_the_old_file_stays(path):
    path.write_text("old")
    with pytest.raises(rnggraph.InputError, match="export Parquet"):
        graph_of(["a\x1b", r"a\x1b"]).to_graphml(path)
    assert path.read_text() == "old"


def test_a_failure_half_way_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def fail(_table):
        raise MemoryError

    path.write_text("old")
    monkeypatch.setattr(graphml, "_batches", fail)
    with pytest.raises(MemoryError):
        graph_of([1, 2]).to_graphml(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_name_that_promises_compression_is_refused(tmp_path):
    with pytest.raises(rnggraph.InputError, match=r"end it in \.graphml"):
        graph_of(AWKWARD).to_graphml(tmp_path / "graph.graphml.gz")
    assert not any(tmp_path.iterdir())
