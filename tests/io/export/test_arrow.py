import pyarrow as pa
import pytest

import rnggraph


@pytest.mark.parametrize("ids", [["0E0", "007", "=a", "é"], [2**62, -1, 5, 0]])
def test_each_edge_has_its_ids_its_distance_and_the_chosen_weights(ids):
    graph = rnggraph.build(pa.table({"id": ids, "x": [0.0, 1, 3, 3]}), kmax=3, id_column="id")
    edges = graph.to_arrow([3, 1])
    assert edges.column_names == ["source", "target", "distance", "mrd_3", "mrd_1"]
    assert [tuple(row.values()) for row in edges.to_pylist()] == [
        (ids[0], ids[1], 1, 3, 1),
        (ids[0], ids[2], 3, 3, 3),
        (ids[1], ids[2], 2, 2, 2),
        (ids[2], ids[3], 0, 2, 0),
    ]


def test_row_numbers_stand_for_ids_and_every_mpts_is_the_default():
    edges = rnggraph.build([[0.0], [2.0]], kmax=2).to_arrow()
    assert edges.to_pylist() == [{"source": 0, "target": 1, "distance": 2, "mrd_1": 2, "mrd_2": 2}]
