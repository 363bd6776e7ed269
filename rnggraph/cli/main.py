"""The entry point: runs a subcommand, and turns what goes wrong into a line and an exit status."""

import gc
import os
import sys
import warnings
from typing import NoReturn

from rnggraph.cli import terminal
from rnggraph.cli.interrupts import run_interruptibly
from rnggraph.cli.parser import parse
from rnggraph.errors import DataWarning, RnggraphError

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
_FAILED = 1
_BROKEN_PIPE = 141  # What a shell reports for a program that SIGPIPE ended.


def run() -> NoReturn:
    """Be the `rnggraph` process."""
    terminal.prepare_streams()
    # Most of a small job is importing, which makes many objects and no garbage, and beside which
    # the idle threads of NumPy's BLAS would spin: here for 2**20 cycles at most.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    status = run_interruptibly(lambda: main(sys.argv[1:]))
    # What could not be written is still buffered, and Python would complain of it on its way out.
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Or Python would take numba apart, object by object, on its way out.
    sys.exit(status)


def main(argv: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        status = _dispatch(argv)
        sys.stdout.flush()
    except BrokenPipeError:
        return _BROKEN_PIPE
    except (RnggraphError, OSError, MemoryError) as error:
        terminal.tell("error", _describe(error))
        return _FAILED
    return status


def _dispatch(argv: list[str]) -> int:
    try:
        arguments = parse(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.tell("warning", str(message))
            arguments.run(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, RnggraphError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; lower --kmax, or use fewer rows"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
