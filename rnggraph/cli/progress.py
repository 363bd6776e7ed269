"""The progress bar."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rnggraph.cli import terminal

_BAR_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.1


@contextmanager
def progress_bar(first_stage: str) -> Iterator[Callable[[str, int, int], None]]:
    """A `progress` callback that draws on the status line, which is erased after the block."""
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
        terminal.show_status(f"[{bar:<{_BAR_WIDTH}}] {share:4.0%} {now - start:4.0f} s  {stage}")

    terminal.show_status(f"{first_stage} ...")
    try:
        yield draw
    finally:
        terminal.erase_status()
