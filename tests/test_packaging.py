import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

import rnggraph

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = {"rnggraph": "rnggraph"} | PYPROJECT["tool"]["setuptools"].get("package-dir", {})
TOOLING = {"dev", "docs"}  # The extras that a user of the package does not install.
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index"]


def source_files():
    """Each file of the package, by the name that it must have in the wheel."""
    return {
        f"{package.replace('.', '/')}/{path.relative_to(ROOT / folder).as_posix()}": path
        for package, folder in FOLDERS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, so that nothing left in the checkout by an earlier build can get in."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    for folder in FOLDERS.values():
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run([*PIP, "wheel", *OFFLINE, "--no-build-isolation", "."], cwd=copy, check=True)
    return next(copy.glob("*.whl"))


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == set(source_files())


def test_the_installed_command_runs_the_main_job_away_from_the_checkout(wheel, tmp_path):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, wheel], check=True)
    shutil.copy(ROOT / "examples" / "airports.csv", tmp_path)

    def run(*words):
        env = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(words, cwd=tmp_path, env=env, text=True)

    assert run(sys.executable, "-c", "import rnggraph; print(rnggraph)").count(str(site)) == 1
    cypher = "from rnggraph.neo4j.statements import loader; print(loader('mst_round'), end='')"
    assert run(sys.executable, "-c", cypher) == (ROOT / "loaders" / "mst_round.cypher").read_text()
    command = site / "bin" / "rnggraph"
    assert run(command, "--version") == f"rnggraph {rnggraph.__version__}\n"
    flags = "--metric haversine --columns latitude,longitude --id iata --kmax 32 --labels out.csv"
    assert "3,376 points" in run(command, "build", "airports.csv", *flags.split())
    header, *rows = (tmp_path / "out.csv").read_text().splitlines()
    assert header.split(",") == ["id", *(f"mpts_{mpts}" for mpts in range(1, 33))]
    assert len(rows) == 3376
    assert {"0E0", "0E8"} <= {row.split(",")[0] for row in rows}


@pytest.mark.slow
def test_the_neo4j_package_is_at_hand_but_its_driver_loads_on_first_use():
    script = (
        "import sys, rnggraph; assert issubclass(rnggraph.neo4j.DatabaseError, Exception);"
        "assert not {'neo4j', 'numba'} & set(sys.modules);"
        "assert all(hasattr(rnggraph.neo4j, name) for name in rnggraph.neo4j.__all__)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_library_that_the_source_imports_is_declared():
    def distribution(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = PYPROJECT["project"]
    extras = [
        names for extra, names in project["optional-dependencies"].items() if extra not in TOOLING
    ]
    declared = {
        distribution(name) for names in [project["dependencies"], *extras] for name in names
    }

    imported = set()
    for path in source_files().values():
        if path.suffix == ".py":
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    imported.add(node.module.partition(".")[0])
    libraries = imported - sys.stdlib_module_names - {"rnggraph"}
    providers = metadata.packages_distributions()
    assert "numba" in libraries
    assert {
        name for name in libraries if not declared & set(map(distribution, providers.get(name, [])))
    } == set()
