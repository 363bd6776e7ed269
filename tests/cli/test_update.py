import io
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import rnggraph
from tests.io.saved.folders import files_in

FIXTURES = Path(__file__).parents[1] / "fixtures"
IDS = ["a", "b", "copy of a", "missing", "c", "007", "é", "z"]

WAITS_BEFORE = """
import signal, sys
from rnggraph.cli.main import run

def wait(event, details, step=sys.argv.pop(1).split(), done=[]):
    if event == step[0] and str(details[0]).endswith(step[1]) and not done:
        done.append(True)
        print("waiting", flush=True)
        sys.stdin.readline()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(wait)
run()
"""


@pytest.fixture
def graph(tmp_path, monkeypatch):
    """A copy of a graph that the first release saved, beside new.csv."""
    monkeypatch.chdir(tmp_path)
    Path("new.csv").write_text("name,x,y,side\nq,11,5,east\n")
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "graph")


def ids_in(graph):
    return rnggraph.load(graph).ids.tolist()


def test_a_graph_of_the_first_release_becomes_a_fresh_build_of_the_new_rows(graph, command):
    Path("new.csv").write_text("y;name;x;side\n5;008;11,5;east\n-9;r;2;west\n")
    status, out, err = command(
        "update", graph, "--add", "new.csv", "--remove", "a,007", "--missing", "-9"
    )
    assert status == 0
    assert "2 of 8 rows have a missing" in err
    assert out.startswith("Rows:         2 added, 2 removed\n")
    updated, nan = rnggraph.load(graph), float("nan")
    with pytest.warns(rnggraph.DataWarning, match="missing"):
        fresh = rnggraph.build([[x] for x in (1, 0, nan, 3, 12, 15, 11.5, nan)], kmax=3)
    assert updated.ids.tolist() == ["b", "copy of a", "missing", "c", "é", "z", "008", "r"]
    assert updated.attributes["side"].to_pylist()[-2:] == ["east", "west"]
    assert updated.edges.tolist() == fresh.edges.tolist()
    assert updated.labels(2).tolist() == fresh.labels(2).tolist()


def test_weights_are_read_and_the_scaling_stays(graph, command):
    shutil.copytree(FIXTURES / "format-1-scaled-weighted", graph, dirs_exist_ok=True)
    old = rnggraph.load(graph)
    (weight,) = old.attributes.column_names
    Path("new.csv").write_text(f"name,x,y,{weight}\nq,11,500,4\n")
    assert command("update", graph, "--add", "new.csv", "--weight", weight).status == 0
    new = rnggraph.load(graph)
    assert new.sample_weight.tolist() == [*old.sample_weight, 4]
    assert new.scaling.spread.tolist() == old.scaling.spread.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "007\ncopy of a\né".encode(),
        'Closed\r\nName\r\n"007"\r\n\r\n copy of a \r\né\r\n'.encode("utf-16"),
        "x;name\n1;007\n2;copy of a\n3;é\n".encode("utf-8-sig"),
        pd.DataFrame({"name": ["007", "copy of a", "é"]}).to_parquet(),
    ],
    ids=["list", "header", "table", "parquet"],
)
def test_ids_come_from_a_list_or_a_table(graph, command, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert command("update", graph, "--remove", "-", "--remove", "z").status == 0
    assert ids_in(graph) == ["a", "b", "missing", "c"]


def test_row_numbers_are_ids_too(points, command):
    command("build", points, "--kmax", 2, "--columns", "x,y", "--out", "graph")
    Path("gone.txt").write_text("id\n0.0\n3\n")
    assert command("update", "graph", "--remove", "gone.txt", "--remove", "1, 2").status == 0
    assert ids_in("graph") == list(range(4, 13))


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        ("", [], "give --add FILE, --remove IDS or both"),
        ("", ["--add", "new.csv", "--add", "file"], "--add takes one file"),
        ("", ["--add", "-", "--remove", "-"], "only one of the files can be -"),
        ("", ["--add", "new.csv", "--remove", "gone.txt"], "'gone.txt' is neither a file nor"),
        ("b\nnobody\n", ["--add", "new.csv", "--remove", "file"], "'nobody'"),
        ("nobody\nb\n", ["--remove", "file"], "'nobody'"),
        ("name,x,y,side\nb,1,2,west\n", ["--add", "file"], "'b'"),
        ("name,x,depth,side\nq,1,2,west\n", ["--add", "file"], "'y'"),
    ],
)
def test_a_mistake_is_named_and_the_graph_stays(graph, command, content, words, message):
    Path("file").write_text(content)
    before = files_in(graph)
    status, out, err = command("update", graph, *words)
    assert (bool(status), out, err.count("\n")) == (True, "", 1)
    assert message in err
    assert files_in(graph) == before


def waiting_update(start, step):
    words = ["update", "graph", "--add", "new.csv", "--remove", "a"]
    process = start("-c", WAITS_BEFORE, step, *words, stdin=subprocess.PIPE)
    assert process.stdout.readline() == b"waiting\n"
    return process


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "step", "ids"),
    [
        (signal.SIGINT, "open unfinished/rnggraph.json", IDS),
        (signal.SIGKILL, "open unfinished/rnggraph.json", IDS),
        (signal.SIGKILL, "os.rename committed/points.parquet", [*IDS[1:], "q"]),
    ],
)
def test_a_stopped_update_leaves_one_whole_graph(graph, command, start, number, step, ids):
    before, process = files_in(graph), waiting_update(start, step)
    process.send_signal(number)
    process.wait(30)
    assert number == signal.SIGKILL or {file.name for file in graph.iterdir()} == set(before)
    assert ids_in(graph) == ids
    assert command("update", graph, "--remove", "b").status == 0
    assert ids_in(graph) == [id_ for id_ in ids if id_ != "b"]


@pytest.mark.slow
def test_of_two_updates_at_once_the_slower_is_refused(graph, command, start):
    slower = waiting_update(start, "open new.csv")
    assert command("update", graph, "--remove", "z").status == 0
    assert b"run the update again" in slower.communicate(b"\n", 60)[1]
    assert (slower.returncode, ids_in(graph)) == (1, IDS[:-1])
