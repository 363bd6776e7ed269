"""An approximate graph in the database. The questions' contract covers its answers."""

import json

import numpy as np

from rnggraph.cli.main import main
from tests.given_lists import islands
from tests.io.saved.folders import everything


def test_a_graph_that_is_joined_at_infinity_is_read_back_as_it_was(
    db, address, name, capsys, monkeypatch
):
    graph, _ = islands()
    stored = db.write(graph, name)
    assert stored.approximate
    assert "approximate core" in repr(stored)
    read = db.graph(name).read()
    assert read.approximate
    np.testing.assert_equal(everything(read), everything(graph))
    for variable, value in address.environment.items():
        monkeypatch.setenv(variable, value)
    assert main(["neo4j", "info", name]) == 0
    assert "Approximate:  yes" in capsys.readouterr().out
    assert main(["neo4j", "list", "--format", "json"]) == 0
    for rows in (json.loads(capsys.readouterr().out), db.graphs().to_pylist()):
        assert [row["approximate"] for row in rows if row["name"] == name] == [True]


def test_a_build_from_nodes_takes_exact(db, runner, name):
    runner.write("UNWIND range(1, 5) AS x CREATE (:Site {test: $name, x: x})", name=name)
    sites = {"query": "MATCH (s:Site {test: $name}) RETURN s", "parameters": {"name": name}}
    assert db.build(name, **sites, properties="x", kmax=2, exact=False).approximate
    runner.write("MATCH (s:Site {test: $name}) DETACH DELETE s", name=name)
