import csv
import json
import re
from pathlib import Path

import pyarrow as pa
import pytest

import rnggraph
from rnggraph.query.questions import Questions

# Two groups on a line, 8 apart, and a missing row.
PLACES = {"007": 0, "7": 1, "-north": 2, "=sum": 10, "東京": 11, "a,\x1b": 12, "lost": None}


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")
    line = pa.table({"id": list(PLACES), "x": list(PLACES.values())})
    with pytest.warns(rnggraph.DataWarning):
        rnggraph.build(line, kmax=3, id_column="id").save(folder / "line")
    globe = pa.table({"id": [7, -5, 0], "lat": [0, 0, 0], "lon": [0, 2, 40]})
    rnggraph.build(globe, kmax=3, metric="haversine", id_column="id").save(folder / "globe")
    return folder


@pytest.fixture
def query(graphs, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words, graph="line": command("query", graphs / graph, *words.split())


def rows(outcome):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    assert (outcome.status, outcome.err) == (0, "")
    return [tuple(row.values()) for row in json.loads(outcome.out, parse_constant=refuse)]


def as_text(cell, yes, no):
    if isinstance(cell, bool):
        return yes if cell else no
    return "inf" if cell == "Infinity" else str(cell)


ANSWERS = {
    "same-cluster 007 =sum --mpts 2 --eps 8": [("007", "=sum", True)],
    "same-cluster --mpts 2 --eps 7.9 007 =sum": [("007", "=sum", False)],
    "merge-eps 007 7": [("007", "7", 1, 1), ("007", "7", 2, 1), ("007", "7", 3, 2)],
    "merge-eps 7 lost --mpts 2": [("7", "lost", 2, "Infinity")],
    "merge-eps --mpts 3 -- -north 7": [("-north", "7", 3, 2)],
    "together-eps --mpts 3,1 -- 007 7 -north": [(3, 2), (1, 1)],
    "cluster-of 007 --mpts 3 --eps 1": [],
    "cluster-of 7 --mpts 3 --eps 1": [("7",)],
    "companions 7 --eps 1": [("007", 2), ("-north", 2)],
    "co-membership 7 --min-cluster-size 3": [("007", 1), ("-north", 1)],
    "clusters --mpts 1 --eps 1": list(zip(PLACES, [0, 0, 0, 1, 1, 1, -1], strict=True)),
    "cluster-counts --eps 1,8 --mpts 2-3 --min-cluster-size 2": [
        *((2, 1, 2), (2, 8, 1), (3, 1, 0), (3, 8, 1))
    ],
}


@pytest.mark.parametrize(("words", "expected"), ANSWERS.items())
def test_each_question_gives_the_answer_worked_by_hand(query, words, expected):
    name, rest = words.split(maxsplit=1)
    for spelling in (name, name.replace("-", "_")):
        assert rows(query(f"{spelling} --format json {rest}")) == expected

    table = query(f"{name} --format table {rest}").out.splitlines()[1:]
    spelled = [
        [as_text(cell, "yes", "no").replace("\x1b", r"\x1b") for cell in row] for row in expected
    ]
    assert [line.split() for line in table] == (spelled or [["(none)"]])

    lines = query(f"{name} --format csv --no-formula-guard {rest}").out.splitlines()[1:]
    assert list(csv.reader(lines)) == [
        [as_text(x, "true", "false") for x in row] for row in expected
    ]


def test_a_path_crosses_the_gap_between_the_groups(query):
    ids, weights = zip(*rows(query("path 7 東京 --mpts 1 --format json")), strict=True)
    assert ids == ("7", "-north", "=sum", "東京")
    assert weights == (0, 1, 8, 1)


def test_every_question_is_a_command_whose_flags_are_in_the_manual(query, request):
    manual = (request.config.rootpath / "docs" / "command-line.md").read_text(encoding="utf-8")
    names = [name for name, member in vars(Questions).items() if callable(member)]
    names = [name.replace("_", "-") for name in names if not name.startswith("_")]
    assert len(names) == 9
    for name in names:
        status, out, _ = query(f"{name} --help")
        assert status == 0
        assert f"| `{name} " in manual
        flags = set(re.findall(r"--[a-z][a-z-]+", out))
        assert "--format" in flags
        assert flags <= set(re.findall(r"--[a-z][a-z-]+", manual))


def test_the_table_has_units_and_an_eps_that_can_be_copied(query):
    assert query("merge-eps 007 -5 --mpts 1,3", "globe").out.splitlines() == [
        "a   b  mpts  eps (km)",
        "7  -5     1   222.391",  # 222.39016 rounded up.
        "7  -5     3  4447.81",
    ]
    assert query("same-cluster 7 -5 --mpts 1 --eps 222.391", "globe").out.endswith("yes\n")
    assert query("same-cluster 7 -5 --mpts 1 --eps 222.390", "globe").out.endswith("no\n")


def test_the_table_aligns_wide_letters_and_spells_out_controls(query):
    lines = query("clusters --mpts 1 --eps 1").out.splitlines()
    assert lines[4:7] == ["=sum          1", "東京          1", r"a,\x1b        1"]


def test_csv_guards_formulas_unless_asked(query):
    words = "merge-eps =sum lost --mpts 1 --format csv"
    _, out, err = query(words)
    assert out == "a,b,mpts,eps\n'=sum,lost,1,inf\n"
    assert "apostrophe" in err
    assert query(f"{words} --no-formula-guard") == (0, "a,b,mpts,eps\n=sum,lost,1,inf\n", "")


@pytest.mark.parametrize(
    "content",
    [
        b'007,7\n"a,\x1b",007\n',
        "\ufeffSource\tTarget\tnote\r\n007\t7\tx\r\n\r\na,\x1b\t007\r\n".encode(),
        'a;b\n007; 7\n"a,\x1b";007'.encode("utf-16"),
        b"007  7\na,\x1b 007\n",
    ],
)
def test_a_file_of_pairs_is_answered_in_order(query, content):
    Path("pairs").write_bytes(content)
    assert rows(query("merge-eps --pairs pairs --mpts 1,3 --format json")) == [
        *(("007", "7", 1, 1), ("007", "7", 3, 2), ("a,\x1b", "007", 1, 8), ("a,\x1b", "007", 3, 8))
    ]
    same = rows(query("same-cluster --pairs pairs --mpts 1 --eps 1 --format json"))
    assert same == [("007", "7", True), ("a,\x1b", "007", False)]


@pytest.mark.parametrize("note", [b"caf\xe9", b"\x81", b"\0"])
def test_a_doubt_about_the_encoding_of_pairs_names_no_flag_that_is_not_there(query, note):
    Path("pairs").write_bytes(b"007,7," + note)
    err = query("merge-eps --pairs pairs").err
    assert "save the file as UTF-8" in err
    assert "--encoding" not in err


def test_a_first_line_is_never_dropped_in_silence(query):
    Path("pairs").write_text("from,to\n7,-5\n")
    _, out, err = query("same-cluster --pairs pairs --mpts 1 --eps 300 --format csv", "globe")
    assert out == "a,b,same_cluster\n7,-5,true\n"
    assert "took 'from', 'to' for a header" in err


@pytest.mark.parametrize("graph", ["line", "globe"])
@pytest.mark.parametrize("words", ["merge-eps", "same-cluster --mpts 1 --eps 1"])
def test_no_pairs_is_no_rows(query, graph, words):
    Path("pairs").touch()
    assert rows(query(f"{words} --pairs pairs --format json", graph)) == []


@pytest.mark.parametrize(
    ("words", "graph", "status", "cause"),
    [
        ("merge-eps 7 north", "line", 1, "'-north'"),
        ("merge-eps 7 seven", "globe", 1, "'seven'"),
        ("merge-eps 7 9999999999999999999", "globe", 1, "9999999999999999999"),
        ("together-eps 7 seven", "globe", 1, "'seven'"),
        ("merge-eps 7 007 --mpts 4", "line", 1, "rebuild"),
        ("clusters --mpts 4 --eps 1", "line", 1, "rebuild"),
        ("clusters --mpts 1 --eps nan", "line", 1, "zero or more"),
        ("merge-eps --pairs short", "line", 1, "short: line 2 lacks an id"),
        ("merge-eps --pairs absent", "line", 1, "absent"),
        ("merge-eps 7", "line", 2, "two ids or --pairs"),
        ("merge-eps 7 007 --pairs short", "line", 2, "two ids or --pairs"),
        ("merge-eps 7 -north", "line", 2, "after --"),
        ("companions -north --eps 1", "line", 2, "after --"),
        ("merge-eps 7 007 --mpts 3-1", "line", 2, "'3-1'"),
        ("clusters --mpts 1", "line", 2, "--eps"),
        ("", "line", 2, "QUESTION"),
    ],
)
def test_a_mistake_is_one_line_with_its_remedy(query, words, graph, status, cause):
    Path("short").write_text("007,7\n7\n")
    outcome = query(words, graph)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert cause in outcome.err


def test_pairs_are_piped_in_and_no_unused_library_is_loaded(graphs, query, start):
    query("merge-eps 007 7")  # So that nothing is left to compile.
    Path("pairs").write_text("007,7\n")
    words = ["query", graphs / "line", "merge-eps", "--pairs", "-", "--mpts", 3]
    with Path("pairs").open() as pairs:
        out, log = start("-X", "importtime", "-m", "rnggraph", *words, stdin=pairs).communicate()
    assert out.split()[4:] == [b"007", b"7", b"3", b"2"]
    loaded = {line.rpartition("|")[2].strip() for line in log.decode().splitlines()}
    assert "numba" in loaded
    assert not loaded & {"pandas", "igraph", "networkx", "neo4j", "scipy.linalg"}
