import csv
import dataclasses
import io
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest
from sklearn.datasets import make_moons

import rnggraph
from rnggraph.io.read.options import ReadOptions
from tests.twins.choosing import evidence

BUILD = ["build", "points.csv", "--kmax", "2", "--id", "code"]
LABELS = [0] * 6 + [1] * 6 + [-1]
LABELS_CSV = "id,mpts_1,mpts_2\n" + "".join(f"{i:03},{c},{c}\n" for i, c in enumerate(LABELS))


def read_columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert len(set(header)) == len(header)
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def test_it_says_what_it_read_and_found_and_writes_the_labels(points, command):
    status, out, err = command(*BUILD, "--labels", "out.csv")
    assert (status, err) == (0, "")
    assert out.splitlines()[:3] == [
        "Columns used: x, y",
        "Id column:    code",
        "Columns left: town",
    ]
    assert out.splitlines()[-5:] == [
        "Suggested:    mpts 1 (marked *)",
        "",
        "mpts  clusters  noise",
        "   1         2      1 *",
        "   2         2      1",
    ]
    assert points.with_name("out.csv").read_text() == LABELS_CSV


@pytest.mark.usefixtures("points")
def test_parquet_keeps_text_ids_and_counts_rows_without_them(command):
    command(*BUILD, "--labels", "named.parquet")
    command(*BUILD[:4], "--columns", "x,y", "--labels", "counted.parquet")
    assert pyarrow.parquet.read_table("named.parquet")["id"][7].as_py() == "007"
    counted = pyarrow.parquet.read_table("counted.parquet").to_pydict()
    assert counted == {"id": list(range(13)), "mpts_1": LABELS, "mpts_2": LABELS}


@pytest.mark.parametrize("stdout", ["-", "/dev/stdout"])
def test_it_works_in_a_pipeline_with_the_summary_on_stderr(points, start, stdout):
    process = start("-m", "rnggraph", "build", "-", *BUILD[2:], "--labels", stdout, stdin=-1)
    out, err = process.communicate(points.read_bytes())
    assert (process.returncode, out.decode()) == (0, LABELS_CSV)
    assert b"mpts  clusters  noise" in err
    assert b"\r" not in err


@pytest.mark.parametrize(
    ("flags", "building", "selecting"),
    [
        ("--metric manhattan --jobs 1", {"metric": "manhattan"}, {}),
        ("--min-cluster-size 2", {}, {"min_cluster_size": 2}),
        ("--method leaf", {}, {"method": "leaf"}),
        ("--max-cluster-size 20", {}, {"max_cluster_size": 20}),
        ("--cluster-selection-epsilon 1", {}, {"cluster_selection_epsilon": 1}),
        ("--allow-single-cluster", {}, {"allow_single_cluster": True}),
    ],
)
def test_each_flag_gives_what_its_argument_gives(tmp_path, command, flags, building, selecting):
    X = np.random.default_rng(0).normal(size=(300, 2))
    np.save(tmp_path / "X.npy", X)
    _, out, _ = command("build", tmp_path / "X.npy", "--kmax", 4, "--labels", "-", *flags.split())
    written = np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1)[:, 1:]
    assert np.array_equal(written, rnggraph.build(X, 4, **building).labels(**selecting))
    assert not np.array_equal(written, rnggraph.build(X, 4).labels())


def test_the_mark_is_on_the_best_mpts_for_the_selection_that_was_asked_for(tmp_path, command):
    np.save(tmp_path / "X.npy", make_moons(400, noise=0.09, random_state=0)[0])
    marked = set()
    for flags in ("", "--method leaf", "--min-cluster-size 2"):
        _, out, err = command("build", tmp_path / "X.npy", "--labels", "-", *flags.split())
        written = np.loadtxt(io.StringIO(out), int, delimiter=",", skiprows=1)[:, 1:]
        best = evidence(written.T)["score"].argmax() + 1
        assert [int(line.split()[0]) for line in err.splitlines() if line.endswith("*")] == [best]
        assert f"Suggested:    mpts {best} " in err
        marked.add(best)
    assert len(marked) > 1


@pytest.mark.usefixtures("points")
def test_nothing_is_suggested_where_all_is_noise(command):
    status, out, _ = command(*BUILD, "--min-cluster-size", 7)
    assert status == 0
    assert "*" not in out
    assert "Suggested:    nothing" in out


def test_every_reading_option_has_a_flag(command):
    shown = command("build", "--help").out
    assert [f.name for f in dataclasses.fields(ReadOptions) if f"--{f.name}" not in shown] == []


