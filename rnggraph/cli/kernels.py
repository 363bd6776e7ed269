"""Starting numba in the command's own process: quickly, and with a word when it must compile."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rnggraph.cli import terminal

_BLAS = "scipy.linalg.cython_blas"
_NOTE = "compiling for this machine, which can take half a minute; later runs start at once"


@contextmanager
def running_kernels() -> Iterator[None]:
    """A block in which kernels run. A terminal is told, once, if any is missing from the cache."""
    from numba.core import event

    _skip_blas_probe()
    untold = threading.Lock()

    class Notice(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            if sys.stderr.isatty() and untold.acquire(blocking=False):
                terminal.tell("note", _NOTE)

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


def _skip_blas_probe() -> None:
    """Keep numba from loading scipy.linalg, only to learn whether `np.convolve` may use BLAS.

    SciPy is hidden for this one import, so whatever does need it later still finds it.
    """
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]
