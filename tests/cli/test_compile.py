"""`rnggraph compile`: afterwards, ordinary work finds every kernel in the cache."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Other tests share the cache, so note the files that this process reads from it or adds to it.
WATCH = """
import json, os, sys
files = set()
def note(event, arguments):
    if event in ("open", "os.rename"):
        files.update(str(path) for path in arguments if str(path).endswith(".nbc"))
sys.addaudithook(note)
"""
COMPILE = """
from numba.extending import is_jitted
from rnggraph._runtime.jit import _dependencies
from rnggraph.cli.main import main
assert main(["compile"]) == 0
kernels = [  # A kernel that is loaded from the cache includes those that it calls.
    ".".join(map(str, fact))
    for name, module in list(sys.modules.items()) if name.startswith("rnggraph.")
    for value in vars(module).values() if is_jitted(value) and value.signatures
    for fact in _dependencies(value, set()) if isinstance(fact, tuple) and len(fact) == 2
]
print(json.dumps([kernels, list(filter(os.path.exists, files))]))
"""
WORK = """
from rnggraph._runtime import jit
if os.geteuid() == 0:  # Root may write anywhere, so let the user nobody choose the folders.
    os.setresuid(65534, 65534, 0)
    jit._cache_folders()
    os.setresuid(0, 0, 0)
assert len(jit._cache_folders()) > 1, "the first folder is read-only"

import numpy as np
import rnggraph
from rnggraph.cli.main import main
from tests.runtime import every_kernel
compiled, out = [], sys.argv[1]
with jit.on_compile(lambda: compiled.append(1)):
    every_kernel.everything()
    rng = np.random.default_rng(1)
    wide = rng.random((3000, 100), np.float32)
    wide.flags.writeable = False
    rnggraph.build(wide, metric="cosine").labels()
    X = np.asfortranarray(rng.integers(50, size=(900, 5)))
    rnggraph.build(X, 40, scale="robust", sample_weight=rng.integers(3, size=900)).suggest()
    rnggraph.MultiHDBSCAN(min_samples="auto").fit(X).predict(X)
    for command in (
        "build examples/airports.csv --metric haversine --columns latitude,longitude --id iata "
        f"--kmax 32 --labels {out}/labels.csv --out {out}/g",
        f"info {out}/g",
        f"query {out}/g merge-eps JFK BOS --mpts 1,4,16,32",
        f"export {out}/g --out {out}/g.graphml",
        f"report {out}/g --out {out}/g.html",
        f"neo4j import-files {out}/g --mpts 4 --out {out}/import",
    ):
        assert main(command.split()) == 0
print(json.dumps([len(compiled), list(files)]))
"""


def python(code, *arguments, **environment):
    """What the code prints on its last line, as JSON."""
    command = [sys.executable, "-c", WATCH + code, *arguments]
    printed = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment)
    return json.loads(printed.splitlines()[-1])


@pytest.fixture(scope="module")
def compiled():
    """The names of the kernels that the command reaches, and their files in the cache."""
    return python(COMPILE)


@pytest.mark.slow
def test_every_kernel_is_reached(compiled):
    """If this fails for a new kernel, add a job to rnggraph/cli/compile.py."""
    kernels = {
        ".".join([*path.relative_to(ROOT).with_suffix("").parts, node.name])
        for path in (ROOT / "rnggraph").rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if "kernel" in map(ast.unparse, getattr(node, "decorator_list", []))
    }
    assert len(kernels) > 20
    assert kernels - set(compiled[0]) == set()


@pytest.mark.slow
def test_typical_work_then_compiles_nothing_even_from_a_read_only_cache(compiled, tmp_path):
    with tempfile.TemporaryDirectory() as base:  # The user nobody may not enter tmp_path.
        folder = Path(base) / "rnggraph-kernels"
        folder.mkdir()
        for file in compiled[1]:
            shutil.copy(file, folder)
        for path in (folder, folder.parent):
            path.chmod(0o555)
        compilations, files = python(WORK, tmp_path, NUMBA_CACHE_DIR=base)
    assert compilations == 0
    assert {Path(file).parent for file in files} == {folder}


@pytest.mark.slow
def test_it_is_an_error_with_numba_turned_off(start):
    process = start("-m", "rnggraph", "compile", env={"NUMBA_DISABLE_JIT": "1"})
    assert b"error: NUMBA_DISABLE_JIT is set" in process.communicate()[1]
    assert process.returncode == 1
