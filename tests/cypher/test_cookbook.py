import pytest

from tests.cypher import recipes


@pytest.fixture(scope="module")
def graph():
    return recipes.shops()


@pytest.fixture(scope="module")
def ask(graph):
    def ask(recipe, **parameters):
        table = db.cypher((recipes.COOKBOOK / f"{recipe}.cypher").read_text(), **parameters)
        return [tuple(row.values()) for row in table.to_pylist()]

    with graph.cypher_connection(recipes.MPTS, recipes.SIZE) as db:
        db.add_nodes("Buyer", {"number": list(range(7))}, "number")
        sales = recipes.purchases(graph)
        db.add_relationships("BOUGHT", sales, ("Buyer", "buyer"), ("Point", "shop"))
        yield ask


class TestOnLadybug(recipes.Recipes):
    def test_the_tree_is_deeper_than_the_default_longest_path(self, graph):
        depth = [0]
        for parent in graph.hierarchy(4).condense(recipes.SIZE).parent[1:]:
            depth.append(depth[parent] + 1)
        assert max(depth) > 30
