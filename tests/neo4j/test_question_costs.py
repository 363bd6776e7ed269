"""PROFILE's db hits follow the size of an answer, and not that of the graph."""

import numpy as np
import pytest

import rnggraph
from rnggraph.neo4j.statements import query

SIZES = (400, 3200)
FAR_CLUSTER = np.random.default_rng(1).uniform(-1000, -999, (8, 2))


class Profiled:
    """A graph whose first eight rows are a cluster far from all the other points."""

    def __init__(self, db, runner, name, n):
        cloud = np.random.default_rng(0).uniform(0, n**0.5, (n - len(FAR_CLUSTER), 2))
        db.write(rnggraph.build(np.concatenate([FAR_CLUSTER, cloud]), 2), name)
        self.runner, self.name, self.n = runner, name, n
        by_place = runner.read(
            "MATCH (p:Point {graph: $name}) RETURN p.id ORDER BY p.rng_place[0]", name=name
        )
        self.first, self.middle, self.last = (by_place[place][0] for place in (0, n // 2, -1))

    def cost(self, question, **parameters):
        """The rows of the answer, and the db hits."""
        rows, plan = self.runner.scan(
            f"PROFILE {query(question)}",
            lambda result: (len(list(result)), result.consume().profile),
            {"graph": self.name, **parameters},
        )
        steps = list(operators(plan))
        assert not [step["operatorType"] for step in steps if "Scan" in step["operatorType"]]
        return rows, sum(step["dbHits"] for step in steps)


def operators(plan):
    yield plan
    for child in plan.get("children", ()):
        yield from operators(child)


@pytest.fixture(scope="module")
def graphs(db, runner, new_name):
    return [Profiled(db, runner, new_name(), n) for n in SIZES]


SMALL_ANSWERS = {
    "same_cluster": lambda g: {"a": g.first, "b": g.last, "mpts": 1, "eps": 1e9},
    "merge_eps": lambda g: {"pairs": [[g.first, g.last], [g.middle, g.first]], "mpts": None},
    "together_eps": lambda g: {"ids": [g.first, g.middle, g.last]},
    "cluster_of": lambda _: {"a": 0, "mpts": 2, "eps": 5},
    "companions": lambda _: {"a": 0, "eps": 5},
    "co_membership": lambda _: {"a": 0},
    "selected_cluster": lambda _: {"a": 0, "mpts": 2},
    "cluster_tree": lambda _: {"a": 0, "mpts": 2},
    "path": lambda _: {"a": 1, "b": 2, "mpts": 2},
    "known_ids": lambda _: {"ids": [0, -1]},
    "ids_near": lambda g: {"a": g.n // 2},
    "settings": lambda _: {},
}


@pytest.mark.parametrize("question", SMALL_ANSWERS)
def test_a_small_answer_costs_the_same_in_a_graph_of_8_times_the_size(graphs, question):
    small, large = (g.cost(question, **SMALL_ANSWERS[question](g)) for g in graphs)
    assert small[0] == large[0] > 0
    assert large[1] <= small[1] + 10 < SIZES[0]


@pytest.mark.parametrize("where", ["first", "middle"])
def test_the_search_for_a_clusters_end_stops_there(graphs, where):
    small, large = (g.cost("cluster_of", a=getattr(g, where), mpts=1, eps=0) for g in graphs)
    assert small[0] == large[0] == 1
    assert large[1] <= small[1] + 5
    small, large = (g.cost("companions", a=getattr(g, where), eps=0) for g in graphs)
    assert large[1] <= small[1] + 5


def test_a_large_answer_costs_a_few_hits_a_row(graphs):
    graph = graphs[-1]
    for question, given, hits_a_row in [
        *(("cluster_of", {"mpts": 1, "eps": eps}, 5) for eps in (0.9, 1.1, 5)),
        ("companions", {"eps": 1.1}, 6),
        ("co_membership", {}, 6),
        ("selected_cluster", {"mpts": 1}, 5),
        ("path", {"b": 0, "mpts": 1}, 50),
    ]:
        rows, hits = graph.cost(question, a=graph.first, **given)
        assert hits <= 60 + hits_a_row * rows, (question, rows)
