"""The kernel cache, numba's private interfaces, and running with numba turned off."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rnggraph._runtime import jit

ROOT = Path(__file__).parents[2]

CALLEE = '''from typing import NamedTuple
from rnggraph._runtime.jit import inline
FACTOR = 2
class Pair(NamedTuple):
    first: int
    second: int
@inline
def factor(pair):
    """A docstring."""
    return FACTOR * pair.first
@inline
def unused():
    return 5
'''
CALLER = """from rnggraph._runtime.jit import kernel
from rnggraph.callee import factor
from rnggraph.errors import InputError
@kernel
def times(x, pair): return x * factor(pair)
"""

# jit.py finds every private interface through this one function.
WITHOUT = """
import pkgutil, re
resolve = pkgutil.resolve_name
def resolve_unless_hidden(name):
    if re.search({hidden!r}, name):
        raise AttributeError(name)
    return resolve(name)
pkgutil.resolve_name = resolve_unless_hidden
"""
PRIVATE_NAMES = [
    *re.findall(r'_private\("(.+?)"\)', Path(jit.__file__).read_text(encoding="utf-8")),
    "CPUTargetOptions",
]


@pytest.fixture
def package(tmp_path):
    """A small package that holds a copy of the real `jit` module."""
    folder = tmp_path / "rnggraph"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(jit.__file__).parent, folder / "_runtime", ignore=ignore)
    (folder / "__init__.py").touch()
    (folder / "errors.py").write_text("InputError = ValueError")
    (folder / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, hidden=None, **environment):
    """The kernel's result for 10, and whether it came from the cache."""
    code = (
        "import sys; from rnggraph.caller import times; from rnggraph.callee import Pair\n"
        "print(times(10, Pair(1, 7)), hits := len(times.stats.cache_hits))\n"
    )
    if hidden:
        code = WITHOUT.format(hidden=hidden) + code
    else:
        code += "assert ('numba.np.linalg' in sys.modules) != hits, 'a hit sets up no compiler'"
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    # A start-up file of the environment could set the variable again, unless it is there.
    environment = inherited | {"NUMBA_CACHE_DIR": ""} | environment
    command = [sys.executable, "-B", "-W", "error", "-c", code]
    output = subprocess.check_output(command, cwd=package.parent, env=environment)
    return tuple(map(int, output.split()))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("FACTOR * pair", "FACTOR + pair", 30),
        ("FACTOR = 2", "FACTOR = 4", 40),
        ("first: int\n    second: int", "second: int\n    first: int", 140),
    ],
    ids=["callee", "constant", "fields"],
)
def test_a_kernel_is_cached_until_what_it_uses_in_another_file_changes(package, old, new, result):
    assert run(package) == (20, 0)
    assert run(package) == (20, 1)
    edit(package / "callee.py", old, new)
    assert run(package) == (result, 0)


def test_an_edit_to_anything_else_compiles_nothing(package):
    assert run(package) == (20, 0)
    edit(package / "errors.py", "ValueError", "TypeError")
    edit(package / "callee.py", "return 5", "return 6")
    edit(package / "callee.py", "A docstring.", "Another,\n    which is longer.")
    edit(package / "caller.py", "@kernel", "# A comment.\n@kernel")
    assert run(package) == (20, 1)


@pytest.mark.slow
def test_a_damaged_cache_file_is_replaced(package):
    assert run(package) == (20, 0)
    (file,) = package.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    assert run(package) == (20, 0)
    assert run(package) == (20, 1)


@pytest.mark.slow
def test_an_install_that_cannot_be_written_to_uses_the_users_cache(package, tmp_path):
    (package / "__pycache__").touch()  # A file in the folder's place stops root too.
    assert run(package, XDG_CACHE_HOME=str(tmp_path / "cache")) == (20, 0)
    assert run(package, XDG_CACHE_HOME=str(tmp_path / "cache")) == (20, 1)
    assert run(package, XDG_CACHE_HOME=str(package / "__pycache__")) == (20, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_kernels_are_compiled_and_cached_without_any_one_private_interface(package, name):
    assert run(package, hidden=name) == (20, 0)
    assert run(package, hidden=name) == (20, 1)


@pytest.mark.slow
def test_the_public_cache_also_notices_an_edit_to_a_callee(package):
    assert run(package, hidden="numba") == (20, 0)
    assert list(package.rglob("*.nbi")), "numba's own cache has index files"
    edit(package / "callee.py", "FACTOR = 2", "FACTOR = 4")
    assert run(package, hidden="numba") == (40, 0)


def digest_of(job, prelude="", **environment):
    code = f"{prelude}\nfrom tests.runtime import every_kernel\nprint(every_kernel.{job}())"
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)


@pytest.mark.slow
def test_a_build_is_the_same_with_no_private_interface_at_all():
    assert digest_of("one_build", WITHOUT.format(hidden="numba")) == digest_of("one_build")


@pytest.mark.slow
def test_every_result_is_the_same_with_numba_turned_off():
    assert digest_of("everything", NUMBA_DISABLE_JIT="1") == digest_of("everything")
