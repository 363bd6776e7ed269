import datetime as dt
import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import rnggraph
from rnggraph.analysis import columns
from rnggraph.api import description
from tests.twins import description as twin

LINE = [0, 1, 2, 10, 11, 12]
HALVES = [0, 0, 0, 1, 1, 1]


def summaries(cells, labels=HALVES):
    g = rnggraph.build(pa.table({"x": LINE, "c": cells}), kmax=2, columns="x")
    return {k: v for k, v in g.describe(labels).to_pydict().items() if k.startswith("c_")}


@pytest.mark.parametrize("weighted", [False, True])
def test_the_table_agrees_with_the_definitions(weighted, monkeypatch, tmp_path):
    monkeypatch.setattr(columns, "_BLOCK_ROWS", 37)
    random, n = np.random.default_rng(0), 200
    labels = random.choice([-1, 3, 7, 40], n)
    words = np.array(
        ["Été", "мир", "हिन्दी", "a", "the", "東京都", "ラーメン", "猫", "gpu2", "x-ray"]
    )
    chances = {label: random.dirichlet(np.full(len(words), 0.3)) for label in (-1, 3, 7, 40)}
    texts = [
        "".join(
            w + random.choice(["", " ", "。", ", "]) for w in random.choice(words, 5, p=chances[c])
        )
        for c in labels
    ]
    texts[5] = None
    X, weight = random.normal(size=(n, 2)) * [1, 50], random.integers(0, 4, n) if weighted else None
    number = np.where(random.random(n) < 0.2, np.nan, random.normal(size=n))
    kinds = random.choice(list("abcde"), n)
    ids = np.array([f"p{row}" for row in range(n)])
    data = pa.table({"id": ids, "x": X[:, 0], "y": X[:, 1], "v": number, "k": kinds, "t": texts})
    rnggraph.build(
        data, 4, columns=["x", "y"], id_column="id", sample_weight=weight, scale="standard"
    ).save(tmp_path / "g")
    g = rnggraph.load(tmp_path / "g")
    table = g.describe(labels, mpts=3, min_cluster_size=4).to_pylist()

    rows = np.arange(n).repeat(weight if weighted else 1)
    exemplars = g.exemplars(labels, mpts=3, min_cluster_size=4)
    assert [row["cluster"] for row in table] == [3, 7, 40]
    for row, peaks in zip(table, exemplars, strict=True):
        own = rows[labels[rows] == row["cluster"]]
        scaled = X[own] / X[rows].std(axis=0)
        assert row["size"] == len(own)
        assert row["medoid"] == ids[own[cdist(scaled, scaled).sum(axis=1).argmin()]]
        assert row["exemplars"] == peaks[:5].tolist()
        assert row["v_mean"] == pytest.approx(np.nanmean(number[own]))
        assert row["v_overall"] == pytest.approx(np.nanmean(number[rows]))
        for name, terms, most in [
            ("k_values", [{kinds[r]} for r in rows], 3),
            ("t_words", [twin.words(texts[r]) for r in rows], 5),
        ]:
            best = twin.ranked(terms, labels[rows], row["cluster"], name == "t_words")[:most]
            expected = ", ".join(f"{term} {p:.0%} (all {q:.0%})" for term, p, q in best)
            assert re.sub("<1%", "1%", row[name]) == expected


DAYS = [dt.date(2020, 1, day) for day in (1, 2, 6, 9, 9, 9)]
MEAN_DAYS = {"c_mean": [dt.date(2020, 1, 3), DAYS[3]], "c_overall": [DAYS[2]] * 2}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([1, None, 2, None, None, None], {"c_mean": [1.5, None], "c_overall": [1.5, 1.5]}),
        ([np.inf, 0, 0, 1, 1, 1], {"c_mean": [np.inf, 1], "c_overall": [np.inf] * 2}),
        (pa.nulls(6, pa.float32()), {"c_mean": [None] * 2, "c_overall": [None] * 2}),
        ([True, None, False, True, False, None], {"c_mean": [0.5] * 2, "c_overall": [0.5] * 2}),
        ([Decimal(x) for x in LINE], {"c_mean": [1, 11], "c_overall": [6, 6]}),
        (DAYS, MEAN_DAYS),
        (pa.array(DAYS, pa.date64()), MEAN_DAYS),
        (list(map(str, DAYS)), MEAN_DAYS),
        (
            [dt.timedelta(x) for x in LINE],
            {"c_mean": [dt.timedelta(1), dt.timedelta(11)], "c_overall": [dt.timedelta(6)] * 2},
        ),
        (
            pa.array(["a", "a", " ", None, "", None]).dictionary_encode(),
            {"c_values": ["a 67% (all 33%)", None]},
        ),
        (
            [["a", "a"], ["a", None], None, [], ["b"], []],
            {"c_values": ["a 67% (all 33%)", "b 33% (all 17%)"]},
        ),
        ([[7]] * 6, {"c_values": ["7 100% (all 100%)"] * 2}),
        ([f"user-{row}0" for row in range(6)], {"c_words": [None, None]}),
        (["น้ำ", "น้ำ!", "ก", "ข", "ค", "ง"], {"c_words": ["น้ำ 67% (all 33%)", None]}),
        ([""] * 6, {"c_words": [None, None]}),
        ([[0.5]] * 6, {}),
        ([{"a": 1}] * 6, {}),
        ([b"\xff"] * 6, {}),
        ([None] * 6, {}),
    ],
)
def test_each_kind_of_column(cells, expected):
    assert summaries(cells) == expected
    assert summaries(cells, [-1] * 6) == {name: [] for name in expected}


