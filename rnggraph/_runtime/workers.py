"""Running tasks on threads.

A *task* is a function that takes its share of the work, such as a block of rows, and returns its
result. It can be pickled, and it writes to no shared array, so another process could run it too.

Kernels release the GIL, so a plain thread pool uses every core. Unlike numba's own threading, it
leaves the calling thread free to report progress and to take Ctrl-C, and it is safe under fork.
"""

import mmap
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from rnggraph._runtime.arguments import whole_number
from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.progress import Report
from rnggraph.errors import InputError

Progress = Report | bool
"""A `progress` argument. `takes_progress` replaces True by a function that draws a bar."""

Share = TypeVar("Share")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """How many threads a job may use, and the function to which it reports progress."""

    threads: int = 1
    progress: Progress | None = None

    def map(
        self, stage: str | None, task: Callable[[Share], Result], shares: Sequence[Share]
    ) -> Iterator[Result]:
        """Yield `task(share)` for each share in order. A stage of None reports no progress.

        Only a few tasks run ahead of the consumer, so results do not accumulate, and an error or a
        Ctrl-C does not wait for the rest.
        """
        self.report(stage, 0, len(shares))
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="rnggraph")
        running: deque[Future[Result]] = deque()
        try:
            for done in range(len(shares)):
                for share in shares[done + len(running) : done + 4 * self.threads]:
                    running.append(_start(pool, task, share))
                result = running.popleft().result()
                self.report(stage, done + 1, len(shares))
                yield result
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def over_blocks(
        self, stage: str | None, task: Callable[[int, int], Result], count: int, size: int
    ) -> list[Result]:
        """`task(start, stop)` for each of `row_blocks(count, size)`, in order."""
        return list(self.map(stage, partial(_unpacked, task), row_blocks(count, size)))

    def empty(self, shape: tuple[int, ...]) -> Floats:
        """`np.empty`, for an array that the calling thread will fill with the results of tasks.

        The first write to a page can take longer than those tasks, so all threads share that work.
        """
        array = np.empty(shape)
        self.over_blocks(None, partial(_write_once, array.reshape(-1)), array.size, 1 << 20)
        return array

    def report(self, stage: str | None, done: int, total: int) -> None:
        """Call the progress function, if there is one."""
        if callable(self.progress) and stage is not None:
            self.progress(stage, done, total)


def thread_count(n_jobs: int | None) -> int:
    """Read `n_jobs` as scikit-learn does: None is one thread, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    jobs = whole_number("n_jobs", n_jobs)
    if jobs == 0:
        raise InputError("n_jobs is 0; give a number of threads, or -1 for all cores")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return jobs if jobs > 0 else max(1, (cores or 1) + 1 + jobs)


def row_blocks(count: int, size: int) -> list[tuple[int, int]]:
    """`range(count)` in blocks of `size` rows, or of one row at least, each as (start, stop)."""
    size = max(size, 1)
    return [(start, min(start + size, count)) for start in range(0, count, size)]


class PerThread(Generic[Result]):
    """Working memory that each thread makes once, and reuses in all its tasks.

    A pickle holds only the function that makes it.
    """

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make, self._local = make, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, (self._make,)

    def get(self) -> Result:
        """The calling thread's memory."""
        if not hasattr(self._local, "value"):
            self._local.value = self._make()
        return cast(Result, self._local.value)


def _write_once(array: Floats, start: int, stop: int) -> None:
    """Write to each page. Nothing reads these values, so the task may as well get a copy."""
    array[start : stop : mmap.PAGESIZE // array.itemsize] = 0.0


def _unpacked(task: Callable[[int, int], Result], block: tuple[int, int]) -> Result:
    return task(*block)


def _start(
    pool: ThreadPoolExecutor, task: Callable[[Share], Result], share: Share
) -> Future[Result]:
    """Submit a task to the pool, or run it here if the pool cannot start a thread.

    That happens once the main thread has ended, and under a limit on threads or address space. The
    pool may have queued the task even so, so only the first to acquire `unclaimed` runs it.
    """
    future: Future[Result] = Future()
    unclaimed = threading.Lock()

    def run() -> None:
        if unclaimed.acquire(blocking=False):
            try:
                future.set_result(task(share))
            except BaseException as error:  # noqa: BLE001 - `result` raises it.
                future.set_exception(error)

    with suppress(RuntimeError):
        pool.submit(run)
        return future
    run()
    return future
