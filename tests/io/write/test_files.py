import errno
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rnggraph.errors import InputError
from rnggraph.io.write.files import check_writable, open_output


def write(destination, content=b"new", then_raise=None):
    with open_output(destination) as stream:
        stream.write(content)
        stream.flush()
        if then_raise:
            raise then_raise


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    return path


def test_readers_see_the_old_file_until_the_new_one_is_whole(old):
    with open_output(old) as stream:
        stream.write(b"new")
        stream.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure):
    with pytest.raises(failure):
        write(old, then_raise=failure)
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_an_error_names_the_destination_not_the_temporary_file(old):
    with pytest.raises(OSError, match=r"No space left: '.*out\.csv'"):
        write(old, then_raise=OSError(errno.ENOSPC, "No space left"))
    with pytest.raises(OSError, match=r"nowhere/a\.csv'"):
        write(old.parent / "nowhere" / "a.csv")


def test_a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_mode(old):
    old.chmod(0o600)
    usual = os.umask(0o027)
    try:
        write(old)
        write(old.with_name("new.csv"))
    finally:
        os.umask(usual)
    assert stat.S_IMODE(old.stat().st_mode) == 0o600
    assert stat.S_IMODE(old.with_name("new.csv").stat().st_mode) == 0o640


@pytest.mark.parametrize("target", ["out.csv", "not-there-yet.csv"])
def test_a_link_stays_a_link_and_its_target_is_written(old, target):
    link = old.with_name("link.csv")
    link.symlink_to(target)
    write(link)
    assert link.is_symlink()
    assert old.with_name(target).read_bytes() == b"new"


def test_a_named_pipe_is_checked_without_a_reader_and_written_in_place(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(pipe.read_bytes)
        write(pipe)
    assert received.result() == b"new"
    assert pipe.is_fifo()


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/{}"])
def test_a_descriptor_opened_for_appending_is_appended_to(old, name):
    with old.open("ab") as log:
        script = (
            "from rnggraph.io.write.files import open_output\n"
            f"with open_output({name.format(log.fileno())!r}) as stream: stream.write(b' new')"
        )
        stdout = None if "fd" in name else log
        command = [sys.executable, "-c", script]
        subprocess.run(command, stdout=stdout, pass_fds=[log.fileno()], check=True)
    assert old.read_bytes() == b"old new"


def test_the_longest_name_can_be_written(tmp_path):
    write(tmp_path / ("x" * 255))
    assert (tmp_path / ("x" * 255)).read_bytes() == b"new"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "empty"),
        (".", "names a folder"),
        ("new/", "names a folder"),
        ("nowhere/a.csv", "no folder .*nowhere"),
        ("out.csv/a.csv", "no folder"),
        ("x" * 300, "too long"),
        ("out.csv", "the input file"),
        ("soft", "the input file"),
        ("hard", "the input file"),
        ("loop", "symbolic links"),
    ],
)
def test_a_bad_destination_is_refused_with_its_cause(old, monkeypatch, name, cause):
    monkeypatch.chdir(old.parent)
    old.with_name("soft").symlink_to(old)
    old.with_name("hard").hardlink_to(old)
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(InputError, match=cause):
        check_writable(name, source=old)


def test_read_only_files_and_folders_are_refused(unprivileged_folder):
    (old := unprivileged_folder / "old.csv").write_bytes(b"old")
    check_writable(old)
    old.chmod(0o400)
    (folder := old.with_name("folder")).mkdir(mode=0o500)
    for destination in (old, folder / "a.csv"):
        with pytest.raises(InputError, match="Permission denied"):
            check_writable(destination)


def test_checking_changes_nothing(old):
    check_writable(old)
    check_writable(old.with_name("new.csv"), source=old)
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"
