import threading

import pytest

from rnggraph._runtime.workers import PerThread, Workers


def test_results_come_in_order_and_progress_on_the_calling_thread():
    calls = []
    workers = Workers(3, lambda *step: calls.append((*step, threading.current_thread())))
    blocks = workers.over_blocks("stage", lambda *block: block, 10, 4)
    assert blocks == [(0, 4), (4, 8), (8, 10)]
    assert calls == [("stage", done, 3, threading.current_thread()) for done in range(4)]


def test_an_error_does_not_wait_for_the_remaining_tasks():
    started = []

    def work(task):
        started.append(task)
        raise ValueError(task)

    with pytest.raises(ValueError, match=r"^0$"):
        list(Workers(2).map(None, work, range(1000)))
    assert len(started) <= 8


def test_working_memory_is_one_for_each_thread():
    memory = PerThread(object).get
    (elsewhere,) = Workers(1).map(None, lambda _: memory(), [0])
    assert memory() is memory() is not elsewhere


def test_each_task_runs_once_where_no_more_threads_can_be_started(monkeypatch):
    start, allowed, ran = threading.Thread.start, iter([True]), []

    def start_only_one(thread):
        if not next(allowed, False):
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_only_one)
    results = Workers(4).map(None, lambda task: ran.append(task) or task, range(200))
    assert list(results) == sorted(ran) == list(range(200))
