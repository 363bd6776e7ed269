import re

import pytest

import rnggraph
from rnggraph.neo4j import DatabaseError, maintenance
from tests.io.saved.folders import everything, small_graph
from tests.neo4j import dumps


@pytest.fixture
def mine(runner, name):
    """Runs the user's own statements. Nodes that they mark with `mine` are removed afterwards."""
    yield lambda statement: [tuple(r) for r in runner.write(statement, name=name)]
    runner.write("MATCH (n) WHERE $name IN [n.mine, n.rng_graph] DETACH DELETE n", name=name)


def test_a_drop_removes_all_of_one_graph_and_nothing_of_another(db, runner, new_name, monkeypatch):
    for limit in ("_ROWS", "_PROPERTIES", "_NODES"):
        monkeypatch.setattr(maintenance, limit, 30)
    name, other = new_name(), new_name()
    db.write(small_graph(0), name, 3, 2)
    db.write(small_graph(0), other, 3, 2)
    load, before = dumps.header(runner, name)["load"], dumps.as_text(dumps.dump(runner, other))
    db.drop(name)
    assert dumps.nodes_of(runner, load) == 0
    assert dumps.as_text(dumps.dump(runner, other)) == before
    first = next(row["name"] for row in db.graphs().to_pylist() if row["finished"])
    message = re.escape(f"no graph named '{name}'; it has {first!r}")
    for use in (db.graph, db.drop):
        with pytest.raises(DatabaseError, match=message):
            use(name)


def test_a_replace_leaves_only_the_new_graph(db, runner, name):
    old, new = db.write(small_graph(0), name), small_graph(1, n=30)
    load = dumps.header(runner, name)["load"]
    assert everything(db.write(new, name, replace=True).read()) == everything(new)
    assert dumps.nodes_of(runner, load) == 0
    assert dumps.visible(runner, name)[:2] == (30, new.n_edges)
    with pytest.raises(DatabaseError, match="has been replaced"):
        old.read()


def test_the_users_nodes_with_our_labels_and_name_are_left_alone(db, name, mine):
    mine(
        """CREATE (:Point {graph: $name, id: 'p0', mine: $name})-[:RNG {distance: 1, mst: [1]}]->
        (:Point {graph: $name, id: 'p0', mine: $name}), (:Cluster {graph: $name, mine: $name})"""
    )
    state = "MATCH (n {mine: $name}) RETURN labels(n), properties(n), COUNT { (n)--() }"
    before = mine(state)
    db.write(small_graph(0), name)
    assert everything(db.write(small_graph(1), name, replace=True).read()) == everything(
        small_graph(1)
    )
    db.drop(name)
    assert mine(state) == before


def test_the_users_relationships_keep_the_nodes_that_they_hold(db, runner, name, mine):
    stored = db.write(small_graph(0), name)
    load = dumps.header(runner, name)["load"]
    mine(
        """MATCH (a:Point {graph: $name, id: 'p0'}), (b:Point {graph: $name, id: 'p1'}),
              (g:RngGraph {name: $name})
        CREATE (g)<-[:OWNS]-(:Person {mine: $name})-[:LIKES]->(a), (a)-[:RNG {by: 'me'}]->(b)"""
    )
    assert everything(stored.read()) == everything(small_graph(0))
    with pytest.warns(rnggraph.DataWarning, match="3 of the nodes.*RngRemnant"):
        db.drop(name)
    assert mine(
        """MATCH (a)-[r]->(b {rng_graph: $name})
        RETURN a.id, type(r) AS type, b.id, labels(b) ORDER BY type"""
    ) == [
        (None, "LIKES", "p0", ["RngRemnant"]),
        (None, "OWNS", None, ["RngRemnant"]),
        ("p0", "RNG", "p1", ["RngRemnant"]),
    ]
    assert dumps.nodes_of(runner, load) == 0
    assert name not in db.graphs()["name"].to_pylist()
