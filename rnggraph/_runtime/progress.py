"""The `progress` argument, and the bar that is drawn for it on a terminal or in a notebook.

The *status line* is the last line of the terminal, which the bar draws over and over. It is erased
before anything else is printed.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import ParamSpec, TypeVar

from rnggraph._runtime.arguments import plain
from rnggraph.errors import InputError

Report = Callable[[str, int, int], None]
"""Called with a stage's name, the number of steps done, and the total number of steps."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_ERASE_LINE = "\r\x1b[K"
_BAR_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.1
_open_bars: list[object] = []


def takes_progress(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check a public function's keyword `progress`. It then receives only a `Report` or None."""

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        progress = kwargs.pop("progress", None)
        if callable(progress):
            kwargs["progress"] = progress
        elif plain(progress) is True:
            with progress_bar() as kwargs["progress"]:
                return function(*args, **kwargs)
        elif progress is not None and plain(progress) is not False:
            raise InputError(
                "progress must be True, False or a function of (stage, done, total), "
                f"not {progress!r}"
            )
        return function(*args, **kwargs)

    return checked


@contextmanager
def progress_bar(first_stage: str = "") -> Iterator[Report]:
    """Yield a `progress` callback that draws a bar. The bar is erased when the block ends."""
    show = _notebook_output() or _show_status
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
        show(f"[{bar:<{_BAR_WIDTH}}] {share:4.0%} {now - start:4.0f} s  {stage}")

    show(first_stage and f"{first_stage} ...")
    _open_bars.append(draw)
    try:
        yield draw
    finally:
        _open_bars.remove(draw)
        show("")


def erase_status() -> None:
    """If a bar is on the status line, erase it and leave the cursor at the line's start."""
    if _open_bars:
        _show_status("")


def _show_status(text: str) -> None:
    """Replace the status line. Nothing is written to a log file or a pipe."""
    if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        # The signal handler calls this, and must not wait for the lock inside `sys.stderr`.
        with suppress(OSError):
            descriptor = sys.stderr.fileno()
            width = os.get_terminal_size(descriptor).columns or 80
            os.write(descriptor, (_ERASE_LINE + text[: width - 1]).encode())


def _notebook_output() -> Callable[[str], None] | None:
    """In a Jupyter kernel, a function that replaces the text of a new output of the cell."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    output = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)
    return lambda text: output.update({"text/plain": text}, raw=True)
