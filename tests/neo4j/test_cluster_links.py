from pathlib import Path

import numpy as np
import pytest

import rnggraph
from rnggraph.neo4j import DatabaseError, writing
from rnggraph.neo4j.maintenance import ensure_schema
from tests.neo4j import dumps
from tests.neo4j.test_format import FIXTURE

AT_EPS = """
MATCH (c:Cluster {graph: $name, mpts: $mpts}) WHERE c.death_eps <= $eps < c.birth_eps
MATCH (c)<-[:CHILD_OF*0..]-()<-[link:IN_CLUSTER WHERE link.eps <= $eps]-(p)
RETURN c, collect(p.rng_row) AS rows"""


def tied_graph(weighted=False):
    """Points on a small grid, so with ties and duplicates, and one missing row."""
    random = np.random.default_rng(0)
    points = np.vstack([random.integers(0, 12, (70, 2)), [[30, 30]] * 5, [[np.nan, 0]]])
    weights = random.integers(0, 4, len(points)) if weighted else None
    with pytest.warns(rnggraph.DataWarning):
        return rnggraph.build(points, 6, sample_weight=weights)


def check_every_eps(runner, stored, graph, mpts):
    """Against the cut, with the components below `min_cluster_size` taken as noise."""
    hierarchy = graph.hierarchy(mpts)
    weights = np.ones(graph.n_points) if graph.sample_weight is None else graph.sample_weight
    levels = np.unique([0, *hierarchy.mst[:, 2]])
    for eps in [*levels, *np.nextafter(levels[1:], 0), 1e9]:
        labels = hierarchy.cut(eps)
        components = (np.flatnonzero(labels == label) for label in range(labels.max() + 1))
        expected = [c.tolist() for c in components if weights[c].sum() >= stored.min_cluster_size]
        found = runner.read(AT_EPS, name=stored.name, mpts=mpts, eps=float(eps))
        assert sorted(sorted(rows) for _, rows in found) == sorted(expected)


def links(runner, name):
    return [line for line in dumps.dump(runner, name)["relationships"] if line[0] == "IN_CLUSTER"]


@pytest.mark.parametrize(("weighted", "smallest"), [(False, 2), (False, 5), (True, 3), (False, 99)])
def test_three_lines_give_every_cluster_at_every_eps(db, runner, name, weighted, smallest):
    graph = tied_graph(weighted)
    stored = db.write(graph, name, smallest, [1, 2, 3, 6], link_mpts=[6, 1, 3])
    assert stored.link_mpts == (1, 3, 6)
    for mpts in stored.link_mpts:
        check_every_eps(runner, stored, graph, mpts)
    size = db.estimate(graph, smallest, stored.mpts, link_mpts=stored.link_mpts)
    plain = db.estimate(graph, smallest, stored.mpts)
    assert size.relationships == len(dumps.dump(runner, name)["relationships"])
    assert size.properties - plain.properties == sum(len(x[3]) + 1 for x in links(runner, name))


def test_links_added_later_after_an_interruption_equal_those_of_a_load(
    db, runner, new_name, monkeypatch
):
    monkeypatch.setattr(writing, "_LINKS_AT_ONCE", 30)
    graph = tied_graph()
    at_once, later = db.write(graph, new_name(), link_mpts=[2, 4]), db.write(graph, new_name())
    assert (later.link_mpts, links(runner, later.name)) == ((), [])
    later.link_clusters(4)
    some = "MATCH (p:Point {graph: $name})-[r:IN_CLUSTER]->() WHERE p.id > 40 DELETE r"
    runner.write(some, name=later.name)
    later.link_clusters([2, 4])
    found, expected = (dumps.as_text(dumps.dump(runner, g.name)) for g in (later, at_once))
    assert found == expected


def test_a_graph_of_the_first_release_can_be_linked(db, runner, name):
    ensure_schema(runner)
    dumps.restore(runner, FIXTURE.read_text(), name)
    stored = db.graph(name)
    stored.link_clusters(stored.mpts)
    for mpts in stored.mpts:
        check_every_eps(runner, stored, stored.read(), mpts)
    assert stored.cluster_of("a", 3, 3.0).tolist() == list("abcd")


def test_a_replace_keeps_the_linked_mpts_and_a_drop_leaves_nothing(db, runner, name):
    graph = tied_graph()
    first = db.write(graph, name, link_mpts=[2, 4])
    load = dumps.header(runner, name)["load"]
    assert db.write(graph, name, mpts=[3, 4], replace=True).link_mpts == (4,)
    assert [held["mpts"] for *_, held in links(runner, name)] == [4] * 75
    assert dumps.nodes_of(runner, load) == 0
    with pytest.raises(DatabaseError, match="replaced"):
        first.link_clusters(3)
    db.write(graph, name, link_mpts=[], replace=True)
    assert links(runner, name) == []
    db.graph(name).link_clusters(5)
    load = dumps.header(runner, name)["load"]
    db.drop(name)
    assert dumps.nodes_of(runner, load) == 0


def test_only_stored_mpts_can_be_linked():
    with pytest.raises(rnggraph.InputError, match=r"mpts 3, which is not stored.*mpts=\[2, 3\]"):
        rnggraph.neo4j.estimate(tied_graph(), mpts=2, link_mpts=3)


def test_the_manuals_traversal_and_its_selected_clusters(db, runner, name):
    graph = tied_graph()
    db.write(graph, name, mpts=6, link_mpts=6)
    page = (Path(__file__).parents[2] / "docs" / "neo4j.md").read_text(encoding="utf-8")
    traversal = page.split("```")[1].removeprefix("Cypher").replace("mrd_8", "mrd_6")
    labels = graph.hierarchy(6).cut(2)
    for row, label in enumerate(labels):
        expected = [row] if label < 0 else np.flatnonzero(labels == label).tolist()
        assert sorted(id_ for (id_,) in runner.read(traversal, g=name, x=row)) == expected
    selected = """MATCH (c:Cluster {graph: $name, mpts: 6, selected: true})
        MATCH (c)<-[:CHILD_OF*0..]-()<-[:IN_CLUSTER]-(p) RETURN p.id, c.label"""
    labels = graph.hierarchy(6).select(5).labels
    expected = {row: label for row, label in enumerate(labels) if label >= 0}
    assert dict(map(tuple, runner.read(selected, name=name))) == expected != {}
