import re
import secrets

import numpy as np
import pytest

import rnggraph
from rnggraph import DataWarning, InputError
from rnggraph.neo4j import DatabaseError, own_nodes
from rnggraph.neo4j.statements import escaped

X = np.random.default_rng(0).normal(size=(24, 3)) + np.repeat([[0], [20]], 12, axis=0)
SHOP = [
    {"sku": f"it's `{row:02}`", "style": [x, y], "price": z, "year": 2000 + row}
    for row, (x, y, z) in enumerate(X.tolist())
]


class Nodes:
    """A user's own nodes, under a label that would break a statement if it were not escaped."""

    def __init__(self, runner):
        self.runner = runner
        self.label = f"Item`) \\u0060 '{secrets.token_hex(4)}"
        self.match = f"MATCH (n:{escaped(self.label)})"

    def create(self, rows):
        create = f"UNWIND $rows AS row CREATE (n:{escaped(self.label)}) SET n = row"
        self.runner.write(create, rows=rows)

    def run(self, rest, **parameters):
        return [tuple(row) for row in self.runner.write(f"{self.match} {rest}", **parameters)]

    def everything(self):
        return self.run(
            "RETURN elementId(n) AS element, labels(n), properties(n), "
            "[(n)-[r]-() | [elementId(r), properties(r)]] ORDER BY element"
        )

    def links(self, key):
        return sorted(self.run("<-[:REPRESENTS]-(p:Point) RETURN p.id, n[$key]", key=key))


@pytest.fixture
def nodes(runner):
    nodes = Nodes(runner)
    yield nodes
    nodes.run("DETACH DELETE n")


def is_stored(db, name):
    return name in db.graphs()["name"].to_pylist()


def test_a_cluster_joins_the_users_relationships_and_a_drop_leaves_those_alone(
    db, runner, nodes, name, monkeypatch
):
    monkeypatch.setattr(own_nodes, "_LINKS_AT_ONCE", 10)
    nodes.create(SHOP[::-1])
    nodes.run(
        f"{nodes.match.replace('(n:', '(m:')} WHERE m.year = n.year + 1 CREATE (n)-[:NEXT]->(m)"
    )
    before = nodes.everything()
    settings = {"label": nodes.label, "properties": ["style", "price"], "id_property": "sku"}

    stored = db.build(name, **settings, kmax=3, min_cluster_size=8)
    graph, expected = stored.read(), rnggraph.build(X, 3)
    assert graph.ids.tolist() == [row["sku"] for row in SHOP]
    assert graph.columns == ("style[0]", "style[1]", "price")
    assert np.array_equal(graph.coordinates, X)
    assert np.array_equal(graph.labels(8), expected.labels(8))
    crossing = runner.read(
        "MATCH (p:Point {graph: $graph})-[:REPRESENTS]->(a)-[:NEXT]->(b)"
        "<-[:REPRESENTS]-(q:Point {graph: $graph}) "
        "WHERE p.rng_label[2] <> q.rng_label[2] RETURN a.year, b.year",
        graph=name,
    )
    assert [tuple(row) for row in crossing] == [(2011, 2012)]
    written = nodes.run("<-[r:REPRESENTS]-(p) RETURN properties(p), properties(r)")
    assert not any(element in str(written) for element, *_ in before)

    db.build(name, **settings, kmax=2, replace=True)
    assert nodes.links("sku") == [(row["sku"], row["sku"]) for row in SHOP]
    db.drop(name)
    assert nodes.everything() == before


def test_a_query_chooses_orders_and_computes(db, nodes, name):
    nodes.create(SHOP)
    query = "WHERE n.year >= $statement RETURN n, n.price / 2 AS price ORDER BY n.year DESC;"
    stored = db.build(
        name,
        query=f"{nodes.match} {query}",
        parameters={"statement": 2018},
        properties=["price", "style"],
        kmax=2,
    )
    assert np.array_equal(stored.read().coordinates, X[:17:-1][:, [2, 0, 1]] / [2, 1, 1])
    assert nodes.links("year") == [(row, 2023 - row) for row in range(6)]


def test_a_node_without_the_property_is_a_missing_row_with_a_link(db, nodes, name):
    values = [None, [0, 0], [3, 4], [float("nan"), 1.0], [3.0, 5.0]]
    nodes.create([{"key": key, "v": v} for key, v in enumerate(values)])
    with pytest.warns(DataWarning, match="2 of 5 rows"):
        stored = db.build(name, label=nodes.label, properties="v", id_property="key", kmax=1)
    assert stored.merge_eps(1, [0, 2, 3, 4], 1).tolist() == [np.inf, 5, np.inf, 5]
    assert nodes.links("key") == [(key, key) for key in range(5)]


def test_a_geographic_point_is_read_latitude_first(db, nodes, name):
    nodes.create([{"east": 0}, {"east": 180}])
    nodes.run("SET n.place = point({latitude: 60, longitude: n.east})")
    stored = db.build(name, label=nodes.label, properties="place", metric="haversine", kmax=1)
    assert stored.merge_eps(0, 1, 1) == pytest.approx(6371.0088 * np.pi / 3)


