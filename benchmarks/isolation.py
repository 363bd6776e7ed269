"""Timing calls in a process of their own, which can be stopped and whose memory can be read."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


class Timing(NamedTuple):
    """One call: what it took, the peak memory of its process so far, and what it gave."""

    seconds: float
    gigabytes: float
    result: Any


class Isolated:
    """A function in a fresh process, after the calls in `warm_up` that compile what it needs.

    If the function returns a callable, that is called off the clock to give the result.
    """

    def __init__(
        self, function: Callable[..., Any], warm_up: list[tuple], threads: int, repeat: int = 1
    ) -> None:
        self._function, self._warm_up, self._threads = function, warm_up, threads
        self._pool, self._repeat = None, repeat

    def __call__(self, *arguments: Any, limit: float | None = None) -> Timing | None:
        """The repeat with the median time; None if one outlasts `limit` seconds."""
        if self._pool is None:
            os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(self._threads)))
            for forced in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):  # They can halve its speed.
                os.environ.pop(forced, None)
            self._pool = multiprocessing.get_context("spawn").Pool(1)
            for small in self._warm_up:
                self._pool.apply(_timed, (self._function, small))
        try:
            call = _timed, (self._function, arguments)
            timings = [self._pool.apply_async(*call).get(limit) for _ in range(self._repeat)]
            return sorted(timings, key=lambda timing: timing.seconds)[self._repeat // 2]
        except multiprocessing.TimeoutError:
            self.close()
            return None

    def close(self) -> None:
        """End the process. The next call starts another."""
        if self._pool is not None:
            self._pool.terminate()
            self._pool = None


def _timed(function: Callable[..., Any], arguments: tuple) -> Timing:
    start = time.perf_counter()
    result = function(*arguments)
    seconds, peak = time.perf_counter() - start, _peak_bytes()
    return Timing(seconds, peak / 1e9, result() if callable(result) else result)


def _peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage includes the parent's memory at the time of the fork.
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(fields["VmHWM"].split()[0])
