"""Lazy imports: loading a slow module only when it is first needed.

Every import that is not at the top of a module is written in this way:

    with lazy_import():
        from rnggraph.io.export import igraph

This module loads nothing but the standard library, because `import rnggraph` loads it.
"""

import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import InputError

IMPORT_LOCK = threading.RLock()


def lazy_import() -> AbstractContextManager[Any]:
    """A block for import statements. A fork in another thread waits until the block ends.

    A child process has only the thread that forked. If it inherited a module that another thread
    was still importing, its own import of that module would wait for ever.
    """
    return IMPORT_LOCK


@contextmanager
def from_extra(package: str, extra: str, need: str) -> Iterator[None]:
    """Turn the absence of a package into an error that says `need`, and names its extra."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise InputError(f"{need}; install it with: pip install 'rnggraph[{extra}]'") from None


def lazy_attributes(package: str, modules: Mapping[str, str]) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each public name from its module on first use.

    `modules` maps a name to its module within the package. A name that maps to itself is a module.
    """

    def get(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with lazy_import():
            module = importlib.import_module(f"{package}.{modules[name]}")
        return module if modules[name] == name else exported_by(package)(getattr(module, name))

    return get


def hold_during_fork(lock: Any) -> None:
    """Make a fork wait for a re-entrant lock, so that no child inherits it in the locked state."""
    if sys.platform != "win32":
        # A fork takes these in reverse order. So does an import that goes on to take `lock`.
        for held in (lock, IMPORT_LOCK):
            os.register_at_fork(
                before=held.acquire, after_in_parent=held.release, after_in_child=held.release
            )


hold_during_fork(IMPORT_LOCK)
