import pyarrow as pa
import pytest

import rnggraph
from rnggraph.errors import InputError
from tests.io.export.engine_contract import EngineContract


class TestEngines(EngineContract):
    @pytest.fixture(params=["native", "igraph", "networkx"])
    def engine(self, request):
        return lambda graph, mpts: graph.hierarchy(mpts, engine=request.param)


@pytest.mark.parametrize("engine", ["igraph", "networkx"])
@pytest.mark.parametrize("ids", [["c", "b", "a"], [2, 0, 1]])
def test_the_tree_is_in_row_positions_whatever_the_ids(engine, ids):
    g = rnggraph.build(pa.table({"key": ids, "x": [0.0, 5.0, 1.0]}), 2, id_column="key")
    tree = g.hierarchy(1, engine=engine).mst
    assert [({a, b}, weight) for a, b, weight in tree] == [({0, 2}, 1), ({1, 2}, 4)]


def test_an_unknown_engine_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'scipy'.*igraph"):
        rnggraph.build([[0.0], [1.0]], 1).hierarchy(1, engine="scipy")
