"""`Database.refresh`, which follows the nodes that a graph was built from."""

import datetime as dt
import itertools

import numpy as np
import pytest
from neo4j.spatial import CartesianPoint

import rnggraph
from rnggraph import DataWarning, InputError
from rnggraph.cli.main import main
from rnggraph.neo4j import DatabaseError, refreshing, writing
from rnggraph.neo4j.continued_clusters import _Ranges, _similar
from rnggraph.neo4j.maintenance import ensure_schema
from tests.neo4j import dumps
from tests.neo4j.test_format import FIXTURE
from tests.neo4j.test_own_nodes import Nodes

# What commit 99c19ee stored for db.build on the first eight nodes of the test that reads it.
OF_NODES = FIXTURE.with_name("neo4j-format-1-of-nodes.jsonl")
UNCHANGED = {"added": 0, "removed": 0, "moved": 0}
MISSING_ROW = pytest.mark.filterwarnings("ignore:1 of .* rows have a missing")
SETTINGS = {"kmax": 3, "mpts": [2, 3], "min_cluster_size": 4}


@pytest.fixture
def shops(runner):
    shops = Nodes(runner)
    yield shops
    shops.run("DETACH DELETE n")


def add(shops, *starts, **more):
    """Six shops in a row from each start. Each is named after its place."""
    shops.create([{"n": x, "x": x, **more} for start in starts for x in range(start, start + 6)])


def values(shops, key):
    return dict(shops.run("RETURN n.n, n[$key]", key=key))


def build(db, name, shops, **settings):
    return db.build(name, **{"label": shops.label, "properties": "x"} | SETTINGS | settings)


def assert_is_a_fresh_build(stored, shops, **settings):
    graph, linked = stored.read(), dict(shops.links("x"))
    rows = [[np.nan if linked[id_] is None else linked[id_]] for id_ in graph.ids.tolist()]
    fresh = rnggraph.build(rows, graph.kmax, **settings)
    assert np.array_equal(graph.edges, fresh.edges)
    assert np.array_equal(graph.weights(3), fresh.weights(3))
    assert stored.node_changes() == UNCHANGED


def test_adding_100_shops_to_1000_changes_few_labels(db, name, shops):
    random = np.random.default_rng(0)
    places = random.uniform(0, 100, (25, 2))[random.integers(25, size=1100)]
    places += random.normal(size=places.shape)
    rows = [
        {"n": int(n), "x": x}
        for n, x in zip(random.permutation(1100), places.tolist(), strict=True)
    ]
    shops.create(rows[:1000])
    stored = build(db, name, shops, id_property="n", mpts=3, min_cluster_size=15)
    stored.select(3, write="zone")
    before = values(shops, "zone")
    shops.create(rows[1000:])
    stored = db.refresh(name)
    after, graph = values(shops, "zone"), stored.read()
    labels, fresh = [after[n] for n in graph.ids.tolist()], graph.labels(15, mpts=3).tolist()
    assert len(set(zip(labels, fresh, strict=True))) == len(set(labels)) == len(set(fresh)) > 15
    assert sum(after[n] != before[n] for n in before) < 50


