"""One graph, built or not yet read from disk, in several threads and processes."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rnggraph
from tests import samples
from tests.io.saved.folders import everything, forks

X = samples.draw(samples.lattices, "euclidean", 800, 3).data


def answers(graph):
    """One of every question, in a form that `==` compares bit for bit."""
    tables = [
        graph.companions(0, 0.3),
        graph.co_membership(0, 5),
        graph.clusters(3, 0.2),
        graph.path(0, 9, 2),
    ]
    arrays = [
        graph.merge_eps(0, 9),
        graph.together_eps([0, 5, 9]),
        graph.cluster_of(0, 2, 0.3),
        graph.cluster_counts([0.1, 0.3], 5),
        graph.hierarchy(3).linkage,
        graph.hierarchy(3).outlier_scores(5),
    ]
    return [t.to_pydict() for t in tables], [a.tobytes() for a in arrays], everything(graph)


@pytest.fixture(scope="module")
def expected():
    return answers(rnggraph.build(X, 4, n_jobs=1))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("shared") / "graph"
    rnggraph.build(X, 4).save(path)
    return path


@pytest.fixture
def unasked(folder):
    """A built graph and a loaded one, with no index made and nothing read yet."""
    return [rnggraph.build(X, 4), rnggraph.load(folder)]


def run_script(script, *arguments):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", script, *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout.strip()


@pytest.mark.parametrize("n_jobs", [None, 3, 64])
def test_every_answer_is_the_same_for_any_number_of_threads(kind, n_jobs):
    one, many = (rnggraph.build(X, 4, graph=kind, n_jobs=jobs) for jobs in (1, n_jobs))
    assert answers(many) == answers(one)


def test_threads_ask_every_question_at_once(unasked, expected):
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(answers, sorted(unasked * 6, key=id))) == [expected] * 12


def test_threads_build_from_one_array_at_once(expected):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: answers(rnggraph.build(X, 4)), range(4))) == [expected] * 4


@pytest.mark.slow
@forks
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_a_worker_answers_from_a_graph_that_it_is_sent(unasked, expected, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.map_async(answers, unasked).get(600) == [expected] * 2


def test_a_hierarchy_pickles_without_its_graph(unasked):
    for graph in unasked:
        sent = pickle.loads(pickle.dumps(graph.hierarchy(3)))
        np.testing.assert_array_equal(sent.select(5).labels, graph.labels(5)[:, 2])


FORK_WHILE_LOADING = """
import os, signal, sys, threading, time
import rnggraph
from numba.core.compiler_lock import global_compiler_lock

graph, loading = rnggraph.load(sys.argv[1]), threading.Event()

def load_a_kernel():
    with global_compiler_lock:
        loading.set()
        time.sleep(0.3)

threading.Thread(target=load_a_kernel).start()
loading.wait()
if os.fork():
    sys.exit(os.wait()[1] != 0)
signal.alarm(300)  # Ends a child that would wait for ever.
print(graph.labels().sum())
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_another_thread_loads_a_kernel_does_not_hang(folder):
    assert run_script(FORK_WHILE_LOADING, folder) == str(rnggraph.load(folder).labels().sum())


AFTER_THE_MAIN_THREAD = """
import threading
from rnggraph._runtime.workers import Workers

def serve():
    threading.main_thread().join()
    print(list(Workers(2).map(None, abs, [-1, -2, -3])))

threading.Thread(target=serve).start()
"""


@pytest.mark.slow
def test_a_thread_can_still_work_once_the_main_thread_has_ended():
    assert run_script(AFTER_THE_MAIN_THREAD) == "[1, 2, 3]"
