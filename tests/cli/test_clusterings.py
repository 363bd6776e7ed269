import csv
import datetime as dt
import json

import pyarrow as pa
import pytest

import rnggraph


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / "line"
    data = {
        "id": ["a", "=b", "c", "d", "e", "東\x1b", "g", "far"],
        "x": [0, 1, 2, 4, 10, 11, 12, 40],
        "k\x1b": ["=1+1"] * 4 + ["\x1b[2J\n"] * 4,
        "day": [dt.date(2020, 1, 1)] * 8,
    }
    rnggraph.build(pa.table(data), kmax=3, id_column="id").save(path)
    return path


@pytest.fixture
def query(saved, command):
    def run(words):
        question, *flags = words.split()
        return command("query", saved, question, "--min-cluster-size=3", *flags)

    return run


def column(outcome, name):
    return [row[name] for row in json.loads(outcome.out)]


def test_labels_are_those_of_python(query, saved):
    g, outcome = rnggraph.load(saved), query("labels --mpts 2 --format json")
    assert column(outcome, "id") == g.ids.tolist()
    assert column(outcome, "cluster") == [0, 0, 0, 0, 1, 1, 1, -1]
    assert column(outcome, "probability") == g.hierarchy(2).select(3).probabilities.tolist()
    assert column(outcome, "outlier_score") == g.hierarchy(2).outlier_scores(3).tolist()
    assert f"suggested mpts, {g.suggest(3)['mpts'][0]}" in query("labels").err


def test_the_consensus_is_that_of_python(query, saved):
    expected, outcome = rnggraph.load(saved).consensus(3), query("consensus --format json")
    assert column(outcome, "cluster") == expected.labels.tolist()
    assert column(outcome, "confidence") == expected.confidence.tolist()
    assert column(query("describe --consensus --format json"), "day_mean") == ["2020-01-01"] * 2


def test_users_text_stays_text_in_a_description(query):
    shown = query("describe --mpts 2").out
    assert "\x1b" not in shown
    assert "Cluster 1: 3 points\n  medoid     東\\x1b\n" in shown
    assert "  day        mean 2020-01-01 (all 2020-01-01)\n" in shown
    first = next(csv.DictReader(query("describe --mpts 2 --format csv").out.splitlines()))
    assert (first["medoid"], first["k\x1b_values"]) == ("'=b", "'=1+1 100% (all 50%)")
    assert sorted(json.loads(first["exemplars"])) == ["=b", "a", "c"]


@pytest.mark.parametrize(("form", "shown"), [("table", "(none)\n"), ("json", "[\n]\n")])
def test_no_clusters_is_an_answer(query, form, shown):
    assert query(f"describe --mpts 2 --min-cluster-size 9 --format {form}") == (0, shown, "")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("describe --consensus --mpts 2", 2, "--consensus takes no --mpts"),
        ("describe --consensus --method leaf", 2, "--consensus takes no --method"),
        ("labels --mpts 0", 1, "mpts is 0"),
        ("describe --mpts 2 --columns dya", 1, "did you mean 'day'"),
    ],
)
def test_mistakes_are_named(query, words, status, message):
    outcome = query(words)
    assert outcome.status == status
    assert message in outcome.err
