from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import rnggraph
from rnggraph.io.saved import damage

BUILD = ["build", "points.csv", "--kmax", "3", "--id", "code"]

pytestmark = pytest.mark.usefixtures("points")


@pytest.fixture
def saved(points, command):
    assert command(*BUILD, "--out", points.with_name("graph")).status == 0
    return rnggraph.load("graph")


def test_build_saves_the_graph_that_python_builds_and_replaces_it(saved, command):
    assert saved.to_arrow() == rnggraph.build("points.csv", kmax=3, id_column="code").to_arrow()
    command(*BUILD, "--kmax", 2, "--out", "graph")
    assert rnggraph.load("graph").kmax == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out papers", "papers"),
        ("--out points.csv", "points.csv"),
        ("--out -", "is a folder"),
        ("--out labels.CSV", "--labels"),
        ("--out both --labels both", "keep the two apart"),
        ("--out empty --labels empty/labels.csv", "keep the two apart"),
    ],
)
def test_the_destination_is_checked_before_the_input_is_opened(command, flags, cause):
    Path("empty").mkdir()
    Path("papers").mkdir()
    Path("papers/thesis.txt").write_text("mine")
    before = sorted(Path().rglob("*"))
    status, _, err = command("build", "absent.csv", *flags.split())
    assert (status, err.count("\n")) == (1, 1)
    assert cause in err
    assert sorted(Path().rglob("*")) == before


def test_info_tells_the_ids_the_missing_rows_and_the_scale(points, command):
    points.write_text("code,x,town\n07,0,a\n08,1,b\n09,,c\n10,4,d\n")
    command(*BUILD, "--kmax", 2, "--out", "graph")
    assert command("info", "graph").out.splitlines() == [
        "Columns used: x",
        "Id column:    code",
        "Columns left: town",
        "Graph:        4 points, 2 edges (rng, euclidean, kmax 2)",
        "Ids:          07, 08, 09, 10 (text)",
        "Missing rows: 1",
        "Scale of eps: core distances at mpts 2 run from 1 to 3, median 1",
    ]


@pytest.mark.parametrize("graph", ["absent", "points.csv", "."])
@pytest.mark.parametrize("words", ["info {}", "query {} merge-eps 0 1", "export {} --out -"])
def test_what_is_not_a_saved_graph_is_one_line(command, words, graph):
    status, out, err = command(*words.format(graph).split())
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert graph in err
    assert "saved graph" in err


def test_export_writes_the_format_that_the_name_asks_for(saved, command):
    command("export", "graph", "--out", "edges.parquet", "--mpts", "3,1-2,3")
    assert pq.read_table("edges.parquet") == saved.to_arrow([3, 1, 2])
    command("export", "graph", "--out", "all.GraphML", "--mpts", 2)
    assert nx.read_graphml("all.GraphML").edges["000", "001"] == {"distance": 1, "mrd_2": 1}
    lines = command("export", "graph", "--out", "-").out.splitlines()
    assert lines[:2] == ["source,target,distance,mrd_1,mrd_2,mrd_3", "000,001,1,1,1,2"]
    assert len(lines) == 1 + saved.n_edges


@pytest.mark.usefixtures("saved")
def test_an_export_of_edges_does_not_load_pandas(start):
    process = start("-X", "importtime", "-m", "rnggraph", "export", "graph", "--out", "-")
    out, log = process.communicate()
    assert out.startswith(b"source,target")
    assert b" numpy\n" in log
    assert b" pandas\n" not in log


@pytest.mark.usefixtures("saved")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out a.gexf", ".graphml"),
        ("--out graph/edges.parquet", "keep the two apart"),
        ("--out absent/a.graphml", "no folder"),
        ("--out a.csv --mpts 2-99999999999", "rebuild"),
    ],
)
def test_a_refused_export_touches_no_file(command, flags, cause):
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    status, _, err = command("export", "graph", *flags.split())
    assert status == 1
    assert cause in err
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


@pytest.mark.parametrize("name", ["edges.parquet", "trees.parquet", "core_distances.parquet"])
def test_info_finds_damage_in_a_part_that_it_does_not_describe(command, monkeypatch, name):
    monkeypatch.setattr(damage, "BLOCK", 4096)  # As in a large graph, most blocks stay unread.
    rnggraph.build(np.arange(9000.0)[:, None] ** 2, 3).save("large")
    file = Path("large", name)
    content = bytearray(file.read_bytes())
    content[1000] ^= 1
    file.write_bytes(content)
    assert command("query", "large", "cluster-of", 0, "--mpts", 3, "--eps", 9).status == 0
    status, out, err = command("info", "large")
    assert (status, out) == (1, "")
    assert f"damaged: {name}" in err
