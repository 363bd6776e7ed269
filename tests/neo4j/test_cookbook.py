import pytest

from tests.cypher import recipes


@pytest.fixture(scope="module")
def graph():
    return recipes.shops()


@pytest.fixture(scope="module")
def stored(graph, db, runner, new_name):
    name, mpts = new_name(), recipes.MPTS
    stored = db.write(graph, name, min_cluster_size=recipes.SIZE, mpts=mpts, link_mpts=mpts)
    runner.write(
        "UNWIND range(0, size($shop) - 1) AS row MATCH (p:Point {graph: $graph, id: $shop[row]}) "
        "CREATE (:Buyer)-[:BOUGHT {amount: $amount[row]}]->(p)",
        graph=name,
        **recipes.purchases(graph),
    )
    yield stored
    runner.write("MATCH (b:Buyer)-[:BOUGHT]->(:Point {graph: $graph}) DETACH DELETE b", graph=name)


@pytest.fixture
def ask(stored, runner):
    def ask(recipe, **parameters):
        text = (recipes.COOKBOOK / f"{recipe}.cypher").read_text()
        # The server holds other graphs, so the first node names this one, as the manual says.
        before, match, after = text.partition("\nMATCH (")
        node, rest = after.split(")", 1)
        node = node.replace("{", "{graph: $graph, ") if "{" in node else node + " {graph: $graph}"
        records = runner.read(f"{before}{match}{node}){rest}", graph=stored.name, **parameters)
        return list(map(tuple, records))

    return ask


class TestOnNeo4j(recipes.Recipes):
    @pytest.mark.parametrize(
        ("pattern", "order"),
        [
            ("(x:Point {})", "x.id"),
            ("(x:Cluster {})", "x.rng_row"),
            ("(a:Point {})-[x:RNG]->(b)", "a.id, b.id"),
            ("(a:Point {})-[x:IN_CLUSTER]->(b)", "a.id, b.rng_row"),
        ],
    )
    def test_both_databases_have_the_same_properties(self, graph, stored, runner, pattern, order):
        def public(x):
            # NaN is not equal to itself, but its text is.
            shown = {key: repr(value) for key, value in x.items() if value is not None}
            return {k: v for k, v in shown.items() if not k.startswith(("_", "rng_", "graph"))}

        query = f"MATCH {pattern} RETURN x ORDER BY {order}"
        there = runner.read(query.replace("{}", "{graph: $graph}"), graph=stored.name)
        with graph.cypher_connection(recipes.MPTS, recipes.SIZE) as db:
            here = db.cypher(query.replace("{}", ""))["x"].to_pylist()
        assert here
        assert list(map(public, here)) == [public(record["x"]) for record in there]
