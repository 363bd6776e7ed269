from pathlib import Path

import pytest

import rnggraph

# With weights the last town is noise of 2 points, and the one at 7 is left out.
TOWNS = [(0, 0, 2), (1, 0, 2), (7, 0, 0), (20, 0, 1), (21, 0, 2), (22, 0, 2), (90, 900, 2)]
FLAGS = ["--kmax", 3, "--min-cluster-size", 4]


@pytest.fixture(autouse=True)
def towns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text("x,y,n\n" + "".join(f"{x},{y},{n}\n" for x, y, n in TOWNS))
    Path("repeated.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" * n for x, y, n in TOWNS))


def test_labels_and_counts_are_those_of_the_repeated_rows(command):
    status, out, err = command("build", "towns.csv", *FLAGS, "--weight", "n", "--labels", "l.csv")
    assert (status, err) == (0, "")
    assert "Columns used: x, y\n" in out
    assert "Weighted:     the rows count as 11 points, leaving out 1 of weight 0\n" in out
    assert out.split()[-3:] == ["3", "2", "2"]
    assert out.split("\n\n")[1] == command("build", "repeated.csv", *FLAGS).out.split("\n\n")[1]
    labels = [line.split(",")[-1] for line in Path("l.csv").read_text().splitlines()]
    assert labels == ["mpts_3", "1", "1", "-1", "0", "0", "0", "-1"]


def test_a_saved_graph_keeps_both_and_info_tells_them(command):
    command("build", "towns.csv", *FLAGS, "--weight", "n", "--scale", "robust", "--out", "a")
    command("build", "repeated.csv", *FLAGS, "--scale", "robust", "--out", "b")
    assert rnggraph.load("a").scaling == rnggraph.load("b").scaling
    lines, of_repeated = (command("info", graph).out.splitlines() for graph in "ab")
    assert "Scaled:       robust, so distances are in scaled units" in lines
    assert lines[-2] == "Missing rows: 0"
    assert lines[-1] == of_repeated[-1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--weight m", "no column 'm'"),
        ("--weight x", "'x' has 0.5 in row 2 (line 3)"),
        ("--scale minmax", "choose one of standard, robust"),
    ],
)
def test_a_mistake_is_one_line(command, flags, cause):
    Path("odd.csv").write_text("x,y\n1,2\n0.5,3\n")
    status, out, err = command("build", "odd.csv", "--kmax", 2, *flags.split())
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert cause in err


@pytest.mark.parametrize("flags", ["--weight n", "--scale robust"])
def test_neither_can_change_a_saved_graph(command, flags):
    command("build", "towns.csv", *FLAGS, "--out", "graph")
    status, _, err = command("neo4j", "load", "graph", "--dry-run", *flags.split())
    assert status == 1
    assert f"{flags.split()[0]} cannot change it" in err
