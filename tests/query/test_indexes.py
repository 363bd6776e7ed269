import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.query import indexes

X = np.random.default_rng(0).normal(size=(2000, 2))


def build():
    table = pa.table({"id": [f"p{row}" for row in range(len(X))], "x": X[:, 0], "y": X[:, 1]})
    return rnggraph.build(table, 12, id_column="id")


def answers(graph, a="p3"):
    return graph.merge_eps(a, "p9").tolist(), graph.companions(a, 0.2), graph.co_membership(a)


@pytest.mark.slow
def test_indexes_stay_within_their_budget(monkeypatch):
    expected, graph = answers(build()), build()
    monkeypatch.setattr(indexes, "BUDGET", 150_000)
    assert answers(graph) == expected
    assert 0 < sum(a.nbytes for index in graph._indexes._kept.values() for a in index) <= 150_000


@pytest.mark.slow
@pytest.mark.parametrize("budget", [150_000, indexes.BUDGET])
def test_threads_may_race_to_the_first_question(monkeypatch, budget):
    ids, alone, shared = [f"p{row}" for row in range(8)], build(), build()
    expected = [answers(alone, a) for a in ids]
    monkeypatch.setattr(indexes, "BUDGET", budget)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda a: answers(shared, a), ids)) == expected


ELSEWHERE = """
import os, pickle, sys
graph = pickle.load(sys.stdin.buffer)
graph.merge_eps("p3", "p9", [1, 2])
if hasattr(os, "fork") and os.fork():
    sys.exit(os.wait()[1] != 0)
graph.companions("p3", 9), graph.clusters(2, 1), graph.path("p3", "p9", 2)
print(graph.merge_eps("p3", "p9").tolist(), "pandas" in sys.modules)
"""


@pytest.mark.slow
def test_a_pickle_holds_no_index_and_answers_in_a_fork_of_another_process():
    graph = build()
    before = len(pickle.dumps(graph))
    merges = answers(graph)[0]
    sent = pickle.dumps(graph)
    assert len(sent) < before * 1.01
    run = subprocess.run(
        [sys.executable, "-c", ELSEWHERE], input=sent, capture_output=True, check=True
    )
    assert run.stdout.decode().strip() == f"{merges} False"


def test_the_questions_are_defined_without_numba():
    code = "import sys, rnggraph.query.questions; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
