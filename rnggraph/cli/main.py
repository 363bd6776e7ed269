"""The entry point: runs a command, and reports an error as one line and an exit status."""

import gc
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import NoReturn

from rnggraph._runtime.imports import lazy_import
from rnggraph.cli import terminal
from rnggraph.cli.interrupts import run_interruptibly
from rnggraph.cli.parser import parse
from rnggraph.errors import DataWarning, RnggraphError

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
_FAILED = 1
_BROKEN_PIPE = 141  # What a shell reports for a program that was ended by SIGPIPE.


def run() -> NoReturn:
    """Set up the process, run the command line in `sys.argv`, and exit with its status."""
    terminal.prepare_streams()
    # A small job spends most of its time importing, which makes many objects but no garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Idle OpenBLAS threads busy-wait, which slows the imports. Let them sleep after 2**20 cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    status = run_interruptibly(lambda: main(sys.argv[1:]))
    # Output that could not be written is still buffered. Discard it, or Python warns as it exits.
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Otherwise Python frees numba's objects one by one as it exits, which is slow.
    sys.exit(status)


def main(argv: list[str]) -> int:
    """Run one command line, given without the program's name, and return its exit status."""
    try:
        status = _parse_and_run(argv)
        sys.stdout.flush()
    except BrokenPipeError:
        return _BROKEN_PIPE
    except (RnggraphError, OSError, MemoryError) as error:
        terminal.print_message("error", _error_text(error))
        return _FAILED
    return status


def _parse_and_run(argv: list[str]) -> int:
    try:
        arguments = parse(argv)
        command = _import_command(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda text, *_, **__: terminal.print_message("warning", text)
            command(arguments)
    except SystemExit as stop:  # argparse exits after `--help` and after a mistake.
        return int(stop.code or 0)
    return 0


def _import_command(arguments: Namespace) -> Callable[[Namespace], None]:
    with lazy_import():
        if arguments.command == "build":
            from rnggraph.cli.build import build

            return build
        if arguments.command == "update":
            from rnggraph.cli.update import update

            return update
        if arguments.command == "compile":
            from rnggraph.cli.compile import compile_kernels

            return compile_kernels
        if arguments.command == "cypher":
            from rnggraph.cli.cypher import cypher

            return cypher
        if arguments.command == "neo4j":
            from rnggraph.cli.neo4j import ACTIONS

            return ACTIONS[arguments.action]
        from rnggraph.cli.saved_graphs import COMMANDS

        return COMMANDS[arguments.command]


def _error_text(error: Exception) -> str:
    if isinstance(error, RnggraphError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; lower --kmax, or use fewer rows"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
