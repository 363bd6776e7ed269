"""tests/plugin.py, and the fixtures that skip where a program is missing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
SKIPPING = """
import pytest

@pytest.fixture(scope="session")
def address():
    pytest.skip("no Java")

@pytest.fixture
def db(address): ...

@pytest.mark.parametrize("case", range(3))
def test_in_a_fixture(db, case): ...

@pytest.mark.skipif(True, reason="no fork")
def test_by_a_mark(): ...

def test_in_the_body():
    pytest.skip("no fork")

@pytest.mark.xfail
def test_expected_to_fail():
    assert False

@pytest.mark.parametrize("server", ["a parameter, and no fixture"])
def test_passing(server): ...
"""


def run_pytest(*words, cwd=ROOT, **environment):
    words = [sys.executable, "-m", "pytest", "-q", "--color=no", "-p", "no:cacheprovider", *words]
    env = os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_ADDOPTS": ""} | environment
    done = subprocess.run(words, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout.splitlines()


@pytest.fixture
def run_file(tmp_path):
    def run(source, *flags):
        (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = neo4j")
        (tmp_path / "test_it.py").write_text(source)
        return run_pytest("-p", "tests.plugin", *flags, cwd=tmp_path)

    return run


@pytest.mark.parametrize("processes", ["0", "1"])
def test_a_run_ends_with_one_line_for_each_reason_to_skip(run_file, processes):
    status, lines = run_file(SKIPPING, "--numprocesses", processes)
    assert status == 0
    assert lines[-3:-1] == ["3 in test_it.py: no Java", "2 in test_it.py: no fork"]


@pytest.mark.parametrize("processes", ["0", "1"])
def test_every_kind_of_skip_can_be_forbidden(run_file, processes):
    status, lines = run_file(SKIPPING, "--forbid-skips", "--numprocesses", processes)
    assert status == 1
    assert lines[-1].startswith("1 failed, 1 passed, 1 xfailed, 4 errors")
    assert "Skipping is forbidden: no Java" in lines


def test_a_module_that_skips_itself_is_forbidden_too(run_file):
    status, lines = run_file("import pytest; pytest.importorskip('absent')", "--forbid-skips")
    assert status != 0
    assert any(line.startswith("Skipping is forbidden: could not import") for line in lines)


def test_a_marker_follows_from_a_fixture_of_a_fixture(run_file):
    _, lines = run_file(SKIPPING, "-m", "neo4j")
    assert lines[-1].startswith("3 skipped, 4 deselected")


def test_without_a_browser_its_tests_skip():
    status, lines = run_pytest("-m", "browser", "tests/view", RNGGRAPH_TEST_BROWSER="absent")
    assert status == 0
    assert lines[-2].endswith("RNGGRAPH_TEST_BROWSER is absent, which is not a program")
    assert "passed" not in lines[-1]


def test_ci_forbids_skipping():
    assert "make test PYTEST_FLAGS=--forbid-skips" in (ROOT / ".ci" / "run").read_text()
