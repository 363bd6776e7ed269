"""What the command says on standard error, and how users' text is made safe to show."""

import io
import os
import re
import sys
from contextlib import suppress

# C0 and C1 controls, line separators, and the marks that reorder text on the screen.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ERASE_LINE = "\r\x1b[K"


def printable(text: str) -> str:
    """The text on one line, with each character that a terminal would obey spelled out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def tell(kind: str, message: str) -> None:
    """Print an error or a warning as one line."""
    erase_status()
    print(f"rnggraph: {kind}: {printable(message)}", file=sys.stderr, flush=True)


def show_status(text: str) -> None:
    """Replace the status line. Only a terminal has one, so logs and pipes get nothing."""
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        # Straight to the descriptor: a signal handler cannot wait for the stream's lock.
        with suppress(OSError):
            descriptor = sys.stderr.fileno()
            width = os.get_terminal_size(descriptor).columns or 80
            os.write(descriptor, (_ERASE_LINE + printable(text)[: width - 1]).encode())


def erase_status() -> None:
    """Leave the cursor at the start of an empty line."""
    show_status("")


def prepare_streams() -> None:
    """Make printing safe where a stream is closed, or its encoding lacks a user's characters."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
