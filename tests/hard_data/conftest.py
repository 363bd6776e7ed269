"""Each hard input goes through Python and the command line, for every kind of graph."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import pytest

import rnggraph
from rnggraph.api.build import KINDS
from rnggraph.cli.main import main

BUILDING = ("kmax", "metric", "graph")


class Outcome(NamedTuple):
    graph: rnggraph.Graph
    labels: np.ndarray
    warnings: list


def through_python(X, **options):
    building = {name: options.pop(name) for name in BUILDING if name in options}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rnggraph.DataWarning)
        graph = rnggraph.build(X, **building)
    return Outcome(graph, graph.labels(**options), [str(each.message) for each in caught])


def write(X, folder):
    """Small float64 data as a CSV with an empty cell for NaN, and any other as it is, in .npy."""
    if X.dtype != np.float64 or X.size > 10_000:
        np.save(folder / "data.npy", X)
        return folder / "data.npy"
    header = [f"x{column}" for column in range(X.shape[1])]
    rows = [["" if np.isnan(value) else repr(value) for value in row] for row in X.tolist()]
    (folder / "data.csv").write_text("".join(",".join(row) + "\n" for row in [header, *rows]))
    return folder / "data.csv"


@pytest.fixture
def through_command(tmp_path, capsys):
    """An error line is raised again, so that a test reads the same for both ways."""

    def run(X, **options):
        saved, written = tmp_path / "graph", tmp_path / "labels.parquet"
        words = ["build", write(X, tmp_path), "--out", saved, "--labels", written]
        if options.get("metric") != "precomputed":
            words += ["--columns", ",".join(f"x{column}" for column in range(X.shape[1]))]
        for name, value in options.items():
            flag = "--" + name.replace("_", "-")
            words += [] if value is False else [flag] if value is True else [f"{flag}={value}"]
        status, said = main(list(map(str, words))), capsys.readouterr().err
        if status:
            assert (status, said.count("error: ")) == (1, 1)
            raise rnggraph.RnggraphError(said)
        labels = np.column_stack(pq.read_table(written).drop_columns("id").columns)
        return Outcome(rnggraph.load(saved), labels, re.findall("warning: (.*)", said))

    return run


@pytest.fixture(params=["python", "command"])
def way(request, through_command):
    return through_python if request.param == "python" else through_command


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def cluster(way, kind):
    """From an (n, d) array and options to an `Outcome`."""
    return lambda X, **options: way(np.asarray(X), graph=kind, **options)
