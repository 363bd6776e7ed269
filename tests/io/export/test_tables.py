import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.io.export.tables import edge_table, free_names, point_table


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["city", "id"], ["city", "input_id"]),
        (["id", "input_id"], ["input_input_id", "input_id"]),
        (["a", "a", "a"], ["a", "input_a", "input_input_a"]),
    ],
)
def test_only_a_clashing_name_changes(names, expected):
    assert free_names(names, {"id"}) == expected


def test_a_column_has_one_name_whichever_mpts_are_exported():
    table = pa.table({"id": ["p", "q"], "label": [7, 8], "core_2": [0.0, 3.0]})
    g = rnggraph.build(table, 2, columns=["core_2"])
    theirs = {"input_id": ["p", "q"], "input_label": [7, 8], "input_core_2": [0, 3]}
    assert point_table(g, [1], ["label"]).to_pydict() == {"id": [0, 1], **theirs, "core_1": [0, 0]}
    assert point_table(g, [2], ["label"]).to_pydict() == {"id": [0, 1], **theirs, "core_2": [3, 3]}


@pytest.mark.parametrize(
    ("width", "metric", "kept"),
    [(32, "euclidean", 32), (33, "euclidean", 0), (3, "precomputed", 0)],
)
def test_embeddings_and_matrices_are_left_out(width, metric, kept):
    g = rnggraph.build(1 - np.eye(width), 2, metric)
    assert point_table(g, []).column_names == ["id", *(f"x{i}" for i in range(kept))]


def test_an_mpts_given_twice_is_one_column():
    g = rnggraph.build([[0.0], [1.0]], 2)
    assert edge_table(g, [2, 1, 2]).column_names == ["distance", "mrd_2", "mrd_1"]
