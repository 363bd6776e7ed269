import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.api.graph import contents_of
from rnggraph.cypher.properties import property_values
from rnggraph.neo4j import DatabaseError, layout, reading, writing
from tests.io.saved.folders import everything, small_graph
from tests.neo4j import dumps
from tests.neo4j.column_types import AWKWARD, COLUMNS, FIRST_ROW

X = np.random.default_rng(0).uniform(1, 50, (20, 2))


@pytest.fixture(scope="module")
def graph():
    return small_graph(0)


@pytest.fixture(scope="module")
def written(db, new_name, graph):
    """The name of `graph`, stored for mpts 2 and 4 in many batches, and the progress of that."""
    name, steps = new_name(AWKWARD), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "BATCH_BYTES", 2000)
        patch.setattr(layout, "_PIECE_BYTES", 600)
        db.write(graph, name, 3, [4, 2, 4], progress=lambda *step: steps.append(step))
    return name, steps


def first_point(runner, name):
    return dict(runner.read("MATCH (p:Point {graph: $name, rng_row: 0}) RETURN p", name=name)[0][0])


def test_points_hold_ids_core_distances_and_the_input(runner, graph, written):
    statement = "MATCH (p:Point {graph: $name}) RETURN p ORDER BY p.rng_row"
    points = [point for (point,) in runner.read(statement, name=written[0])]
    assert [(p["id"], p["note"]) for p in points] == [(i, "note 0") for i in graph.ids]
    np.testing.assert_array_equal([[p["x"], p["y"]] for p in points], graph.coordinates)
    cores = [graph.core_distances(m) for m in (1, 2, 3, 4)]
    np.testing.assert_array_equal([p["core"] for p in points], np.transpose(cores))


def test_edges_hold_the_weights_and_trees_of_the_chosen_mpts(runner, graph, written):
    edges = [r[1:] for r in dumps.dump(runner, written[0])["relationships"] if r[0] == "RNG"]
    assert [[a, b] for a, b, _ in edges] == graph.edges.tolist()
    assert {key for *_, held in edges for key in held} == {"distance", "mrd_2", "mrd_4", "mst"}
    assert [held["distance"] for *_, held in edges] == graph.distances.tolist()
    for m in (2, 4):
        assert [held[f"mrd_{m}"] for *_, held in edges] == graph.weights(m).tolist()
        tree = {(min(a, b), max(a, b)) for a, b, _ in graph.hierarchy(m).mst}
        assert {(a, b) for a, b, held in edges if m in held.get("mst", ())} == tree


def test_clusters_form_the_condensed_trees(runner, graph, written):
    for m in (2, 4):
        found = runner.read(
            """MATCH (c:Cluster {graph: $name, mpts: $m}) OPTIONAL MATCH (c)-[:CHILD_OF]->(parent)
            RETURN c.size, c.birth_eps, c.death_eps, c.stability, parent.size ORDER BY c.rng_row""",
            name=written[0],
            m=m,
        )
        tree = graph.hierarchy(m).condense(3)
        above = [None, *tree.size[tree.parent[1:]]]
        columns = (tree.size, tree.birth_eps, tree.death_eps, tree.stability, above)
        assert list(map(tuple, found)) == list(zip(*columns, strict=True))


def test_progress_counts_every_batch(written):
    for stage in ("writing nodes", "writing relationships"):
        steps = [step[1:] for step in written[1] if step[0] == stage]
        assert len(steps) > 3
        assert steps == [(done, len(steps) - 1) for done in range(len(steps))]


def test_the_estimate_counts_what_is_stored(db, runner, graph, name):
    estimate = db.estimate(graph, 3, [1, 3])
    db.write(graph, name, 3, [1, 3])
    statement = """MATCH (n {rng_load: $load}) RETURN count(n), sum(COUNT { (n)-->() }),
        sum(reduce(k = size(keys(n)), r IN [(n)-[out]->() | out] | k + size(keys(r))))"""
    assert tuple(runner.read(statement, load=dumps.header(runner, name)["load"])[0]) == estimate[:3]
    assert f"{estimate.properties:,} properties" in str(estimate)


