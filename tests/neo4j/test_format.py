from pathlib import Path

import pytest

from rnggraph.neo4j import DatabaseError
from rnggraph.neo4j.maintenance import ensure_schema
from tests.neo4j import dumps

# A dump of a load of FIXTURE_INPUT. It is never written again: every later release must open it.
FIXTURE = Path(__file__).parents[1] / "fixtures" / "neo4j-format-1.jsonl"
FIXTURE_INPUT = {
    "name": list("abcdefgh"),
    "x": [0, 1, 3, 3, None, 20, 22, 25],
    "note": ["one", None, *"cdefgh"],
}


@pytest.fixture
def change(runner, name):
    """Stores the fixture under `name`, and runs a statement with its header as g and "a" as p."""
    ensure_schema(runner)
    dumps.restore(runner, FIXTURE.read_text(), name)
    start = "MATCH (g:RngGraph {name: $name}), (p:Point {graph: $name, id: 'a'}) "
    yield lambda statement: runner.write(start + statement, name=name)
    runner.write("MATCH (g:RngGraph {name: $name}) SET g.format = 1, g.requires = []", name=name)


def test_a_graph_stored_in_format_1_is_opened_asked_read_and_dropped(db, runner, name, change):
    change("SET g.added_by_a_later_release = 1")
    stored = db.graph(name)
    assert stored.merge_eps("a", "h", mpts=[1, 3]).tolist() == [17, 17]
    assert stored.cluster_of("a", 3, 3.0).tolist() == list("abcd")
    assert stored.co_membership("f", 2)["id"].to_pylist() == ["g", "h"]
    graph = stored.read()
    assert graph.ids.tolist() == FIXTURE_INPUT["name"]
    assert graph.attributes.to_pydict() == {"note": FIXTURE_INPUT["note"]}
    assert graph.core_distances(2).tolist() == [1, 1, 0, 0, float("inf"), 2, 2, 3]
    assert graph.hierarchy(2).cut(3).tolist() == [0, 0, 0, 0, -1, 1, 1, 1]
    load = dumps.header(runner, name)["load"]
    db.drop(name)
    assert dumps.nodes_of(runner, load) == 0


@pytest.mark.parametrize(
    ("setting", "cause"), [("format = 2", "format version 2"), ("requires = ['warp']", "'warp'")]
)
def test_a_newer_graph_is_listed_but_not_opened_replaced_or_dropped(
    db, name, change, setting, cause
):
    graph = db.graph(name).read()
    change(f"SET g.{setting}")
    for use in (db.graph, db.drop, lambda name: db.write(graph, name, replace=True)):
        with pytest.raises(DatabaseError, match=f"needs a newer rnggraph, for {cause}"):
            use(name)
    assert name in db.graphs()["name"].to_pylist()


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("REMOVE g.kmax", "header's kmax is None"),
        ("DETACH DELETE p", "a point.*is missing"),
        ("SET p.core = [0.0, 1.0, 2.5]", "checksum"),
        ("MATCH (p)-[r:RNG]->() WITH r LIMIT 1 DELETE r", "edges, not"),
        ("MATCH (p)-[r:RNG]->() SET r.distance = 0.5", "checksum"),
        ("MATCH (n:RngArchive {rng_load: g.load, rng_row: 1}) DELETE n", "checksum"),
    ],
)
def test_an_edited_graph_is_not_read_back(db, name, change, statement, reason):
    change(statement)
    with pytest.raises(DatabaseError, match=f"changed after its load: .*{reason}"):
        db.graph(name).read()
