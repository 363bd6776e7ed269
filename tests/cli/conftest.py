import fcntl
import os
import pty
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from typing import NamedTuple

import pytest

from rnggraph.cli.main import main

# Two distant groups of six, and an outlier. At mpts 2 they are clusters 0 and 1, and noise.
PLACES = [(x, 0) for x in [*range(6), *range(100, 106)]] + [(50, 900)]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def points(tmp_path, monkeypatch):
    """points.csv, alone in the working directory."""
    monkeypatch.chdir(tmp_path)
    rows = [f"{row:03},{x},town {row},{y}\n" for row, (x, y) in enumerate(PLACES)]
    path = tmp_path / "points.csv"
    path.write_text("code,x,town,y\n" + "".join(rows))
    return path


@pytest.fixture
def command(capsys):
    """Run a command line in this process."""

    def run(*words):
        return Outcome(main([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture
def start(request):
    """Start Python with these arguments, finding the package from any working directory."""
    started = []

    def popen(*words, env=None, **streams):
        env = os.environ | {"PYTHONPATH": str(request.config.rootpath)} | (env or {})
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen([sys.executable, *map(str, words)], env=env, **streams))
        return started[-1]

    yield popen
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def on_terminal(start):
    """Run the command with the named streams on a real pseudo-terminal; return all it was sent."""

    def run(*words, streams, columns=80):
        screen, device = pty.openpty()
        fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        attached = dict.fromkeys(streams, device)
        process = start("-m", "rnggraph", *words, env={"TERM": "xterm"}, **attached)
        os.close(device)
        shown = b""
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        process.communicate()
        return shown.decode()

    return run
