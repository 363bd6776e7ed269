import csv
import io
import json
import shlex

import numpy as np
import pytest

import rnggraph
from rnggraph.cli.main import main
from tools.neo4j_server.server import free_port

ROWS = [(f"{row:03}", x, row % 2) for row, x in enumerate([*range(6), *range(100, 106), 900])]
BUILD = ["--id", "code", "--kmax", 4]
SECRET = "a-password-that-is-wrong"


def write_points(path):
    path.write_text("code,x,y\n" + "".join("{},{},{}\n".format(*row) for row in ROWS))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    write_points(folder / "points.csv")
    rnggraph.build(folder / "points.csv", 4, id_column="code").save(folder / "graph")
    return folder / "graph"


@pytest.fixture(scope="module")
def stored(db, saved, new_name):
    return db.write(rnggraph.load(saved), new_name(" 'of' `mine`"), 3, [1, 2, 4]).name


@pytest.fixture
def run(address, capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder, and return its output if its status is as expected."""
    monkeypatch.chdir(tmp_path)
    for variable, value in address.environment.items():
        monkeypatch.setenv(variable, value)

    def run(*words, status=0):
        outcome = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert (outcome, err.count("\n")) == (status, 1 if status else 0), err
        return err if status else out

    return run


def listed(run, name):
    rows = csv.DictReader(io.StringIO(run("neo4j", "list", "--format", "csv")))
    return [(row["points"], row["mpts"]) for row in rows if row["name"] == name]


def test_a_file_is_loaded_replaced_read_back_and_dropped(run, saved, name, tmp_path):
    write_points(tmp_path / f"{name}.csv")
    size, description = run("neo4j", "load", f"{name}.csv", *BUILD, "--mpts", "1,3-4").split(
        "\n", 1
    )
    assert size.startswith("To store:")
    assert "mpts 1,3-4, min cluster size 5" in description
    assert run("neo4j", "info", name) == description
    assert listed(run, name) == [("13", "1,3-4")]
    assert name in run("neo4j", "list")

    assert "--replace" in run("neo4j", "load", saved, "--name", name, status=1)
    run("neo4j", "load", saved, "--name", name, "--replace")
    assert listed(run, name) == [("13", "1-4")]

    run("neo4j", "read", name, "--out", "copy")
    assert rnggraph.load("copy").to_arrow().equals(rnggraph.load(saved).to_arrow())
    run("neo4j", "drop", name)
    assert listed(run, name) == []
    assert "no graph named" in run("neo4j", "drop", name, status=1)


@pytest.mark.parametrize(
    ("question", "in_memory"),
    [
        ("same-cluster 000 005 --mpts 2 --eps 3", ""),
        ("merge-eps 000 007", "--mpts 1,2,4"),
        ("merge-eps --pairs pairs.csv --mpts 4", ""),
        ("together-eps 000 003 012", "--mpts 1,2,4"),
        ("cluster-of 007 --mpts 4 --eps 5", ""),
        ("companions 007 --eps 50", ""),
        ("clusters --mpts 2 --eps 2", ""),
        ("cluster-counts --eps 1,2,200", "--mpts 1,2,4 --min-cluster-size 3"),
    ],
)
def test_the_database_prints_what_the_saved_graph_does(
    run, saved, stored, tmp_path, question, in_memory
):
    (tmp_path / "pairs.csv").write_text("a,b\n000,001\n012,002\n")
    words = [*question.split(), "--format", "json"]
    expected = run("query", saved, *words, *in_memory.split())
    assert json.loads(expected)
    assert run("neo4j", "query", stored, *words) == expected


def test_the_tree_and_its_cut_name_points_by_id(run, saved, stored):
    graph = rnggraph.load(saved)
    tree = json.loads(run("neo4j", "mst", stored, "--mpts", 4, "--format", "json"))
    weights = [edge["weight"] for edge in tree]
    assert weights == graph.hierarchy(4).mst[:, 2].tolist()
    ends = ([edge[end] for edge in tree] for end in "ab")
    assert np.array_equal(graph.merge_eps(*ends, 4), weights)
    words = ["--mpts", 2, "--eps", 2, "--format", "json"]
    cut = run("neo4j", "cut", stored, *words, "--engine", "cypher")
    assert cut == run("query", saved, "clusters", *words)
    assert [row["cluster"] for row in json.loads(cut)] == graph.hierarchy(2).cut(2).tolist()


def test_nodes_are_clustered_and_linked(run, runner, name):
    runner.write("UNWIND range(1, 6) AS x CREATE (:Shop {test: $name, n: x, x: x * x})", name=name)
    query = "MATCH (s:Shop {test: $name}) RETURN s"
    try:
        nodes = ["--query", query, "--parameters", json.dumps({"name": name})]
        out = run("neo4j", "build", name, *nodes, "--properties", "x", "--id", "n", "--kmax", 2)
        assert out.startswith("To store:")
        answer = run("neo4j", "query", name, "merge-eps", 1, 4, "--mpts", 1, "--format", "json")
        assert json.loads(answer) == [{"a": 1, "b": 4, "mpts": 1, "eps": 7}]
        run("neo4j", "drop", name)
    finally:
        runner.write("MATCH (s:Shop {test: $name}) DETACH DELETE s", name=name)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("query {stored} together-eps 000 001 --mpts 3", "holds only 1, 2, 4"),
        ("query {stored} cluster-counts --eps 1 --mpts 3", "holds only 1, 2, 4"),
        ("query {stored} co-membership 000 --min-cluster-size 5", "written with 3"),
        ("query {stored} companions 0000 --eps 1", "nearest: '000'"),
        ("mst {stored} --mpts 3", "holds only 1, 2, 4"),
        ("load {saved} --name x --kmax 16", "--kmax cannot change it"),
        ("load {saved} --name x --mpts 5", "kmax 4"),
        ("load absent.csv", "absent.csv"),
        ("load -", "--name"),
        ("read {stored} --out {saved}/..", "not a saved graph"),
    ],
)
def test_a_mistake_is_one_line(run, saved, stored, words, cause):
    words = [word.format(saved=saved, stored=stored) for word in words.split()]
    assert cause in run("neo4j", *words, status=1)


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"NEO4J_USERNAME": "nobody"}, "did not accept"),
        ({"NEO4J_URI": "bolt://127.0.0.1:{port}"}, "cannot reach"),
        ({"NEO4J_URI": f"bolt://nobody:{SECRET}@127.0.0.1:{{port}}"}, "no credentials"),
    ],
)
def test_a_failure_to_connect_shows_no_password(run, monkeypatch, environment, cause):
    for variable, value in (environment | {"NEO4J_PASSWORD": SECRET}).items():
        monkeypatch.setenv(variable, value.format(port=free_port()))
    error = run("neo4j", "list", status=1)
    assert cause in error
    assert SECRET not in error


def test_sizes_and_import_files_need_no_server(run, saved, monkeypatch, tmp_path):
    monkeypatch.setenv("NEO4J_URI", f"bolt://127.0.0.1:{free_port()}")
    size = run("neo4j", "load", saved, "--dry-run")
    assert str(rnggraph.neo4j.estimate(rnggraph.load(saved))) in size
    out = run("neo4j", "import-files", saved, "--out", "my files")
    assert out.startswith(size)
    change_folder, command = map(shlex.split, out.splitlines()[-2:])
    assert change_folder == ["cd", "my files"]
    assert command[4:] == rnggraph.neo4j.write_import_files(rnggraph.load(saved), "again", "graph")
    assert {file.name for file in (tmp_path / "my files").iterdir()} == {
        file.name for file in (tmp_path / "again").iterdir()
    }


def test_links_and_results_are_written(run, runner, saved, name):
    loaded = run("neo4j", "load", saved, "--name", name, "--link-mpts", "1-2")
    assert "IN_CLUSTER:   mpts 1-2\n" in loaded
    run("neo4j", "link", name, "--mpts", 4)
    assert "IN_CLUSTER:   mpts 1-2,4\n" in run("neo4j", "info", name)
    zones = "MATCH (p:Point {graph: $name}) RETURN p.zone ORDER BY p.id"
    for action, *words in (["cut", "--mpts", 2, "--eps", 200], ["select", "--mpts", 2]):
        rows = csv.DictReader(io.StringIO(run("neo4j", action, name, *words, "--format", "csv")))
        assert run("neo4j", action, name, *words, "--write", "zone") == ""
        written = [zone for (zone,) in runner.read(zones, name=name)]
        assert written == [int(row["cluster"]) for row in rows]
    assert "--overwrite" in run("neo4j", "choose", name, "--write", "x", status=1)
    run("neo4j", "mst", name, "--mpts", 2, "--write", "TREE")
    edges = "RETURN COUNT { (:Point {graph: $name})-[:TREE]->() }"
    assert runner.read(edges, name=name)[0][0] == len(ROWS) - 1
