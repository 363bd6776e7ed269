"""The kernel cache, tried on a small package that holds a copy of the real `jit` module."""

import os
import shutil
import subprocess
import sys

import pytest

from rnggraph._runtime import jit

CALLEE = "from rnggraph._runtime.jit import inline\n@inline\ndef factor(): return {}\n"
CALLER = """from rnggraph.callee import factor
from rnggraph._runtime.jit import kernel
@kernel
def times(x): return x * factor()
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "rnggraph"
    folder.mkdir()
    shutil.copy(jit.__file__, folder)
    (folder / "__init__.py").touch()
    (folder / "callee.py").write_text(CALLEE.format(2))
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, **environment):
    """The kernel's result for 10, and whether it came from the cache."""
    code = (
        "import sys; from rnggraph.caller import times\n"
        "print(times(10), hits := len(times.stats.cache_hits))\n"
        "assert ('numba.np.linalg' in sys.modules) != hits, 'only a miss may set up the compiler'"
    )
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-W", "error", "-c", code]
    output = subprocess.check_output(command, cwd=package.parent, env=inherited | environment)
    return tuple(map(int, output.split()))


def test_a_kernel_is_cached_until_a_callee_in_another_file_changes(package):
    assert run(package) == (20, 0)
    assert run(package) == (20, 1)
    (package / "callee.py").write_text(CALLEE.format(3))
    assert run(package) == (30, 0)


def test_an_install_that_cannot_be_written_to_uses_the_users_cache(package, tmp_path):
    (package / "__pycache__").touch()  # A file in the folder's place stops root too.
    assert run(package, XDG_CACHE_HOME=str(tmp_path / "cache")) == (20, 0)
    assert run(package, XDG_CACHE_HOME=str(tmp_path / "cache")) == (20, 1)
    assert run(package, XDG_CACHE_HOME=str(package / "__pycache__")) == (20, 0)
