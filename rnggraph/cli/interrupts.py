"""Stopping at once on Ctrl-C.

Python handles a signal on the main thread, between two bytecodes, so a long native call there puts
it off; and numba's compiler can swallow a KeyboardInterrupt in a callback. So the job runs on
another thread while the main one only waits, and the handler ends the process without unwinding.
"""

import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NoReturn

from rnggraph.cli import terminal
from rnggraph.io.write.files import abandon_outputs

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_clean_ups: set[Callable[[], None]] = {abandon_outputs}


def on_interrupt(clean_up: Callable[[], None]) -> None:
    """Have this called if a signal ends the process, since no `finally` will run."""
    _clean_ups.add(clean_up)


def run_interruptibly(job: Callable[[], int]) -> int:
    """Return `job()`, unless a signal comes first: then exit with 128 plus its number."""
    for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _stop)
    with ThreadPoolExecutor(1, thread_name_prefix="rnggraph-command") as pool:
        outcome = pool.submit(job)
        # A wait with no timeout would sleep through a signal that another thread was handed.
        while not outcome.done():
            wait([outcome], timeout=0.1)
    return outcome.result()


def _stop(number: int, _frame: object) -> NoReturn:
    try:
        for name in _SIGNALS:  # A second Ctrl-C must not enter this handler half-way through.
            signal.signal(getattr(signal, name, number), signal.SIG_IGN)
        for clean_up in tuple(_clean_ups):
            clean_up()
        terminal.erase_status()
    finally:
        os._exit(128 + number)
