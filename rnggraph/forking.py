"""Making a fork wait until no other thread is loading code.

A child has only the thread that forked, so a lock that another thread held is never released in it.
A graph has no lock, but numba holds one while it compiles or loads a kernel, and Python holds one
for each module that it is importing.
"""

import importlib
import os
import sys
import threading
from types import ModuleType

from numba.core.compiler_lock import global_compiler_lock

_importing = threading.RLock()

if sys.platform != "win32":
    # A fork takes these last to first. That is the order of an import that defines a kernel.
    for _lock in (global_compiler_lock, _importing):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )


def import_between_forks(name: str) -> ModuleType:
    """Import a module in such a way that no child inherits it half done."""
    with _importing:
        return importlib.import_module(name)
