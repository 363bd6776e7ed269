"""The kernel cache, numba's private interfaces, and running with numba turned off."""

import gc
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from rnggraph._runtime import jit
from rnggraph.errors import InputError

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


def test_filling_the_cache_fails_at_once_if_no_folder_can_be_written_to(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_cache_folders", lambda: [tmp_path / "missing"])
    with pytest.raises(InputError, match="missing; set NUMBA_CACHE_DIR"), jit.filling_cache():
        pytest.fail("the block ran")


def test_a_failure_to_save_is_an_error_only_when_filling_the_cache(monkeypatch, tmp_path):
    folder = tmp_path / "cache"
    monkeypatch.setattr(jit, "_cache_folders", lambda: [folder])
    assert jit.kernel(lambda x: x + 1)(1) == 2

    def lose_the_folder_and_compile():
        folder.rmdir()
        jit.kernel(lambda x: x + 2)(1)

    folder.mkdir()
    with pytest.raises(InputError, match="No such file"), jit.filling_cache():
        lose_the_folder_and_compile()


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(collecting, request):
    request.addfinalizer(gc.enable)
    (gc.enable if collecting else gc.disable)()
    with pytest.raises(numba.TypingError):
        jit.kernel(lambda x: x.no_such_attribute)(1)
    assert gc.isenabled() == collecting


@jit.subroutine
def _first(values, _unused):
    return values[0]


@jit.kernel
def _doubled(values):
    return np.full(1, 2 * _first(values, values))


def test_only_kernels_become_machine_code_and_one_can_call_another(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_cache_folders", lambda: [tmp_path])
    assert jit.kernel(lambda values: _doubled(_doubled(values)))(np.ones(1)) == [4]
    (result,) = _first.overloads.values()
    assert not result.library.get_pointer_to_function(result.fndesc.llvm_func_name)

    loaded = jit.kernel(_doubled.py_func)
    assert loaded(np.ones(1)) == [2]
    assert loaded.stats.cache_hits
    monkeypatch.setitem(globals(), "_doubled", loaded)
    assert jit.kernel(lambda values: _doubled(values) + 1)(np.ones(1)) == [3]


def test_a_users_numba_code_can_reuse_what_numba_compiled_for_a_kernel(monkeypatch, tmp_path):
    def zeros(count):
        return np.zeros(min(count, 3), np.complex64)

    monkeypatch.setattr(jit, "_cache_folders", lambda: [tmp_path])
    for compiled in (jit.kernel(zeros), numba.njit(nogil=True, error_model="numpy")(zeros)):
        assert compiled(5).tolist() == [0, 0, 0]
        with pytest.raises(ValueError, match="negative dimensions"):
            compiled(-1)


@pytest.mark.parametrize(
    "values",
    [
        (2.5, np.nan, 1.5),
        (np.nan, 1.0, 2.0),
        (0.0, -0.0, 0.0),
        (np.uint16(60_000), np.int32(-3), 2**40),
    ],
)
def test_min_and_max_in_a_kernel_are_pythons(monkeypatch, tmp_path, values):
    def extremes(a, b, c):
        return min(a, b), max(a, b), min(a, b, c), max(a, b, c), max(b, 0)

    monkeypatch.setattr(jit, "_cache_folders", lambda: [tmp_path])
    found, expected = jit.kernel(extremes)(*values), extremes(*values)
    assert np.array(found, float).tobytes() == np.array(expected, float).tobytes()


@pytest.mark.parametrize("rounds", [0, 1, 3])
def test_a_kernel_neither_leaks_nor_frees_its_arguments(monkeypatch, tmp_path, rounds):
    def last(pair, rounds):
        held = pair[0]
        for count in range(rounds):
            held = pair[1] if count % 2 == 0 else np.zeros(2)
        return held

    monkeypatch.setattr(jit, "_cache_folders", lambda: [tmp_path])
    pair, compiled = (np.ones(2), np.full(2, 2.0)), jit.kernel(last)
    compiled(pair, rounds)
    gc.collect()
    before = [sys.getrefcount(array) for array in pair]
    assert compiled(pair, rounds).tolist() == last(pair, rounds).tolist()
    assert [sys.getrefcount(array) for array in pair] == before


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