@MISSING_ROW
@pytest.mark.parametrize(("id_property", "at_once"), [("n", 50_000), (None, 10)])
def test_a_refresh_follows_the_nodes_and_keeps_what_the_user_added(
    db, runner, name, shops, monkeypatch, id_property, at_once
):
    monkeypatch.setattr(writing, "_NAMED_AT_ONCE", at_once)
    add(shops, 100, 200, 220, 400)
    shops.create([{"n": 999}])
    stored = build(db, name, shops, id_property=id_property, link_mpts=2)
    stored.cut(2, 2, write="cut")
    stored.select(2, write="zone")
    stored.choose(write="chosen", onto="points")
    zones, ids = values(shops, "zone"), {n: id_ for id_, n in shops.links("n")}
    assert len(set(zones.values())) == 5
    shops.run(
        """<-[:REPRESENTS]-(p)-[:IN_CLUSTER]->(c)-[:CHILD_OF]->(parent) WHERE n.n = 200
        SET p.stars = 5, c:Busy, c.title = 'centre', parent.title = 'town'
        CREATE (n)-[:RUNS {since: 1}]->(c), (p)-[:LEADS]->(parent)"""
    )
    shops.run("<-[:REPRESENTS]-()-[:IN_CLUSTER]->(c) WHERE n.n = 400 SET c.title = 'ended'")
    assert db.refresh(name).node_changes() == stored.node_changes() == UNCHANGED

    add(shops, -900, -894)
    shops.run("WHERE 400 <= n.n < 500 DETACH DELETE n")
    shops.run("WHERE n.n = 200 SET n.x = 206")
    assert stored.node_changes() == {"added": 12, "removed": 6, "moved": 1}
    stored = db.refresh(name)

    assert_is_a_fresh_build(stored, shops)
    assert (stored.mpts, stored.link_mpts, stored.min_cluster_size) == ((2, 3), (2,), 4)
    assert all(ids[n] == id_ for id_, n in shops.links("n") if n > 0)
    expected = {n: zones.get(n, 4) for n in values(shops, "n")}
    assert values(shops, "zone") == values(shops, "cut") == expected
    assert shops.run("<-[:REPRESENTS]-(p) RETURN count(p.chosen), count(n.chosen)") == [(31, 0)]
    assert shops.run(
        """<-[:REPRESENTS]-(p)-[:IN_CLUSTER]->(c:Busy)-[:CHILD_OF]->(parent)<-[:LEADS]-(p)
        MATCH (n)-[r:RUNS]->(c) RETURN n.n, p.stars, c.title, parent.title, r.since"""
    ) == [(200, 5, "centre", "town", 1)]
    titles = "MATCH (c:Cluster {graph: $name}) RETURN count(c.title)"
    assert runner.read(titles, name=name)[0][0] == 2
    runner.write("MATCH (:Cluster {graph: $name})<-[r:LEADS|RUNS]-() DELETE r", name=name)


def test_a_number_is_not_used_again_even_after_a_replace(db, name, shops):
    add(shops, 0, 100, 200)
    build(db, name, shops, id_property="n").cut(2, 2, write="zone")
    shops.run("WHERE n.n >= 200 DETACH DELETE n")
    db.write(db.refresh(name).read(), name, mpts=3, replace=True)
    add(shops, 700)
    shops.run("WHERE n.n = 0 SET n.n = 50")
    db.refresh(name)
    assert [values(shops, "zone")[n] for n in (50, 100, 700)] == [0, 1, 3]


def test_nothing_changes_until_the_refresh_finishes(db, name, shops, monkeypatch):
    add(shops, 0, 100)
    stored = build(db, name, shops, id_property="n")
    stored.select(2, write="zone")
    add(shops, 200)
    shops.run("WHERE n.n = 0 SET n.x = 106")
    before = values(shops, "zone"), shops.links("n")

    def look_and_fail(*_):
        assert (values(shops, "zone"), shops.links("n")) == before
        raise DatabaseError("stopped")

    monkeypatch.setattr(writing, "_finish", look_and_fail)
    with pytest.raises(DatabaseError, match="stopped"):
        db.refresh(name)
    assert (values(shops, "zone"), shops.links("n")) == before
    assert stored.node_changes() == {"added": 6, "removed": 0, "moved": 1}

    monkeypatch.undo()
    other = lambda *_: db.write(stored.read(), name, replace=True)  # noqa: E731
    updated = refreshing._updated
    monkeypatch.setattr(refreshing, "_updated", lambda *given: other() and updated(*given))
    with pytest.raises(DatabaseError, match="replaced during its refresh"):
        db.refresh(name)