@pytest.mark.parametrize(
    ("height", "settings"), [("", {}), (", height: 5", {"metric": "manhattan", "scale": "robust"})]
)
def test_degrees_that_are_measured_as_plain_numbers_are_warned_of(
    db, nodes, name, height, settings
):
    nodes.create([{"east": 0}, {"east": 1}])
    nodes.run(f"SET n.place = point({{latitude: n.east, longitude: n.east{height}}})")
    nodes.run("SET n.plan = point({x: n.east, y: 0})")
    with pytest.warns(DataWarning, match="'place' holds WGS-84 points.*haversine"):
        db.build(name, label=nodes.label, properties=["east", "place"], kmax=1, **settings)
    stored = db.build(name, label=nodes.label, properties="plan", kmax=1, replace=True)
    assert stored.merge_eps(0, 1, 1) == 1


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (
            {"v": [1.0]},
            "a list of 2 on the node with key 'a', but a list of 1 on the node with key 'b'",
        ),
        ({"v": 1.0}, "but one number on the node with key 'b'"),
        ({"v": []}, "'v' of the node with key 'b' is [], not a number"),
        ({"v": "12"}, "'v' of the node with key 'b' is '12', not a number"),
        ({"v": ["1", "2"]}, "'v' of the node with key 'b' is ['1', '2']"),
        ({"v": b"12"}, "'v' of the node with key 'b' is b'12'"),
        ({"key": None}, "has none"),
        ({"key": 1.5}, "has 1.5"),
        ({"key": 7}, "all of them integers, or all text"),
        ({"key": "a"}, "both have key 'a'"),
    ],
)
def test_a_bad_value_names_its_node(db, nodes, name, odd, message):
    nodes.create([{"key": "a", "v": [1, 2]}, {"key": "b", "v": [3, 4]} | odd])
    with pytest.raises(InputError, match=re.escape(message)):
        db.build(name, label=nodes.label, properties="v", id_property="key", kmax=1)
    assert not is_stored(db, name)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("SET n.price = 0 RETURN n", "may only read"),
        ("RETURN n.price", "first column, 'n.price', is not a node"),
        ("UNWIND [1, 2] AS twice RETURN n", "DISTINCT"),
        ("WHERE false RETURN n", "returns no node"),
        ("RETURN n, null AS price", "none of the 24 nodes has the property 'price'"),
        ("RETURN n, date() AS price", "of the node with elementId"),
        ("RETRUN n", "RETRUN"),
    ],
)
def test_a_bad_query_is_one_line_and_changes_nothing(db, nodes, name, rest, message):
    nodes.create(SHOP)
    before = nodes.everything()
    with pytest.raises(rnggraph.RnggraphError, match=re.escape(message)) as refusal:
        db.build(name, query=f"{nodes.match} {rest}", properties="price")
    assert "\n" not in str(refusal.value)
    assert nodes.everything() == before
    assert not is_stored(db, name)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"label": None}, "either a label or a query"),
        ({"query": "RETURN 1"}, "either a label or a query"),
        ({"parameters": {}}, "only for a query"),
        ({"label": None, "query": "RETURN $n", "parameters": {"n": 2**64}}, "cannot be sent"),
        ({"label": None, "query": "RETURN $n", "parameters": {"n": {1}}}, "cannot be sent.*set"),
        ({"label": "\udc80"}, "cannot be sent"),
        ({"properties": []}, "at least one"),
        ({"properties": ["v", "v"]}, "none twice"),
        ({"properties": [0]}, "must be text"),
        ({"mpts": 17}, "kmax 16"),
        ({"metric": "cosin"}, "did you mean"),
        ({}, "no node has the label 'No such label'"),
    ],
)
def test_a_bad_argument_is_refused(db, name, settings, message):
    with pytest.raises(InputError, match=message):
        db.build(name, **{"label": "No such label", "properties": "v"} | settings)


def test_our_own_points_are_never_taken_for_the_users(db, nodes, name, new_name):
    nodes.create(SHOP[:3])
    db.build(name, label=nodes.label, properties="price", kmax=1)
    ours = f"{nodes.match}<-[:REPRESENTS]-(p) RETURN p"
    with pytest.raises(InputError, match="a node that rnggraph wrote"):
        db.build(new_name(), query=ours, properties="price", kmax=1)
    nodes.run(f"<-[:REPRESENTS]-(p) SET p:{escaped(nodes.label)}")
    assert db.build(new_name(), label=nodes.label, properties="price", kmax=1).n_points == 3
    nodes.run(f"WHERE n:Point REMOVE n:{escaped(nodes.label)}")


@pytest.mark.parametrize("change", ["DETACH DELETE n", "SET n.sku = 'a stranger'"])
def test_a_graph_is_not_finished_without_every_link(db, nodes, name, change):
    nodes.create(SHOP[:4])
    settings = {"label": nodes.label, "properties": "price", "id_property": "sku"}
    db.build(name, **settings, kmax=1)
    left = []

    def meddle(_):
        nodes.run(f"WHERE n.year = 2002 {change}")
        left.extend(nodes.everything())

    with pytest.raises(DatabaseError, match=r"`02`. was deleted or changed"):
        db.build(name, **settings, kmax=2, replace=True, on_estimate=meddle)
    assert db.graph(name).kmax == 1
    assert nodes.everything() == left
