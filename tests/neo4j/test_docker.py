"""What can be checked of docker/ with no Docker engine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tools.neo4j_server.settings import NO_CALLS_HOME

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
SERVER = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]["neo4j"]
SETTINGS = {
    name.removeprefix("NEO4J_").replace("_", ".").replace("..", "_"): value
    for name, value in SERVER["environment"].items()
    if name not in ("NEO4J_AUTH", "NEO4J_PLUGINS")
}


def test_the_server_is_private_and_calls_nobody():
    assert {port.split(":")[0] for port in SERVER["ports"]} == {"127.0.0.1"}
    assert SERVER["environment"]["NEO4J_AUTH"].startswith("neo4j/${NEO4J_PASSWORD:?")
    assert NO_CALLS_HOME.items() <= SETTINGS.items()


def test_a_real_server_knows_every_setting(runner):
    known = {name for (name,) in runner.read("SHOW SETTINGS YIELD name")}
    assert set(SETTINGS) - known == set()


def test_all_that_the_image_copies_exists_and_reaches_the_builder():
    lines = [line.split() for line in (DOCKER / "Dockerfile").read_text().splitlines()]
    copies = [words[1:-1] for words in lines if words[:1] == ["COPY"] and words[1][0] != "-"]
    copied = {source for sources in copies for source in sources}
    rules = (DOCKER / "Dockerfile.dockerignore").read_text().split()
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert [source for source in copied if not (ROOT / source).exists()] == []


def test_the_demo_loads_the_airports_and_answers(address, name, tmp_path):
    shutil.copy(ROOT / "examples" / "airports.csv", tmp_path)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(
        ["sh", DOCKER / "demo.sh", name],
        cwd=tmp_path,
        env=os.environ | address.environment | {"PATH": path},
        text=True,
    )
    merges = [float(line.replace(",", " ").split()[-1]) for line in printed.splitlines()[-4:]]
    assert [round(eps, 2) for eps in merges] == [31.28, 37.69, 72.39, 112.64]
