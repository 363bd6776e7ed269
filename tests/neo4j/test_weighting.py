"""In the database too, a weight is the same as repeating its row."""

from pathlib import Path

import numpy as np
import pytest

import rnggraph
from rnggraph import InputError
from rnggraph.cli.main import main
from rnggraph.neo4j import DatabaseError
from rnggraph.neo4j.maintenance import ensure_schema
from rnggraph.neo4j.statements import query
from tests import samples
from tests.io.saved.folders import everything
from tests.neo4j import dumps
from tests.weighted import Weighted

FIXTURES = Path(__file__).parents[1] / "fixtures"
KMAX, SMALLEST = 4, 6
SHOPS = "MATCH (s:Shop {test: $name}) RETURN s ORDER BY s.n"


@pytest.fixture(scope="module", params=["scaled, in several blocks", "a matrix with missing rows"])
def case_and_stored(request, db, new_name):
    if request.param.startswith("scaled"):
        case = Weighted(samples.draw(samples.lattices, "euclidean", 300, 2), KMAX, scale="robust")
    else:
        case = Weighted(samples.draw(samples.missing_rows, "precomputed"), KMAX, graph="core")
    return case, db.write(case.graph, new_name(), SMALLEST)


@pytest.fixture
def shops(runner, name):
    rows = [{"n": n, "x": x, "visits": w} for n, (x, w) in enumerate([(0, 1), (1, 0), (4, 3)])]
    create = "UNWIND $rows AS row CREATE (s:Shop) SET s = row, s.test = $name"
    runner.write(create, rows=rows, name=name)
    yield {"query": SHOPS, "parameters": {"name": name}, "properties": "x", "id_property": "n"}
    runner.write("MATCH (s:Shop {test: $name}) DETACH DELETE s", name=name)


@pytest.fixture
def restored(runner, name):
    """A load of the saved fixture. It is never written again: every release must open it."""
    ensure_schema(runner)
    dumps.restore(runner, (FIXTURES / "neo4j-format-1-scaled-weighted.jsonl").read_text(), name)


def test_the_questions(case_and_stored):
    case, stored = case_and_stored
    case.check_questions(stored, SMALLEST)


def test_the_members_of_each_selected_cluster(case_and_stored, runner):
    case, stored = case_and_stored
    labels = case.graph.labels(SMALLEST, mpts=KMAX).ravel()
    for label in range(labels.max() + 1):
        members = np.flatnonzero(labels == label).tolist()
        found = runner.read(query("selected_cluster"), graph=stored.name, a=members[0], mpts=KMAX)
        assert [record["id"] for record in found] == members


def test_the_algorithms_in_the_database(case_and_stored):
    case, stored = case_and_stored
    case.check_hierarchy(stored.hierarchy(KMAX, "cypher"), SMALLEST)
    eps = case.heights(KMAX)[-2]
    case.check_rows(stored.cut(KMAX, eps, "cypher"), case.repeated.hierarchy(KMAX).cut(eps), -1)


def test_the_graph_read_back(case_and_stored):
    case, stored = case_and_stored
    case.check_graph(stored.read(), SMALLEST)


def test_nodes_are_weighted_by_a_property(db, name, shops):
    graph = db.build(name, **shops, kmax=3, scale="standard", sample_weight="visits").read()
    assert (graph.columns, graph.sample_weight.tolist()) == (("x",), [1, 0, 3])
    assert graph.scaling == rnggraph.build([0, 4, 4, 4], 3, scale="standard").scaling


def test_the_metrics_parameters_are_stored(db, name, shops):
    stored = db.build(name, **shops, kmax=2, metric="minkowski", metric_params={"p": 3})
    assert (stored.metric, stored.read().metric_params) == ("minkowski", {"p": 3})


def test_a_node_without_its_weight_is_named(db, runner, name, shops):
    runner.write("MATCH (s:Shop {test: $name, n: 2}) REMOVE s.visits", name=name)
    with pytest.raises(InputError, match="'visits' has no value in the node with n 2"):
        db.build(name, **shops, kmax=2, sample_weight="visits")


def test_the_command_line_takes_and_tells_both(address, name, shops, monkeypatch, capsys):
    for variable, value in address.environment.items():
        monkeypatch.setenv(variable, value)
    nodes = [
        "--query",
        shops["query"],
        "--parameters",
        f'{{"name": "{name}"}}',
        "--properties",
        "x",
    ]
    flags = ["--kmax", "4", "--weight", "visits", "--scale", "robust"]
    assert main(["neo4j", "build", name, *nodes, *flags]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[-2:]] == ["Scaled:", "Weighted:"]


@pytest.mark.usefixtures("restored")
def test_the_stored_fixture_is_asked_and_read(db, name):
    stored, saved = db.graph(name), rnggraph.load(FIXTURES / "format-1-scaled-weighted")
    assert stored.co_membership("a", 3).to_pydict() == {"id": ["b"], "share": [1]}
    assert stored.clusters(3, 0.5)["cluster"].to_pylist() == [1, 1, -1, 0, 0, 0]
    graph = stored.read()
    assert everything(graph) == everything(saved)
    assert (graph.scaling, graph.sample_weight.tolist()) == (saved.scaling, [2, 1, 0, 1, 2, 3])


@pytest.mark.usefixtures("restored")
def test_a_lost_weight_is_noticed(db, runner, name):
    runner.write("MATCH (p:Point {graph: $name, id: 'a'}) REMOVE p.rng_weight", name=name)
    with pytest.raises(DatabaseError, match="5 of its points have an rng_weight"):
        db.graph(name).hierarchy(3, "cypher")
