"""What happens to the links, and to the user's additions, when a graph is replaced."""

import warnings

import pytest

import rnggraph
from rnggraph import DataWarning
from rnggraph.neo4j import maintenance, writing
from rnggraph.neo4j.maintenance import ensure_schema
from tests.io.saved.folders import forks, small_graph
from tests.neo4j import dumps
from tests.neo4j.test_faults import killed, states
from tests.neo4j.test_format import FIXTURE
from tests.neo4j.test_own_nodes import SHOP, Nodes


@pytest.fixture(autouse=True)
def small_transactions(monkeypatch):
    for limit, value in (("_ROWS", 16), ("_NAMED_PER_BATCH", 16), ("_MOVED", 2)):
        monkeypatch.setattr(maintenance, limit, value)


@pytest.fixture(params=[50_000, 10], ids=["at once", "in batches"])
def _either_switch(request, monkeypatch):
    monkeypatch.setattr(writing, "_NAMED_AT_ONCE", request.param)


@pytest.fixture
def shops(runner):
    shops = Nodes(runner)
    shops.create(SHOP)
    yield shops
    shops.run("DETACH DELETE n")


@pytest.fixture
def mine(runner, name):
    yield lambda statement: [tuple(row) for row in runner.write(statement, name=name)]
    runner.write("MATCH (:Point {graph: $name})-[r:NEAR|SELF]->() DELETE r", name=name)
    runner.write("MATCH (n:Favourite {id: 'p0'}) REMOVE n:Favourite")
    runner.write("MATCH (n) WHERE $name IN [n.mine, n.rng_graph] DETACH DELETE n", name=name)


def build(db, name, shops, **settings):
    return db.build(name, label=shops.label, properties="style", kmax=3, **settings)


@pytest.mark.usefixtures("_either_switch")
@pytest.mark.parametrize("id_property", ["sku", "year", None])
def test_storing_other_mpts_keeps_the_links(db, name, shops, id_property):
    stored, before = build(db, name, shops, id_property=id_property, mpts=2), shops.links("sku")
    assert len(before) == len(SHOP)
    shops.run("<-[link:REPRESENTS]-() SET link.year = n.year")
    db.write(stored.read(), name, mpts=[2, 3], replace=True)
    assert shops.links("sku") == before
    assert shops.run("-[r]-(p) RETURN p.graph, r.year = n.year, count(*)") == [(name, True, 24)]
    db.drop(name)
    assert shops.run("--() RETURN n") == []


def test_links_that_have_no_new_point_are_warned_of_in_time(db, name, shops):
    build(db, name, shops, id_property="sku")
    kept = [row["sku"] for row in SHOP[5:1:-1]]
    fewer = rnggraph.build({"sku": kept, "x": [0.0, 1, 2, 4]}, 1, id_column="sku")
    with warnings.catch_warnings(action="error"), pytest.raises(DataWarning):
        db.write(fewer, name, replace=True)
    assert len(shops.run("--() RETURN n")) == len(shops.links("sku")) == 24
    with pytest.warns(DataWarning, match="deletes 20 of its REPRESENTS links"):
        db.write(fewer, name, replace=True)
    assert shops.links("sku") == [(sku, sku) for sku in sorted(kept)]


def test_the_row_numbers_of_another_graph_are_not_the_same_points(db, name, shops):
    build(db, name, shops)
    with pytest.warns(DataWarning, match="deletes 24 of"):
        db.write(rnggraph.build([[0], [1], [3]], 1), name, replace=True)
    assert shops.links("sku") == []


@forks
@pytest.mark.usefixtures("_either_switch")
@pytest.mark.parametrize("moment", ["_finish", "make_ready", "remove_unless_finished"])
def test_a_killed_build_leaves_one_link_to_each_node(address, db, name, shops, moment):
    def again(db, progress):
        setattr(writing, moment, lambda *_: progress(moment, 0, 0))  # Only the child sees this.
        build(db, name, shops, id_property="sku", replace=True)

    build(db, name, shops, id_property="sku")
    before = shops.links("sku")
    killed(address, (moment, 0), again)
    assert shops.links("sku") == before
    db.graph(name)
    assert shops.run("<-[:REPRESENTS]-(p) RETURN p.graph, count(*)") == [(name, 24)]
    db.drop(name)
    assert shops.run("--() RETURN n") == []


ADD = """MATCH (a:Point {graph: $name, id: 'p0'}), (b:Point {graph: $name, id: 'p30'})
    SET a:Favourite, a.tags = ['x', 'y'], b.stars = 5
    CREATE (me:Person {mine: $name, id: 'me'})-[:LIKES {n: 1}]->(a), (me)-[:LIKES {n: 1}]->(a),
        (a)-[:NEAR {n: 2}]->(b), (a)-[:SELF]->(a), (b)-[:REPRESENTS]->(me)"""


def assert_has_additions(mine):
    assert mine(
        """MATCH (a)-[r:!RNG]->(b) WHERE r.rng_load IS NULL AND $name IN [a.graph, b.graph]
        RETURN a.id, type(r) AS type, r.n, b.id ORDER BY type"""
    ) == [
        *[("me", "LIKES", 1, "p0")] * 2,
        ("p0", "NEAR", 2, "p30"),
        ("p30", "REPRESENTS", None, "me"),
        ("p0", "SELF", None, "p0"),
    ]
    assert mine(
        """MATCH (p:Point {graph: $name}) WHERE p.id IN ['p0', 'p30']
        RETURN p:Favourite, p.tags, p.stars ORDER BY p.id"""
    ) == [(True, ["x", "y"], None), (False, None, 5)]


def test_the_users_additions_move_and_the_old_columns_do_not(db, name, mine):
    db.write(small_graph(0), name)
    mine(ADD)
    new = rnggraph.build({"k": ["p30", "p7", "p0"], "z": [0.0, 1, 3]}, 1, id_column="k")
    mine("CREATE CONSTRAINT favourite_tags FOR (n:Favourite) REQUIRE n.tags IS UNIQUE")
    try:
        db.write(new, name, replace=True)
    finally:
        mine("DROP CONSTRAINT favourite_tags")
    assert_has_additions(mine)
    assert mine("MATCH (p:Point {graph: $name}) RETURN count(p.note), count(p.x)") == [(0, 0)]
    assert states(db, name) == [True]


@forks
@pytest.mark.parametrize("then", ["open", "write"])
def test_a_move_that_was_killed_is_completed(address, db, name, mine, then):
    graph = small_graph(0)

    def replace(db, progress):
        writing.make_ready = lambda *_: progress("switched", 0, 0)
        db.write(graph, name, replace=True)

    db.write(graph, name)
    mine(ADD)
    killed(address, ("switched", 0), replace)
    assert states(db, name) == [False, False]
    db.graph(name) if then == "open" else db.write(graph, name, replace=True)
    assert_has_additions(mine)
    assert states(db, name)[0]


def test_a_graph_in_format_1_keeps_its_additions(db, runner, name, mine):
    ensure_schema(runner)
    dumps.restore(runner, FIXTURE.read_text(), name)
    mine("MATCH (p:Point {graph: $name, id: 'a'}) SET p.stars = 5")
    db.write(db.graph(name).read(), name, replace=True)
    assert mine("MATCH (p:Point {graph: $name, stars: 5}) RETURN p.id") == [("a",)]
