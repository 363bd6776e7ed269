import os
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rnggraph.neo4j.client import open_runner
from tools.neo4j_server.release import Release, ServerError
from tools.neo4j_server.server import Server, free_port
from tools.neo4j_server.settings import configuration

ROOT = Path(__file__).parents[2]
AWKWARD_PASSWORD = '-it\'s "a" \\pass=word #é'


def test_make_starts_a_private_server_and_stops_it(release, tmp_path):
    home, port = tmp_path / "neo4j", free_port()

    def make(target):
        flags = f"--version {release.version} --home '{home}' --bolt-port {port}"
        return subprocess.check_output(
            ["make", target, f"PYTHON={sys.executable}", f"NEO4J_FLAGS={flags}"],
            cwd=ROOT,
            env=os.environ | {"NEO4J_PASSWORD": AWKWARD_PASSWORD},
            stderr=subprocess.STDOUT,
            text=True,
        )

    try:
        printed = make("neo4j")
        assert f"bolt://127.0.0.1:{port}" in printed
        assert "pass=word" not in printed
        assert make("neo4j").splitlines()[-3:] == printed.splitlines()[-3:]

        assert (home / "env").stat().st_mode & 0o077 == 0
        show = '. "$0" && printf "%s\\n" "$NEO4J_URI" "$NEO4J_USERNAME" "$NEO4J_PASSWORD"'
        uri, *auth = subprocess.check_output(
            ["sh", "-c", show, home / "env"], text=True
        ).splitlines()
        assert auth == ["neo4j", AWKWARD_PASSWORD]
        with closing(open_runner(uri, auth)) as runner:
            settings = dict(map(tuple, runner.read("SHOW SETTINGS YIELD name, value")))
        assert settings["server.bolt.listen_address"] == f"127.0.0.1:{port}"
        assert settings["server.http.enabled"] == "false"
        # By pattern, so that a switch which a later version adds is caught too.
        calling = ("usage_report", "telemetry", "fleet")
        switches = {name: on for name, on in settings.items() if any(w in name for w in calling)}
        assert switches["dbms.usage_report.enabled"] == "false"
        assert [name for name, on in switches.items() if on == "true"] == []
    finally:
        assert "Stopping" in make("neo4j-stop")
    socket.create_server(("127.0.0.1", port)).close()
    assert "not running" in make("neo4j-stop")


def test_a_flag_after_the_action_is_refused_and_not_ignored(tmp_path):
    words = [sys.executable, "-m", "tools.neo4j_server", "--home", tmp_path, "stop", "--gds"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "put --gds before `stop`" in done.stderr


def test_a_download_shows_progress_and_its_error(tmp_path, monkeypatch, capsys):
    maven = tmp_path / "mvn"
    lines = ["[INFO] Scanning", *["[INFO] Downloaded from central: a.jar"] * 60, "[ERROR] No disk"]
    maven.write_text("#!/bin/sh\n" + "".join(f"echo '{line}'\n" for line in lines) + "exit 1\n")
    maven.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ServerError, match="No disk"):
        Release()._download(tmp_path / "jars")
    assert capsys.readouterr().err.splitlines()[1:] == [f"  {n} files downloaded" for n in (25, 50)]


def test_a_pid_left_by_a_crash_is_not_believed(tmp_path):
    (tmp_path / "pid").write_text(str(os.getpid()))
    assert Server(tmp_path).pid is None


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ServerError, match=f"port {port}"):
            Server(tmp_path, bolt_port=port).start()


def test_a_version_is_checked_before_it_becomes_a_path():
    with pytest.raises(ServerError, match="not a Neo4j version"):
        Release("../latest")


@pytest.mark.parametrize(
    ("version", "is_strict"), [("5.26.30", True), ("2026.01.4", False), ("2026.08.1", True)]
)
def test_only_a_version_that_may_lack_a_fleet_switch_passes_over_settings(version, is_strict):
    lines = configuration(Release(version), 7687, 1024).splitlines()
    assert ("server.config.strict_validation.enabled=false" not in lines) == is_strict


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "outcome"), [([], "1 skipped"), (["--forbid-skips"], "1 error")])
def test_without_maven_the_tests_skip_but_not_in_ci(tmp_path, flags, outcome):
    env = os.environ | {
        "PATH": str(tmp_path),
        "RNGGRAPH_TEST_NEO4J_URI": "",
        "RNGGRAPH_TEST_NEO4J_VERSION": "5.0.0",  # One whose jars are not here already.
    }
    test = "tests/neo4j/test_client.py::test_a_read_cannot_write"
    words = [sys.executable, "-m", "pytest", "-q", *flags, "-p", "no:cacheprovider", test]
    printed = subprocess.run(words, cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    assert outcome in printed.stdout
    assert "Maven" in printed.stdout or "Java 17" in printed.stdout
