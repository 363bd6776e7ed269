import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.query import id_index


def line(ids):
    return rnggraph.build(pa.table({"id": ids, "x": np.arange(len(ids)) ** 2}), 1, id_column="id")


@pytest.mark.parametrize("ids", [[30, 10, 20], ["30", "10", "20"]])
@pytest.mark.parametrize("given", [[10, 20], ["10", "20"]])
@pytest.mark.parametrize(
    "container", [list, tuple, iter, np.array, pd.Series, pa.array, lambda x: pa.chunked_array([x])]
)
def test_ids_come_in_any_container(ids, given, container):
    assert line(ids).merge_eps(30, container(given), 1).tolist() == [1, 3]


@pytest.mark.parametrize("given", [np.int8(1), np.uint64(1), 1.0, np.str_("1"), pa.scalar(1)])
def test_an_id_is_any_kind_of_scalar(given):
    assert line([0, 1, 2]).cluster_of(given, 1, 0).tolist() == [1]


@pytest.mark.parametrize("given", [True, 1.5, float("nan"), b"1", [[1], [1, 2]], 2**64, "+1", 3])
def test_nothing_is_rounded_or_wrapped_to_an_id(given):
    with pytest.raises(rnggraph.InputError):
        line([0, 1, 2]).merge_eps(given, 0)


@pytest.mark.parametrize(
    ("unknown", "message"),
    [
        ("Site-0042", "nearest: 'site-0042'"),
        ("stie-0042", "nearest: 'site-0042'"),
        ("SITE-0042 (old)", "nearest: 'site-0042'"),
        (17, "nearest: '0017'"),
        ("zebra", "none is like it"),
        (["x", "y", "y"], "nor 1 more"),
    ],
)
def test_an_unknown_text_among_many_gets_the_nearest(unknown, message):
    graph = line(["0017", *(f"site-{number:04}" for number in range(6000))])
    with pytest.raises(KeyError, match=message):
        graph.merge_eps(unknown, "0017")


def test_an_unknown_integer_among_many_gets_the_nearest():
    with pytest.raises(KeyError, match=r"nearest: 100, 110, 90$"):
        line(np.arange(6000)[::-1] * 10).companions(103, 1)


def test_texts_with_equal_hashes_are_told_apart(monkeypatch):
    monkeypatch.setattr(id_index, "hashes", lambda texts: np.diff(texts.starts) // 2)
    index = id_index.IdIndex(np.array(["a", "b", "cc"], object))
    assert index.rows(np.array(["b", "a", "z", "cc", "c"], object)).tolist() == [1, 0, -1, 2, -1]


def test_any_text_is_found_as_a_dict_would_find_it():
    odd = ["a", "a\0", "\0a", "\0", "", "é", "e\u0301", "\ud800", "\udc80", "?", "𝄞" * 50]
    ids = odd[::2] + [f"id {number}" for number in range(100)]
    rows = {id_: row for row, id_ in enumerate(ids)}
    index = id_index.IdIndex(np.array(ids, object))
    for wanted in (odd + ids, ids[::-1][:100], []):
        found = index.rows(np.array(wanted, object))
        assert found.tolist() == [rows.get(id_, -1) for id_ in wanted]