def test_reading_flags_reach_the_reader(points, command):
    rows = [f"ž{x}:{x},125\n" for x in [*range(6), *range(100, 106)]]
    points.write_text("name:Šířka, m\n" + "".join(rows) + "last:-999\n", encoding="cp1250")
    flags = "--format csv --encoding cp1250 --delimiter : --decimal , --header --missing -999"
    chosen = ["--id", "name", "--columns", '"Šířka, m"', "--labels", "-", "--with-input"]
    status, out, err = command(*BUILD[:4], *flags.split(), *chosen)
    assert status == 0
    assert err.startswith("rnggraph: warning: 1 ")
    columns = read_columns(out)
    assert (columns["name"][0], columns["mpts_2"]) == ("ž0", [str(label) for label in LABELS])


def test_with_input_keeps_every_column(points, command):
    columns = read_columns(command(*BUILD, "--labels", "-", "--with-input").out)
    labels = [str(label) for label in LABELS]
    assert columns == read_columns(points.read_text()) | {"mpts_1": labels, "mpts_2": labels}


def test_with_input_renames_the_inputs_column_where_names_clash(points, command):
    rows = "".join(f"a{x},b{x},c{x},{x * x}\n" for x in range(6))
    points.write_text("id,mpts_1,input_mpts_1,x\n" + rows)
    _, out, err = command(*BUILD[:4], "--columns", "x", "--labels", "-", "--with-input")
    assert {name: cells[2] for name, cells in read_columns(out).items()} == {
        "id": "2",
        "input_id": "a2",
        "input_input_mpts_1": "b2",
        "input_mpts_1": "c2",
        "x": "4",
        "mpts_1": "-1",
        "mpts_2": "-1",
    }
    assert "'id' is written as 'input_id'" in err


def test_an_id_that_is_a_formula_is_guarded_unless_asked(points, command):
    points.write_text(points.read_text().replace("007", "=A1"))
    _, out, err = command(*BUILD, "--labels", "-")
    assert "\n'=A1," in out
    assert err.startswith("rnggraph: warning: put an apostrophe before 1 cell ")
    _, out, err = command(*BUILD, "--labels", "-", "--no-formula-guard")
    assert "\n=A1," in out
    assert "warning" not in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--kmax 14", "14"),
        ("--kmax 0", "kmax"),
        ("--metric euclidian", "did you mean 'euclidean'"),
        ("--graph tree", "'tree'"),
        ("--columns x,z", "'z'"),
        ("--columns x,town", "town"),
        ("--id cod", "'cod'"),
        ("--jobs 0", "jobs"),
        ("--encoding klingon", "klingon"),
        ("--labels ./points.csv", "it is the input file"),
    ],
)
def test_bad_input_is_one_line_and_touches_no_file(points, command, flags, cause):
    Path("out.csv").write_text("old")
    before = {path: path.read_bytes() for path in points.parent.iterdir()}
    status, out, err = command(*BUILD, "--labels", "out.csv", *flags.split())
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert err.startswith("rnggraph: error: ")
    assert cause in err
    assert {path: path.read_bytes() for path in points.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "absent.csv"),
        ("--labels nowhere/out.csv", "no folder"),
        ("--labels out.xlsx", ".parquet"),
        ("--with-input", "--labels"),
        ("--min-cluster-size 1", "at least 2"),
        ("--method lead", "did you mean 'leaf'"),
        ("--cluster-selection-epsilon nan", "zero or more"),
        ("--max-cluster-size 0", "at least"),
    ],
)
@pytest.mark.usefixtures("points")
def test_flags_and_outputs_are_checked_before_the_input_is_opened(command, flags, cause):
    status, _, err = command("build", "absent.csv", *flags.split())
    assert status == 1
    assert cause in err


def test_a_tilde_that_the_shell_left_does_not_hide_the_input_file(points, command, monkeypatch):
    monkeypatch.setenv("HOME", str(points.parent))
    assert "it is the input file" in command("build", "~/points.csv", "--labels", points).err
    assert "it is the input file" in command("build", points, "--labels=~/points.csv").err


def test_a_file_on_standard_input_is_not_overwritten(points, start):
    before = points.read_bytes()
    with points.open() as stdin:
        process = start("-m", "rnggraph", "build", "-", "--labels", points, stdin=stdin)
    assert b"it is the input file" in process.communicate()[1]
    assert points.read_bytes() == before


@pytest.mark.usefixtures("points")
def test_a_plain_run_loads_no_library_that_it_does_not_use(start):
    process = start("-X", "importtime", "-m", "rnggraph", *BUILD, "--labels", "out.csv")
    log = process.communicate()[1].decode()
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert process.returncode == 0
    assert "numba" in loaded
    assert not loaded & {"pandas", "igraph", "networkx", "neo4j", "sklearn", "scipy.linalg"}
