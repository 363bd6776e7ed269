"""Sharing serial kernels out among threads.

Kernels release the GIL, so a plain pool uses every core. Unlike numba's own threading it leaves the
calling thread free to report progress and to take Ctrl-C, and it is safe under fork.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar, cast

from rnggraph._runtime.arguments import whole_number
from rnggraph.errors import InputError

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""

Task = TypeVar("Task")
Result = TypeVar("Result")


def thread_count(n_jobs: int | None) -> int:
    """Read `n_jobs` as scikit-learn does: None is one thread, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    jobs = whole_number("n_jobs", n_jobs)
    if jobs == 0:
        raise InputError("n_jobs is 0; give a number of threads, or -1 for all cores")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return jobs if jobs > 0 else max(1, (cores or 1) + 1 + jobs)


def per_thread(make: Callable[[], Result]) -> Callable[[], Result]:
    """A function that gives each thread its own `make()`, made once: working memory for kernels."""
    held = threading.local()

    def own() -> Result:
        if not hasattr(held, "value"):
            held.value = make()
        return cast(Result, held.value)

    return own


def _start(pool: ThreadPoolExecutor, work: Callable[[Task], Result], task: Task) -> Future[Result]:
    """Hand a task to the pool, or do it here if the pool can start no thread.

    That is so once the main thread has ended, and under a limit on threads or addresses. The pool
    may have queued the task even so, and only the first to take `unclaimed` runs it.
    """
    future: Future[Result] = Future()
    unclaimed = threading.Lock()

    def run() -> None:
        if unclaimed.acquire(blocking=False):
            try:
                future.set_result(work(task))
            except BaseException as error:  # noqa: BLE001 - `result` raises it.
                future.set_exception(error)

    with suppress(RuntimeError):
        pool.submit(run)
        return future
    run()
    return future


@dataclass(frozen=True)
class Workers:
    """How many threads a job may use, and whom it tells of its progress."""

    threads: int = 1
    progress: Progress | None = None

    def map(
        self, stage: str | None, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        """Yield `work(task)` for each task in order. A stage of None reports no progress.

        Only a few tasks run ahead of the consumer, so results do not pile up, and an error or a
        Ctrl-C does not wait for the rest.
        """
        self.report(stage, 0, len(tasks))
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="rnggraph")
        running: deque[Future[Result]] = deque()
        try:
            for done in range(len(tasks)):
                for task in tasks[done + len(running) : done + 4 * self.threads]:
                    running.append(_start(pool, work, task))
                result = running.popleft().result()
                self.report(stage, done + 1, len(tasks))
                yield result
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def over_blocks(
        self, stage: str | None, work: Callable[[int, int], Result], count: int, block: int
    ) -> list[Result]:
        """Call `work(start, stop)` on each block of `range(count)`; return the results in order."""
        starts = range(0, count, block)
        return list(self.map(stage, lambda start: work(start, min(start + block, count)), starts))

    def report(self, stage: str | None, done: int, total: int) -> None:
        """Pass a step on to the progress callback, if there is one."""
        if self.progress is not None and stage is not None:
            self.progress(stage, done, total)
