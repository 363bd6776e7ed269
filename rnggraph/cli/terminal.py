"""Messages and the progress bar on standard error, and escaping users' text for display.

The *status line* is the last line of the terminal, which the progress bar draws over and over. It
is erased before anything else is printed.
"""

import io
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rnggraph._runtime.imports import lazy_import

# C0 and C1 control characters, line separators, and the marks that change the direction of text.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ERASE_LINE = "\r\x1b[K"
_BAR_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.1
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
def progress_bar(first_stage: str) -> Iterator[Callable[[str, int, int], None]]:
    """Yield a `progress` callback that draws a bar. The bar is erased when the block ends."""
    start = drawn_at = time.monotonic()
    drawn_stage = first_stage

    def draw(stage: str, done: int, total: int) -> None:
        nonlocal drawn_stage, drawn_at
        now = time.monotonic()
        if stage == drawn_stage and done < total and now - drawn_at < _SECONDS_BETWEEN_DRAWS:
            return
        drawn_stage, drawn_at = stage, now
        share = done / total if total else 1.0
        bar = "#" * int(share * _BAR_WIDTH)
        _show_status(f"[{bar:<{_BAR_WIDTH}}] {share:4.0%} {now - start:4.0f} s  {stage}")

    _show_status(f"{first_stage} ...")
    try:
        yield draw
    finally:
        erase_status()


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


def erase_status() -> None:
    """Erase the status line, and leave the cursor at its start."""
    _show_status("")


def _show_status(text: str) -> None:
    """Replace the status line. Nothing is written to a log file or a pipe."""
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        # The signal handler calls this, and must not wait for the lock inside `sys.stderr`.
        with suppress(OSError):
            descriptor = sys.stderr.fileno()
            width = os.get_terminal_size(descriptor).columns or 80
            os.write(descriptor, (_ERASE_LINE + printable(text)[: width - 1]).encode())
