import io
import json

import numpy as np
import pyarrow.csv
import pytest

import rnggraph
from tests import samples


@pytest.fixture
def graph(tmp_path, monkeypatch):
    """The graph of X.npy, which is saved as `graph`. Both are in the working directory."""
    monkeypatch.chdir(tmp_path)
    np.save("X.npy", samples.towns_in_regions())
    built = rnggraph.build("X.npy", 16)
    built.save("graph")
    return built


def columns(outcome):
    return pyarrow.csv.read_csv(io.BytesIO(outcome.out.encode())).to_pydict()


def test_build_prints_the_choice_unless_a_size_is_given(graph, command):
    choice, plain = graph.choose(), command("build", "X.npy", "--labels", "-")
    assert choice.alternatives
    headings = ["Choice:       ", *(f" {n + 1}) " for n in range(len(choice.alternatives)))]
    for heading, one in zip(headings, [choice, *choice.alternatives], strict=True):
        counts = f"clusters {one.n_clusters}, noise {(one.labels < 0).sum()}"
        assert f"{heading}{counts}, score {one.score:.2f} (" in plain.err
    assert "Each mpts:    min cluster size 5, eom\n" in plain.err
    sized = command("build", "X.npy", "--labels", "-", "--min-cluster-size", 5)
    assert "Choice" not in sized.err
    assert sized.out == plain.out


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--choice", lambda g: g.choose()),
        ("--n-clusters 3", lambda g: g.choose(3)),
        ("--n-clusters 9", lambda g: g.choose(9)),
        ("--alternative 1", lambda g: g.choose().alternatives[0]),
        ("--assign-noise", lambda g: g.choose()),
    ],
)
def test_every_command_gives_the_labels_of_python(graph, command, flags, expected):
    choice = expected(graph)
    labels = graph.assign_noise(choice.labels) if "noise" in flags else choice.labels
    assert (labels.min() == -1) == ("noise" not in flags)
    added = {"cluster": labels.tolist(), "confidence": choice.confidence.tolist()}

    build = ["build", "X.npy", "--labels", "-", "--min-cluster-size", 7]
    written = columns(command(*build, *flags.split()))
    assert list(written.items()) == list((columns(command(*build)) | added).items())

    asked = command(
        "query", "graph", "choose", "--format=csv", *flags.replace("--choice", "").split()
    )
    assert columns(asked) == {"id": graph.ids.tolist()} | added
    assert asked.err.startswith("Choice: ")

    described = json.loads(
        command("query", "graph", "describe", "--format=json", *flags.split()).out
    )
    size = choice.min_cluster_size or 5
    assert described == graph.describe(labels, mpts=choice.mpts, min_cluster_size=size).to_pylist()


def test_where_nothing_is_stable_only_those_who_ask_for_labels_are_warned(tmp_path, command):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).random((1000, 2)))
    status, out, err = command("build", tmp_path / "X.npy")
    assert (status, err) == (0, "")
    assert "Choice:       none, as no clustering is stable" in out
    asked = command("build", tmp_path / "X.npy", "--assign-noise", "--labels", "-")
    assert "rnggraph: warning: " in asked.err
    assert set(columns(asked)["cluster"]) == {-1}


@pytest.mark.usefixtures("graph")
@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("build absent.csv --n-clusters 0", 1, "--n-clusters is 0"),
        ("query graph choose --alternative 0", 1, "--alternative is 0"),
        ("query graph choose --alternative 99", 1, "--alternative is 99, but the choice has"),
        ("query graph choose --alternative 1 --n-clusters 2", 2, "not allowed with"),
        ("query graph describe --choice --consensus", 2, "the choice takes no --consensus"),
        ("query graph describe --assign-noise --mpts 3", 2, "the choice takes no --mpts"),
    ],
)
def test_mistakes_are_named(command, words, status, message):
    outcome = command(*words.split())
    assert outcome.status == status
    assert message in outcome.err


@pytest.mark.parametrize(("flags", "size"), [([], 5), (["--min-cluster-size", 50], 50)])
def test_report_says_which_size_its_suggestion_assumes(graph, command, flags, size):
    err = command("report", "graph", "--out", "page.html", *flags).err
    assert f"suggested mpts, {graph.suggest(size)['mpts'][0]}, for --min-cluster-size {size}" in err
    assert command("report", "graph", "--out", "page.html", "--mpts", 2, *flags).err == ""