def test_the_mean_of_close_times_keeps_their_nanoseconds():
    times = pa.array([1_700_000_000_123_456_789 + x for x in LINE], pa.timestamp("ns", "UTC"))
    g = rnggraph.build(pa.table({"x": LINE, "c": times}), kmax=2, columns="x")
    assert g.describe(HALVES)["c_mean"].chunk(0) == times.take([1, 4])


def test_no_name_of_the_users_collides_with_another():
    names = ["size", "cluster", "medoid", "size_mean"]
    g = rnggraph.build(pa.table({"x": LINE} | dict.fromkeys(names, LINE)), kmax=2, columns="x")
    table = g.describe(HALVES)
    assert len(set(table.column_names)) == 12
    assert table["size"].to_pylist() == [3, 3]
    assert g.describe(HALVES, columns="x")["x_mean"].to_pylist() == [1, 11]


def test_a_matrix_gives_exemplars_but_no_medoid():
    g = rnggraph.build(np.abs(np.subtract.outer(LINE, LINE)), kmax=2, metric="precomputed")
    assert g.describe(HALVES, min_cluster_size=3).to_pylist()[1] == {
        "cluster": 1,
        "size": 3,
        "medoid": None,
        "exemplars": [3, 4, 5],
    }


def test_the_medoid_is_under_the_graphs_own_metric():
    X = np.random.default_rng(1).random((30, 5))
    g = rnggraph.build(X, kmax=2, metric="canberra", graph="core")
    assert g.describe([0] * 30)["medoid"][0].as_py() == cdist(X, X, "canberra").sum(1).argmin()


def test_sparse_features_give_a_medoid():
    X = np.random.default_rng(1).random((30, 20)).round() * np.arange(20)
    g = rnggraph.build(sparse.csr_array(X), kmax=2, metric="cosine", graph="core")
    assert g.describe([0] * 30)["medoid"][0].as_py() == cdist(X, X, "cosine").sum(1).argmin()


def test_slow_medoids_are_announced_and_a_sample_avoids_them(monkeypatch):
    monkeypatch.setattr(description, "_SLOW_MEDOIDS", 10_000)
    g, labels = (
        rnggraph.build(np.random.default_rng(0).normal(size=(200, 8)), 2),
        np.arange(200) % 2,
    )
    with pytest.warns(rnggraph.DataWarning, match="100 rows.*sample_size"):
        g.describe(labels)
    table = g.describe(labels, sample_size=10)
    assert labels[table["medoid"].to_pylist()].tolist() == [0, 1]
    assert table["size"].to_pylist() == [100, 100]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": [0]}, "labels has the shape"),
        ({"columns": ["z"]}, "no column 'z'"),
        ({"columns": "c"}, "'c' holds binary"),
        ({"sample_size": 0}, "sample_size is 0"),
        ({"mpts": 3}, "mpts is 3"),
    ],
)
def test_mistakes_are_named(arguments, message):
    g = rnggraph.build(pa.table({"x": LINE, "c": [b""] * 6}), kmax=2)
    with pytest.raises(rnggraph.InputError, match=message):
        g.describe(**{"labels": HALVES} | arguments)


def test_gower_coordinates_are_summarised_by_default():
    people = {
        "age": [23, 25, 27, 61, 64, 67, 40],
        "town": ["Leeds", "Leeds", "York", "Bath", "Bath", "Bath", "Bath"],
        "tariff": [7, 7, 7, 2, 2, 9, None],
        "spent": [1, 2, 3, 4, 5, 6, 7],
    }
    with pytest.warns(rnggraph.DataWarning, match="missing"):
        g = rnggraph.build(
            people,
            kmax=2,
            metric="gower",
            metric_params={"categorical": ["tariff"]},
            columns=["age", "town", "tariff"],
        )
    row = g.describe([0, 0, 0, 1, 1, 1, -1]).to_pylist()[1]
    assert (row["age_mean"], row["spent_mean"]) == (64, 5)
    assert row["town_values"] == "Bath 100% (all 57%)"
    assert row["tariff_values"] == "2 67% (all 29%), 9 33% (all 14%)"


def test_an_estimator_is_not_labels():
    model = rnggraph.MultiHDBSCAN(2).fit([[0], [1], [5], [6]])
    with pytest.raises(rnggraph.InputError, match="give its labels_"):
        model.graph_.describe(model)
