"""The rows of an updated graph: their ids, attributes and weights, and what is refused."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import rnggraph
from rnggraph import InputError

X = np.random.default_rng(0).normal(size=(40, 3))
TABLE = {"id": list("abcde"), "x": [0, 1, 3, 7, 12], "y": [0, 2, 1, 5, 3], "note": list("vwxyz")}
ROW = {"id": ["f"], "x": [2], "y": [9], "note": ["u"]}


def assert_same(g, fresh):
    np.testing.assert_array_equal(g.coordinates, fresh.coordinates)
    np.testing.assert_array_equal(g.edges, fresh.edges)
    np.testing.assert_array_equal(g.weights(g.kmax), fresh.weights(g.kmax))
    np.testing.assert_array_equal(g.labels(3), fresh.labels(3))
    assert (g.kind, g.columns, g.metric_params) == (fresh.kind, fresh.columns, fresh.metric_params)


@pytest.mark.parametrize("kind", ["rng", "rng*", "rng**", "core"])
def test_every_kind_equals_a_fresh_build(kind):
    g = rnggraph.build(X[:30], 4, graph=kind)
    assert_same(g.update(X[30:], range(5)), rnggraph.build(X[5:], 4, graph=kind))
    assert g.n_points == 30


def test_numbers_are_kept_through_saving_pickling_exports_and_questions(tmp_path):
    g = rnggraph.build(X[:30], 4).update(X[30:], [0, 1, 29])
    ids = [*range(2, 29), *range(30, 40)]
    fresh = rnggraph.build({"id": ids, "v": X[ids].tolist()}, 4, id_column="id")
    g.save(tmp_path / "g")
    for copy in (g, rnggraph.load(tmp_path / "g"), pickle.loads(pickle.dumps(g))):
        assert copy.ids.tolist() == ids == list(copy.to_networkx()) == copy.to_igraph().vs["id"]
        assert copy.to_arrow() == fresh.to_arrow()
        assert copy.merge_eps(2, 39).tolist() == fresh.merge_eps(2, 39).tolist()
        assert copy.update(X[:1], 2).ids.tolist() == [*ids[1:], 40]
        with pytest.raises(KeyError, match="no point has the id 29"):
            copy.merge_eps(2, 29)


def test_columns_are_matched_by_name_and_a_row_can_be_replaced(tmp_path):
    (tmp_path / "new.csv").write_text("Note,Y,ID,x\n1.50,4,b,4\n2,8,007,1\n")
    g = rnggraph.build(TABLE, 2, id_column="id").update(tmp_path / "new.csv", "b")
    assert g.ids.tolist() == ["a", "c", "d", "e", "b", "007"]
    assert g.coordinates[-2:].tolist() == [[4, 4], [1, 8]]
    assert g.attributes.to_pydict() == {"note": [*"vxyz", "1.50", "2"]}


def test_ids_may_be_a_pandas_index_or_a_column_of_an_array():
    frame = pd.DataFrame(X, columns=list("abc")).rename_axis("key")
    assert rnggraph.build(frame[:9], 2, id_column="key").update(frame[20:21]).ids[-1] == 20
    rows = np.column_stack([X, np.arange(40) * 2])
    assert rnggraph.build(rows[:9], 2, id_column=3).update(rows[20:21]).ids[-1] == 40


@pytest.mark.parametrize(
    ("new", "expected"), [([0.5], [1, 2, 0.5]), ([None], [1, 2, None]), (["7"], [1, 2, 7])]
)
def test_an_attribute_takes_a_type_that_holds_all_its_values(new, expected):
    g = rnggraph.build({"x": [0, 1], "a": [1, 2]}, 2, columns="x").update({"x": [5], "a": new})
    assert g.attributes["a"].to_pylist() == expected


@pytest.mark.parametrize(("new", "text"), [("a", "a"), (date(2020, 1, 2), "2020-01-02")])
def test_an_attribute_that_becomes_text_gets_a_warning(new, text):
    g = rnggraph.build({"x": [0, 1], "a": [1, 2]}, 2, columns="x")
    with pytest.warns(rnggraph.DataWarning, match="column 'a' of add .* is now text"):
        g = g.update(pa.table({"x": [5], "a": [new]}))
    assert g.attributes["a"].to_pylist() == ["1", "2", text]


def test_dates_from_a_text_file_stay_dates(tmp_path):
    days = [date(2020, 1, day) for day in (1, 2, 3)]
    (tmp_path / "new.csv").write_text("x,day\n5,2020-01-03\n")
    g = rnggraph.build(pa.table({"x": [0, 1], "day": days[:2]}), 2, columns="x")
    g = g.update(tmp_path / "new.csv")
    assert g.attributes["day"].to_pylist() == days


@pytest.mark.parametrize("name", ["new.csv", "new.jsonl"])
def test_an_empty_file_is_refused_as_empty(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"add \(--add\) is empty"):
        rnggraph.build(X, 2).update(tmp_path / name)


def test_no_change_gives_the_same_graph():
    g = rnggraph.build(TABLE, 2, id_column="id")
    assert_same(g.update(), g)
    assert_same(g.update(pa.table(TABLE).slice(0, 0), []), g)


def test_weights_join_and_rows_without_them_count_once():
    g = rnggraph.build(X[:38], 4).update(X[38:], sample_weight=[3, 0])
    assert_same(g, rnggraph.build(X, 4, sample_weight=[1] * 38 + [3, 0]))
    with pytest.raises(InputError, match="new rows need them too"):
        g.update(X[:1])
    g = rnggraph.build({"x": [0, 1, 5], "w": [1, 2, 3]}, 2, sample_weight="w")
    assert g.update({"x": [7], "w": [4]}, 0, sample_weight="w").sample_weight.tolist() == [2, 3, 4]


def test_what_was_fitted_stays_as_fitted():
    g = rnggraph.build(X[:30], 4, scale="robust")
    after = g.update(X[30:])
    assert after.scaling == g.scaling
    assert np.array_equal(after.weights(4), rnggraph.build(g.scaling.apply(X), 4).weights(4))
    for metric in ("mahalanobis", "seuclidean", "gower"):
        g = rnggraph.build(X[:30], 4, metric)
        assert_same(g.update(X[30:]), rnggraph.build(X, 4, metric, metric_params=g.metric_params))


def test_gower_learns_new_words_and_forgets_unused_ones():
    g = rnggraph.build({"x": [0, 1, 4, 2], "kind": list("bbdz")}, 2, "gower")
    after = g.update({"kind": list("acd"), "x": [1, 2, 3]}, 3)
    fresh = rnggraph.build({"x": [0, 1, 4, 1, 2, 3], "kind": list("bbdacd")}, 2, "gower")
    np.testing.assert_array_equal(after.coordinates, fresh.coordinates)
    np.testing.assert_array_equal(after.weights(2), fresh.weights(2))
    assert after.metric_params["categories"] == {"kind": list("abcd")}


def test_sparse_rows_join():
    rows = scipy.sparse.random(40, 2000, 0.01, "csr", random_state=0)
    g = rnggraph.build(rows[:30], 3, "cosine")
    for new in (rows[30:], rows[30:].toarray()):
        assert_same(g.update(new, [0]), rnggraph.build(rows[1:], 3, "cosine"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"remove": ["a", "q"]}, "no point has the id 'q'"),
        ({"remove": ["b", "a", "b"]}, "the id 'b' is repeated in remove"),
        ({"remove": list("abcd")}, "at least 2 usable rows"),
        ({"remove": list("abcde")}, "at least 2"),
        ({"add": ROW | {"id": ["c"]}}, "already has the id 'c'"),
        ({"add": {name: 2 * cells for name, cells in ROW.items()}}, "the id 'f' is repeated"),
        ({"add": ROW | {"z": [1]}}, r"has the other column\(s\) 'z'"),
        ({"add": {"x": [1], "note": ["u"]}}, r"lacks the column\(s\) 'y', 'id'"),
        ({"sample_weight": [1]}, "give those rows as add"),
    ],
)
def test_a_bad_request_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rnggraph.build(TABLE, 2, id_column="id").update(**arguments)


def test_other_widths_and_types_of_id_are_refused():
    with pytest.raises(InputError, match="add has 2 coordinate column"):
        rnggraph.build(X, 2).update(X[:, :2])
    g = rnggraph.build({"id": [5, 6], "x": [0, 1]}, 2, id_column="id")
    assert g.update({"id": ["7"], "x": [2]}).ids.tolist() == [5, 6, 7]
    with pytest.raises(InputError, match="add has the id '07'"):
        g.update({"id": ["07"], "x": [2]})


def test_a_graph_that_cannot_give_exact_distances_refuses(tmp_path):
    with pytest.raises(InputError, match="does not keep the matrix"):
        rnggraph.build(1 - np.eye(3), 2, "precomputed").update(remove=0)
    with pytest.raises(InputError, match="approximate graph cannot be updated"):
        rnggraph.build(X[:2], 2, neighbors=([[1], [0]], None)).update(X[2:])
    g = rnggraph.build(X[:9], 2, lambda a, b: np.abs(a - b).sum())
    assert g.update(X[9:12]).n_points == 12
    g.save(tmp_path / "g")
    with pytest.raises(InputError, match="an update needs the metric's function"):
        rnggraph.load(tmp_path / "g").update(remove=0)
