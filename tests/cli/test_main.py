import os
import re
from pathlib import Path

import pytest

from rnggraph.cli.parser import ACTIONS, COMMANDS

BUILD = ["-m", "rnggraph", "build", "points.csv", "--kmax", "2", "--id", "code"]


@pytest.mark.parametrize("words", ["--help", "--version", *(f"{name} --help" for name in COMMANDS)])
def test_help_and_version_load_nothing_heavy(start, words):
    process = start("-X", "importtime", "-m", "rnggraph", *words.split())
    out, log = process.communicate()
    assert process.returncode == 0
    assert b"rnggraph" in out
    assert b"argparse" in log
    assert not re.findall(rb"numpy|numba|pyarrow| neo4j\b", log)


@pytest.mark.parametrize("words", ["build a.csv --km 3", "neo4j query g merge-eps --mpts x"])
def test_a_mistyped_flag_loads_nothing_heavy(start, words):
    process = start("-X", "importtime", "-m", "rnggraph", *words.split())
    log = process.communicate()[1]
    assert process.returncode == 2
    assert b"argparse" in log
    assert not re.findall(rb"numpy|numba|pyarrow", log)


def test_the_neo4j_actions_are_imported_without_numba(start):
    code = "import sys, rnggraph.cli.neo4j; print('numba' in sys.modules)"
    assert start("-c", code).communicate() == (b"False\n", b"")


@pytest.mark.parametrize("name", [*COMMANDS, *(f"neo4j {action}" for action in ACTIONS)])
def test_the_manual_names_every_flag(command, request, name):
    manual = (request.config.rootpath / "docs" / "command-line.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"(?<=\s)--[a-z][a-z-]+", command(*name.split(), "--help").out))
    assert "--help" in flags
    assert flags <= set(re.findall(r"--[a-z][a-z-]+", manual))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("--vers", "COMMAND"),
        ("build", "FILE"),
        ("build a.csv --km 3", "--km 3; see 'rnggraph build --help'"),
        ("build a.csv --kmax many", "'many'"),
        ("build a.csv --columns ,", "at least one column"),
        ("build a.csv --columns x y", "arguments: y (write a list as A,B"),
        ("query g together-eps A --mpts 4 B", "put flags last"),
        ("query merge-eps A B", "'A' is not a question (give the graph, the question"),
        ("neo4j", "ACTION"),
        ("neo4j build shops --properties x", "--label --query"),
        ("neo4j build shops --properties x --query q --parameters [1]", "JSON object"),
    ],
)
def test_a_mistyped_or_abbreviated_command_is_one_line(command, words, cause):
    status, out, err = command(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    "words",
    ["--password s3cret list", "list --password=s3cret", "list -ps3cret", "bolt://a:s3cret@b"],
)
def test_a_credential_on_the_command_line_is_refused_and_not_repeated(command, words):
    status, out, err = command("neo4j", *words.split())
    assert (status, out) == (2, "")
    assert "NEO4J_PASSWORD" in err
    assert "s3cret" not in err


@pytest.mark.usefixtures("points")
@pytest.mark.parametrize("flags", [[], ["--labels", "-"], ["--help"]])
def test_a_reader_that_has_gone_is_not_an_error_to_report(start, flags):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*BUILD, *flags, stdout=writer, env={"PYTHONUNBUFFERED": ""})
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 141)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.usefixtures("points")
@pytest.mark.parametrize("flags", [[], ["--labels", "-"], ["--labels", "/dev/full"]])
def test_a_full_disk_is_one_line(start, flags):
    with Path("/dev/full").open("wb") as full:
        process = start(*BUILD, *flags, stdout=full)
    assert re.fullmatch(rb"rnggraph: error: .*No space left on device\n", process.communicate()[1])
    assert process.returncode == 1