def test_the_whole_graph_comes_back_though_some_mpts_were_left_out(db, graph, written, monkeypatch):
    monkeypatch.setattr(reading, "_ROWS", 7)
    back = db.graph(written[0]).read()
    assert everything(back) == everything(graph)

    def layouts(contents):
        arrays = [*contents.locations, contents.core[1], *contents.trees[1], *contents.edge_list()]
        return [(a.flags.writeable, a.flags.c_contiguous, a.dtype) for a in arrays]

    assert layouts(contents_of(back)) == layouts(contents_of(graph))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {"kmax": 9, "metric": "haversine"}),
        (X, {"kmax": 4, "graph": "core"}),
        (abs(X[:, :1] - X[:, 0]), {"kmax": 3, "metric": "precomputed"}),
        (np.tile(X, 20), {"kmax": 1}),
        (X[:2], {"kmax": 2}),
        (np.ones((6, 3)), {"kmax": 4}),
    ],
    ids=["haversine", "core", "matrix", "wide", "two rows", "one location"],
)
@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
def test_other_shapes_of_graph_come_back(db, name, data, options):
    graph = rnggraph.build(data, **options)
    assert everything(db.write(graph, name).read()) == everything(graph)


def test_every_type_of_column_is_a_property_and_comes_back_exactly(db, runner, name):
    graph = dumps.with_columns(COLUMNS)
    back = db.write(graph, name).read()
    assert back.attributes.schema == graph.attributes.schema
    assert str(back.attributes) == str(graph.attributes)
    point = first_point(runner, name)
    assert {column: point.get(column) for column in FIRST_ROW} == FIRST_ROW


def test_a_value_that_neo4j_cannot_store_is_refused():
    column = pa.chunked_array([pa.array([[3_000_000]], pa.list_(pa.date32()))])
    with pytest.raises(rnggraph.InputError, match=r"'days' holds list.*convert it to text"):
        property_values(column, "days")


def test_awkward_ids_and_names_stay_text_and_ours_are_not_overwritten(db, runner, name):
    theirs = ["graph", "id", "core", "rng_load", "rng_later", "input_core", AWKWARD, "a\0b", "size"]
    ids = [AWKWARD, "0E0", "`"]
    table = pa.table({"x": [0.0, 1.0, 3.0], "key": ids} | {key: [key] * 3 for key in theirs})
    graph = rnggraph.build(table, 2, columns=["x"], id_column="key")
    stored = db.write(graph, name)
    point = first_point(runner, name)
    assert (point["graph"], point["id"], point["core"]) == (name, AWKWARD, [0, 1])
    keys = ["input_graph", "input_id", "input_input_core", "input_rng_load", "input_rng_later"]
    assert [point[key] for key in (*keys, "input_core", AWKWARD, "a b", "size")] == theirs
    assert stored.merge_eps(AWKWARD, "`").tolist() == [2, 2]
    assert everything(stored.read()) == everything(graph)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": " "}, "not blank"),
        ({"name": 7}, "must be text"),
        ({"name": "n" * 256}, "keep to 255"),
        ({"name": "\ud800"}, "not valid Unicode"),
        ({"graph": X}, "not ndarray"),
        ({"mpts": []}, "mpts is empty"),
        ({"mpts": 5}, "kmax 4"),
        ({"min_cluster_size": 1}, "at least 2"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_stored(db, graph, name, arguments, message):
    with pytest.raises(rnggraph.InputError, match=message):
        db.write(**{"graph": graph, "name": name} | arguments)
    assert name not in db.graphs()["name"].to_pylist()


def test_the_longest_id_and_name_fit_and_a_longer_id_is_refused(db, new_name):
    def graph(length):
        return rnggraph.build(pa.table({"k": ["é" * length, "b"], "x": [0, 1]}), 2, id_column="k")

    name = new_name("🙂" * 230)
    with pytest.raises(rnggraph.LimitError, match="4,002 bytes"):
        db.write(graph(2001), name)
    assert db.write(graph(2000), name).same_cluster("é" * 2000, "b", 1, 1.0)


def test_a_name_in_use_is_refused_and_listed(db, graph, written):
    with pytest.raises(DatabaseError, match=r"already has a graph.*replace=True"):
        db.write(graph, written[0])
    assert [row for row in db.graphs().to_pylist() if row["name"] == written[0]] == [
        {
            "name": written[0],
            "finished": True,
            "points": 40,
            "edges": graph.n_edges,
            "kmax": 4,
            "mpts": [2, 4],
            "min_cluster_size": 3,
            "metric": "euclidean",
            "approximate": False,
        }
    ]
