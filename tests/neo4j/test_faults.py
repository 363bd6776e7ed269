import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import rnggraph
from rnggraph.neo4j import DatabaseError, maintenance, writing
from rnggraph.neo4j.header import loads
from rnggraph.neo4j.statements import loader
from tests.io.saved.folders import everything, forks, small_graph
from tests.neo4j import dumps

MIDWAY = ("writing relationships", 2)


@pytest.fixture(scope="module")
def old():
    return small_graph(0)


@pytest.fixture(scope="module")
def new():
    return small_graph(1, n=50)


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(writing, "BATCH_BYTES", 2500)


def at(step, action):
    """A progress callback that acts when a stage has done so many steps."""
    return lambda stage, done, _: action() if (stage, done) == step else None


def killed(address, step, work):
    """Run `work(db, progress)` in a process that gets SIGKILL at a step."""

    def run():
        work(rnggraph.neo4j.connect(*address), at(step, lambda: os.kill(os.getpid(), 9)))

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


def tokens(runner, name):
    return [stored["load"] for stored in loads(runner, name)]


def states(db, name):
    return [row["finished"] for row in db.graphs().to_pylist() if row["name"] == name]


def assert_holds(db, runner, name, graph):
    assert everything(db.graph(name).read()) == everything(graph)
    clusters = sum(len(graph.hierarchy(m).condense(5).size) for m in range(1, graph.kmax + 1))
    assert dumps.visible(runner, name) == (graph.n_points, graph.n_edges, clusters)


@forks
@pytest.mark.parametrize("step", [("writing nodes", 2), MIDWAY], ids=str)
def test_a_killed_load_is_not_seen_and_leaves_no_duplicates(address, db, runner, name, new, step):
    killed(address, step, lambda db, progress: db.write(new, name, progress=progress))
    [load] = tokens(runner, name)
    assert dumps.nodes_of(runner, load) > 1
    assert (states(db, name), dumps.visible(runner, name)) == ([False], (0, 0, 0))
    with pytest.raises(DatabaseError, match="unfinished"):
        db.graph(name)
    db.write(new, name)
    assert_holds(db, runner, name, new)
    assert (states(db, name), dumps.nodes_of(runner, load)) == ([True], 0)


@forks
def test_a_killed_replace_leaves_one_whole_graph(address, db, runner, name, old, new):
    def replace(db, progress):
        db.write(new, name, replace=True, progress=progress)

    db.write(old, name)
    killed(address, MIDWAY, replace)
    assert_holds(db, runner, name, old)
    killed(address, ("removing nodes", 0), replace)  # While it clears the last attempt away.
    assert_holds(db, runner, name, old)
    db.drop(name)
    db.write(old, name)
    killed(address, ("removing nodes", 0), replace)  # While it removes the graph that it replaced.
    assert_holds(db, runner, name, new)
    left = tokens(runner, name)
    db.drop(name)
    assert [dumps.nodes_of(runner, load) for load in left] == [0, 0]


@forks
def test_a_killed_drop_is_completed_by_the_next_load(address, db, runner, name, old, new):
    db.write(old, name)
    [load] = tokens(runner, name)
    killed(address, ("removing edges", 40), lambda db, progress: db.drop(name, progress=progress))
    with pytest.raises(DatabaseError, match="unfinished"):
        db.graph(name)
    db.write(new, name)
    assert_holds(db, runner, name, new)
    assert dumps.nodes_of(runner, load) == 0


def test_a_replace_that_fails_cleans_up_and_leaves_the_old_graph(db, runner, name, old, new):
    db.write(old, name)
    [kept], seen = tokens(runner, name), set()

    def fail():
        seen.update(tokens(runner, name))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        db.write(new, name, replace=True, progress=at(MIDWAY, fail))
    assert_holds(db, runner, name, old)
    assert [dumps.nodes_of(runner, load) for load in seen - {kept}] == [0]


@forks
def test_a_very_large_graph_is_named_in_batches(address, db, runner, name, old, new, monkeypatch):
    monkeypatch.setattr(writing, "_NAMED_AT_ONCE", 10)
    monkeypatch.setattr(maintenance, "_NAMED_PER_BATCH", 16)
    db.write(old, name)
    assert dumps.visible(runner, name)[0] == old.n_points

    def replace(db, progress):
        writing.make_ready = lambda *_: progress("switched", 0, 0)  # Only the child sees this.
        db.write(new, name, replace=True)

    killed(address, ("switched", 0), replace)
    assert dumps.visible(runner, name)[0] == old.n_points
    assert states(db, name) == [False, False]
    assert_holds(db, runner, name, new)
    assert states(db, name) == [True, False]
    assert "needs_names" not in dumps.header(runner, name)


def store_one_node(runner, header, number):
    node = {"rng_load": header.load, "rng_row": 999}
    batch = writing.Batch("write_nodes", 1, lambda: {"label": "Point", "nodes": [node]})
    writing._store(runner, header, (number, batch))


def test_a_batch_that_is_sent_twice_is_stored_once(runner, name, new):
    def again(header):
        with pytest.raises(DatabaseError, match="write it again"):
            store_one_node(runner, header, 0)

    header = writing.write_graph(runner, new, name, before_finish=again)
    assert dumps.nodes_of(runner, header.load) == header.n_nodes + 1


def test_no_batch_is_stored_after_its_load_was_abandoned(runner, name, new):
    def late(header):
        runner.write(loader("abandon_load"), load=header.load, even_if_finished=False)
        with pytest.raises(DatabaseError, match="this load stopped"):
            store_one_node(runner, header, 999)
        assert dumps.nodes_of(runner, header.load) == header.n_nodes + 1

    with pytest.raises(DatabaseError, match="this load stopped"):
        writing.write_graph(runner, new, name, before_finish=late)


@pytest.mark.parametrize("moment", ["midway", "at the end"])
def test_a_load_stops_when_a_later_one_begins(db, runner, name, old, new, moment):
    seen = []

    def overtake(*_):
        seen.extend(tokens(runner, name))
        db.write(new, name)

    hook = {"progress": at(MIDWAY, overtake)} if moment == "midway" else {"before_finish": overtake}
    with pytest.raises(DatabaseError, match="this load stopped"):
        writing.write_graph(runner, old, name, replace=True, **hook)
    assert_holds(db, runner, name, new)
    assert [dumps.nodes_of(runner, load) for load in seen] == [0]


def test_loads_that_race_leave_one_whole_graph(db, runner, name, old, new):
    graphs = [old, new, small_graph(2, n=30)]

    def attempt(graph):
        try:
            db.write(graph, name, replace=True)
        except DatabaseError as error:
            return str(error)

    with ThreadPoolExecutor(3) as pool:
        errors = list(pool.map(attempt, graphs))
    assert all(error is None or "this load stopped" in error for error in errors), errors
    winners = {g.n_points: g for g, error in zip(graphs, errors, strict=True) if error is None}
    assert_holds(db, runner, name, winners[db.graph(name).n_points])
    assert states(db, name) == [True]
