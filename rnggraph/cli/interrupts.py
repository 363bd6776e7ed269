"""Stopping at once on Ctrl-C, without leaving a half-written file.

The usual KeyboardInterrupt is not enough. Python handles a signal on the main thread, between two
bytecodes, so a long call to compiled code delays it; and numba's compiler can swallow the exception
in a callback. So the command runs on a second thread while the main thread only waits, and the
signal handler deletes unfinished files and ends the process directly.
"""

import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NoReturn

from rnggraph._runtime.progress import erase_status
from rnggraph.io.write.files import abandon_outputs

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_clean_ups: set[Callable[[], None]] = {abandon_outputs}


def run_interruptibly(job: Callable[[], int]) -> int:
    """Return `job()`. If a signal arrives first, exit with 128 plus the signal's number."""
    for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:  # Under nohup, SIGHUP must stay ignored.
            signal.signal(number, _stop)
    with ThreadPoolExecutor(1, thread_name_prefix="rnggraph-command") as pool:
        outcome = pool.submit(job)
        # Without a timeout, the wait would not wake for a signal delivered to another thread.
        while not outcome.done():
            wait([outcome], timeout=0.1)
    return outcome.result()


def on_interrupt(clean_up: Callable[[], None]) -> None:
    """Register a function to call if a signal ends the process. No `finally` block runs then."""
    _clean_ups.add(clean_up)


def _stop(number: int, _frame: object) -> NoReturn:
    try:
        for name in _SIGNALS:  # A second Ctrl-C must not interrupt the cleaning up.
            signal.signal(getattr(signal, name, number), signal.SIG_IGN)
        for clean_up in tuple(_clean_ups):
            clean_up()
        erase_status()
    finally:
        os._exit(128 + number)
