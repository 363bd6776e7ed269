"""A word to the user when a command must wait for numba to compile."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rnggraph.cli import terminal

_NOTE = "compiling for this machine, which can take a minute; later runs start at once"


@contextmanager
def running_kernels() -> Iterator[None]:
    """A block in which kernels run. A terminal is told, once, if any is missing from the cache."""
    from numba.core import event

    untold = threading.Lock()

    class Notice(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            if sys.stderr.isatty() and untold.acquire(blocking=False):
                terminal.tell("note", _NOTE)

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
