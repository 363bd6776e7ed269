import math

import networkx as nx
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.errors import DataWarning, InputError

# Row 3 is a copy of row 0, and row 2 is missing.
TOWNS = pa.table(
    {
        "code": ["0E0", "7", "gone", "twin", "far"],
        "name": ["Ayr", "Bath", "Cork", "Deal", None],
        "x": [0.0, 1.0, None, 0.0, 4.0],
    }
)
EDGES = {
    ("0E0", "7"): {"distance": 1, "mrd_1": 1, "mrd_2": 1},
    ("0E0", "twin"): {"distance": 0, "mrd_1": 0, "mrd_2": 0},
    ("7", "far"): {"distance": 3, "mrd_1": 3, "mrd_2": 3},
}


def towns(kmax=2, id_column="code"):
    with pytest.warns(DataWarning):
        return rnggraph.build(TOWNS, kmax, columns=["x"], id_column=id_column)


def test_igraph_has_every_row_and_every_edge_in_order():
    exported = towns().to_igraph()
    ids = exported.vs["id"]
    assert ids == exported.vs["name"] == TOWNS["code"].to_pylist()
    assert exported.vs["input_name"] == TOWNS["name"].to_pylist()
    assert exported.vs["core_2"] == [0, 1, math.inf, 0, 3]
    assert exported.vs.find("gone").degree() == 0
    edges = [((ids[e.source], ids[e.target]), e.attributes()) for e in exported.es]
    assert edges == list(EDGES.items())
    assert not exported.is_directed()
    assert (exported["kmax"], exported["metric"]) == (2, "euclidean")


def test_igraph_leaves_name_to_the_user_when_ids_are_numbers():
    exported = towns(id_column=None).to_igraph()
    assert exported.vs["id"] == [0, 1, 2, 3, 4]
    assert exported.vs["name"] == TOWNS["name"].to_pylist()


def test_networkx_nodes_are_the_ids():
    exported = towns().to_networkx()
    assert list(exported) == TOWNS["code"].to_pylist()
    assert exported.nodes["7"] == {"id": "7", "name": "Bath", "x": 1, "core_1": 0, "core_2": 1}
    assert "name" not in exported.nodes["far"]
    assert list(nx.isolates(exported)) == ["gone"]
    assert {(a, b): values for a, b, values in exported.edges(data=True)} == EDGES
    assert exported.graph == {"kmax": 2, "metric": "euclidean"}


@pytest.mark.parametrize("mpts", [4, [4]])
def test_only_the_chosen_mpts_are_exported(mpts):
    g = towns(kmax=4)
    as_igraph, as_networkx = g.to_igraph(mpts), g.to_networkx(mpts)
    expected = {"distance": 0, "mrd_4": 4}
    assert as_igraph.es[as_igraph.get_eid("0E0", "twin")].attributes() == expected
    assert as_networkx.edges["0E0", "twin"] == expected
    for names in (as_igraph.vs.attributes(), as_networkx.nodes["7"]):
        assert [name for name in names if name.startswith("core")] == ["core_4"]


@pytest.mark.parametrize("export", ["to_igraph", "to_networkx"])
def test_an_mpts_past_kmax_is_refused(export):
    with pytest.raises(InputError, match="kmax 2"):
        getattr(towns(), export)([1, 3])


def test_networkx_can_write_the_export_despite_empty_cells(tmp_path):
    path = str(tmp_path / "towns.graphml")
    nx.write_graphml(towns().to_networkx(), path)
    assert {(a, b): values for a, b, values in nx.read_graphml(path).edges(data=True)} == EDGES
