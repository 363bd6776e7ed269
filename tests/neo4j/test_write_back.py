import secrets

import numpy as np
import pytest

import rnggraph
from rnggraph import DataWarning, InputError
from rnggraph.neo4j import DatabaseError, write_back
from tests.neo4j import dumps

X = [*range(20), *range(100, 120), 100, 900]
AWKWARD = "a `zone` \\u0060"


class Shops:
    """Nodes of the user's, with a graph that is built from them."""

    def __init__(self, db, runner, name):
        self.db, self.runner, self.name = db, runner, name
        self.label = f"Shop{secrets.token_hex(4)}"
        create = f"UNWIND range(0, size($x) - 1) AS i CREATE (:{self.label} {{n: i, x: $x[i]}})"
        runner.write(create, x=X)
        self.stored = self.build()
        self.graph = self.stored.read()

    def build(self):
        source = {"label": self.label, "properties": "x", "id_property": "n"}
        return self.db.build(self.name, **source, kmax=4, mpts=[2, 4], replace=True)

    def run(self, statement, **parameters):
        """Run a statement with each shop as s."""
        return self.runner.write(f"MATCH (s:{self.label}) {statement}", **parameters)

    def values(self, key):
        return [value for (value,) in self.run("RETURN s[$key] ORDER BY s.n", key=key)]

    def point_values(self, key):
        statement = "MATCH (p)-[:REPRESENTS]->(s) RETURN p[$key] ORDER BY s.n"
        return [value for (value,) in self.run(statement, key=key)]

    def tree(self, kind):
        statement = """MATCH (s)-[r]->(t) WHERE type(r) = $kind
            RETURN s.n, t.n, r.weight ORDER BY r.weight, s.n, t.n"""
        return [list(row) for row in self.run(statement, kind=kind)]


@pytest.fixture
def shops(db, runner, name, monkeypatch):
    monkeypatch.setattr(write_back, "_AT_ONCE", 25)
    shops = Shops(db, runner, name)
    yield shops
    shops.run("DETACH DELETE s")


def test_each_kind_of_labels_is_written_to_the_users_nodes_under_one_name(shops):
    stored, graph = shops.stored, shops.graph
    cut = stored.cut(4, eps=2, write=AWKWARD).tolist()
    assert shops.values(AWKWARD) == cut == graph.hierarchy(4).cut(2).tolist()
    assert shops.point_values(AWKWARD) == [None] * len(X)
    stored.select(2, write=AWKWARD)
    assert shops.values(AWKWARD) == graph.hierarchy(2).select(5).labels.tolist() != cut
    stored.write_property(AWKWARD, [np.nan, *np.arange(1, len(X)) / 2])
    assert shops.values(AWKWARD) == [None, *np.arange(1, len(X)) / 2]
    assert stored.choose(write=AWKWARD).n_clusters == 2
    assert shops.values(AWKWARD) == graph.choose().labels.tolist()
    shops.build().cut(4, eps=2, write=AWKWARD)
    shops.db.drop(shops.name)
    assert shops.values(AWKWARD) == cut


def test_a_value_of_the_users_is_overwritten_only_when_asked(shops):
    stored = shops.stored
    labels = stored.cut(2, eps=1, write="zone").tolist()
    shops.run("WHERE s.n = 41 SET s.zone = 'by hand'")
    with pytest.raises(DatabaseError, match=r"^1 of the nodes already have a property 'zone'"):
        stored.cut(2, eps=1000, write="zone")
    assert shops.values("zone") == [*labels[:-1], "by hand"]
    for onto in ("nodes", "points"):
        with pytest.raises(DatabaseError, match=f"^42 of the {onto} .*overwrite=True"):
            stored.select(2, write="x", onto=onto)
    assert shops.values("x") == shops.point_values("x") == X
    stored.cut(2, eps=1000, write="zone", overwrite=True)
    stored.cut(2, eps=1, write="zone", onto="points")
    assert (shops.values("zone"), shops.point_values("zone")) == ([0] * len(X), labels)
    shops.run("WHERE s.n = 0 DETACH DELETE s")
    with pytest.warns(DataWarning, match="1 of the 42 values were not written"):
        stored.cut(2, eps=1, write="zone")
    assert shops.values("zone") == labels[1:]


def test_a_tree_replaces_the_last_one_and_never_the_users_relationships(shops):
    stored = shops.stored
    stored.mst(2, write=AWKWARD)
    tree = stored.mst(4, write=AWKWARD).tolist()
    assert shops.tree(AWKWARD) == tree
    assert [weight for *_, weight in tree] == shops.graph.hierarchy(4).mst[:, 2].tolist()
    stored.mst(4, write=AWKWARD, onto="points")
    written = dumps.dump(shops.runner, shops.name)["relationships"]
    on_points = [[a, b, held["weight"]] for kind, a, b, held in written if kind == AWKWARD]
    assert (on_points, shops.tree(AWKWARD)) == (sorted(tree), tree)
    load = dumps.header(shops.runner, shops.name)["load"]
    stored = shops.build()
    assert dumps.nodes_of(shops.runner, load) == 0
    assert stored.mst(2, write=AWKWARD).tolist() == shops.tree(AWKWARD)
    shops.run("WHERE s.n = 3 CREATE (s)-[:ROAD]->(s)")
    with pytest.raises(DatabaseError, match="already have 'ROAD' relationships"):
        stored.mst(2, write="ROAD")
    assert shops.tree("ROAD") == [[3, 3, None]]


def test_a_graph_with_no_nodes_of_the_users_is_written_onto_its_points(db, runner, name):
    graph = rnggraph.build([[x] for x in X], 2)
    stored = db.write(graph, name)
    stored.cut(2, eps=1, write="zone")
    statement = "MATCH (p:Point {graph: $name}) RETURN p.zone ORDER BY p.id"
    labels = graph.hierarchy(2).cut(1).tolist()
    assert [zone for (zone,) in runner.read(statement, name=name)] == labels
    assert stored.read().n_points == len(X)
    for call, message in [
        (lambda: stored.cut(2, 1, write="zone", onto="nodes"), "represent no nodes"),
        (lambda: stored.cut(2, 1, write="zone", onto="shops"), "onto"),
        (lambda: stored.cut(2, 1, write="core", overwrite=True), "itself uses"),
        (lambda: stored.cut(2, 1, write="rng_label", overwrite=True), "itself uses"),
        (lambda: stored.cut(2, 1, write=True), "must be text"),
        (lambda: stored.cut(2, 1, overwrite=True), "give write="),
        (lambda: stored.mst(2, write="RNG"), "itself uses"),
        (lambda: stored.write_property("zone", [1, 2]), "must be 42 numbers"),
        (lambda: stored.write_property(None, labels), "name is None"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    db.drop(name)
    with pytest.raises(DatabaseError, match="dropped"):
        stored.write_property("zone", labels)
