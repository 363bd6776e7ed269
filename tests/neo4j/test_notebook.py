import rnggraph
from tools.notebooks import FOLDER, execute

GRAPH = "notebook-airports"


def test_it_runs_after_a_run_that_was_cut_short_and_removes_only_its_own(address, db, runner, name):
    small = rnggraph.build([[0], [1], [3], [7]], kmax=2)
    for graph in (GRAPH, name):
        db.write(small, graph, replace=True)
        runner.write(
            "MATCH (p:Point {graph: $graph, id: 0}) "
            "CREATE (p)-[:IN_STATE]->(:NotebookState {graph: $graph})",
            graph=graph,
        )

    execute(FOLDER / "neo4j.ipynb", address.environment)

    assert GRAPH not in db.graphs()["name"].to_pylist()
    left = "MATCH (n) WHERE $graph IN [n.graph, n.rng_graph] RETURN count(n) AS nodes"
    assert runner.read(left, graph=GRAPH)[0]["nodes"] == 0
    assert db.graph(name).read().n_points == 4
    others = runner.write(
        "MATCH (:Point {graph: $graph})-[:IN_STATE]->(s) DETACH DELETE s RETURN count(*) AS states",
        graph=name,
    )
    assert others[0]["states"] == 1
