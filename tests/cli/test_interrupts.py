import signal
import subprocess
import time

import pytest

# In seconds: far longer than stopping takes, and far shorter than these jobs would run.
TIMEOUT = 5

WRITING_IN_NATIVE_CODE = """
import hashlib, signal
from rnggraph.cli.interrupts import run_interruptibly
from rnggraph.io.write.files import open_output

def job():
    with open_output("points.csv") as stream:
        stream.write(b"half")
        print("writing", flush=True)
        hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)

signal.signal(signal.SIGHUP, signal.{hangup})
run_interruptibly(job)
"""

BUILD_THAT_STALLS_WHILE_SAVING = """
import sys, time
from rnggraph.cli.main import run

def stall(event, details):
    if event == "open" and str(details[0]).endswith("unfinished/rnggraph.json"):
        print("saving", flush=True)
        time.sleep(60)

sys.addaudithook(stall)
run()
"""


@pytest.fixture(autouse=True)
def _children_take_ctrl_c():
    """A shell's background job ignores SIGINT, and would pass that on."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_a_native_call_and_leaves_the_old_file_alone(points, start, number):
    before = points.read_bytes()
    process = start("-c", WRITING_IN_NATIVE_CODE.format(hangup="SIG_DFL"))
    assert process.stdout.readline() == b"writing\n"
    assert len(list(points.parent.iterdir())) == 2
    process.send_signal(number)
    assert process.wait(TIMEOUT) == 128 + number
    assert process.stderr.read() == b""
    assert list(points.parent.iterdir()) == [points]
    assert points.read_bytes() == before


@pytest.mark.parametrize("replacing", [False, True])
def test_ctrl_c_during_a_save_leaves_the_disk_as_it_was(points, command, start, replacing):
    def everything():
        return {path: path.is_dir() or path.read_bytes() for path in points.parent.rglob("*")}

    words = ["build", points, "--id", "code", "--out", "graph", "--kmax"]
    if replacing:
        assert command(*words, 2).status == 0
    before = everything()
    process = start("-c", BUILD_THAT_STALLS_WHILE_SAVING, *words, 3)
    assert process.stdout.readline() == b"saving\n"
    assert everything() != before
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=TIMEOUT) == (b"", b"")
    assert process.returncode == 130
    assert everything() == before


@pytest.mark.usefixtures("points")
def test_a_job_under_nohup_survives_a_hangup(start):
    process = start("-c", WRITING_IN_NATIVE_CODE.format(hangup="SIG_IGN"))
    assert process.stdout.readline() == b"writing\n"
    process.send_signal(signal.SIGHUP)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.5)


def test_ctrl_c_stops_the_first_run_while_it_compiles(points, start, tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    words = ["build", points, "--kmax", 2, "--id", "code", "--labels", "out.csv"]
    process = start("-m", "rnggraph", *words, env={"NUMBA_CACHE_DIR": str(cache)})
    while process.poll() is None and not any(cache.rglob("*.nbc")):
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=TIMEOUT) == (b"", b"")
    assert process.returncode == 130
    assert list(points.parent.iterdir()) == [points]
