"""Messages on standard error, and escaping users' text for display."""

import io
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.progress import erase_status

# C0 and C1 control characters, line separators, and the marks that change the direction of text.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_COMPILING = "compiling for this machine, which can take a minute; later runs start at once"


def prepare_streams() -> None:
    """Keep printing from failing if a standard stream is closed or cannot encode a character."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """The text on one line, with control characters escaped so that a terminal only shows them."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_message(kind: str, message: object) -> None:
    """Print one line on standard error. `kind` is "error", "warning" or "note"."""
    erase_status()
    print(f"rnggraph: {kind}: {printable(str(message))}", file=sys.stderr, flush=True)


@contextmanager
def compile_notice() -> Iterator[None]:
    """If numba has to compile during the block, say so on a terminal, once. This imports numba."""
    with lazy_import():
        from rnggraph._runtime.jit import on_compile

    first_time = threading.Lock()

    def notify() -> None:
        if sys.stderr.isatty() and first_time.acquire(blocking=False):
            print_message("note", _COMPILING)

    with on_compile(notify):
        yield