def test_a_query_weights_and_a_scaling_are_followed(db, name, shops):
    add(shops, 0, 100, w=1, day=dt.date(2020, 1, 1))
    query = f"{shops.match} WHERE n.day >= $since RETURN n"
    source = {"label": None, "query": query, "parameters": {"since": dt.date(2019, 1, 1)}}
    stored = build(db, name, shops, **source, id_property="n", sample_weight="w", scale="standard")
    stored.select(2, write="zone")
    scaling, zones = stored.read().scaling, values(shops, "zone")
    shops.run("WHERE n.n = 0 SET n.day = date('2000-01-01')")
    shops.run("WHERE n.n = 1 SET n.w = 3, n.zone = 77")
    shops.run("WHERE n.n = 2 DETACH DELETE n")
    shops.create([{"n": 2, "x": 2, "w": 1, "day": dt.date(2020, 1, 1), "zone": 78}])
    assert stored.node_changes() == {"added": 1, "removed": 2, "moved": 1}
    with pytest.raises(DatabaseError, match="2 of the nodes have a value of 'zone'"):
        db.refresh(name)
    stored.write_property("score", np.arange(12), onto="points")
    with pytest.warns(DataWarning, match="cannot compute 'score'"):
        graph = db.refresh(name, overwrite=True).read()
    assert values(shops, "zone") == zones | {0: None}
    assert graph.scaling == scaling
    assert graph.sample_weight[graph.ids == 1].tolist() == [3]
    with pytest.raises(InputError, match="sample_weight"):
        db.refresh(name, label=shops.label, properties="x")


def test_an_approximate_graph_is_built_again_and_a_removed_property_stays_so(db, name, shops):
    add(shops, 0, 100)
    build(db, name, shops, exact=False).select(2, write="zone")
    shops.run("REMOVE n.zone")
    add(shops, 200)
    stored = db.refresh(name)
    assert (stored.approximate, stored.n_points, stored.node_changes()) == (True, 18, UNCHANGED)
    assert set(values(shops, "zone").values()) == {None}


def test_format_1_needs_its_source_named_once(address, db, name, shops, monkeypatch, capsys):
    def run(*words):
        status = main(["neo4j", words[0], name, *words[1:]])
        return status, "".join(capsys.readouterr())

    for variable, value in address.environment.items():
        monkeypatch.setenv(variable, value)
    places = [0, 1, 3, 4, 20, 22, 25, 26, 27, 28]
    rows = [{"code": f"c{i}", "place": CartesianPoint((x, i % 2))} for i, x in enumerate(places)]
    shops.create(rows[:9])
    ensure_schema(shops.runner)
    dumps.restore(shops.runner, OF_NODES.read_text(), name)
    link = "CREATE (p)-[:REPRESENTS {rng_load: p.rng_load}]->(n) SET n.other = 1"
    shops.run("MATCH (p:Point {graph: $name, id: n.code}) " + link, name=name)

    assert "does not record which nodes" in run("info")[1]
    assert run("refresh")[0] == 1
    with pytest.raises(InputError, match=r"columns other, but .* has place.x, place.y"):
        db.refresh(name, label=shops.label, properties="other")
    query = f"{shops.match} WHERE n.code = 'c8' RETURN n"
    with pytest.raises(InputError, match="none of these nodes"):
        db.refresh(name, query=query, properties="place")
    assert "9 points" in run("refresh", "--label", shops.label, "--properties", "place")[1]
    assert "Nodes:        unchanged" in run("info")[1]
    shops.create(rows[9:])
    assert "Nodes:        1 added, 0 removed, 0 moved" in run("info")[1]
    assert "Nodes:        refreshed" in run("refresh")[1]
    assert shops.links("code") == [(row["code"],) * 2 for row in rows]


@MISSING_ROW
@pytest.mark.parametrize("seed", range(3))
def test_similar_clusters_are_those_found_by_trying_every_pair(seed):
    points = np.random.default_rng(seed).normal(size=(150, 2)).round(1)
    points[70] = np.nan
    parts = [(points[:130], np.arange(20, 130)), (points[20:], np.arange(110))]
    ranges, members = [], []
    for part, rows in parts:
        tree = rnggraph.build(part, 3).hierarchy(3).condense(3)
        sets = [set() for _ in tree.parent]
        for point, cluster in enumerate(tree.point_cluster[rows]):
            while cluster >= 0:
                sets[cluster].add(point)
                cluster = tree.parent[cluster]  # noqa: PLW2901
        ranges.append(_Ranges(tree, rows))
        members.append(list(enumerate(sets)))
    expected = {
        (len(x & y) / len(x | y), a, b)
        for (a, x), (b, y) in itertools.product(*members)
        if 2 * len(x & y) > len(x | y)
    }
    assert set(_similar(*ranges, list(range(len(members[0]))))) == expected != set()
