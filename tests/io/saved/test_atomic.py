import errno
import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sys

import pytest

import rnggraph
from rnggraph import InputError
from rnggraph.io.saved.folder import check_destination
from rnggraph.io.saved.manifest import FILES
from tests.io.saved.folders import MANIFEST, everything, files_in, forks, reseal

pytestmark = forks
CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir")


def start(work, *arguments):
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(60)
    return process.exitcode


def save_until_killed(graph, folder, steps):
    """SIGKILL, in place of the change to a folder that follows `steps` others."""
    done = itertools.count()

    def hook(event, _):
        if event in CHANGES and next(done) == steps:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    graph.save(folder)


def save_within(graph, folder, size, on_excess):
    signal.signal(signal.SIGXFSZ, on_excess)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        graph.save(folder)
    except OSError as error:
        sys.exit(error.errno if error.filename == str(folder) else 1)


@pytest.mark.slow
@pytest.mark.parametrize("first", [False, True])
def test_a_save_killed_at_any_step_leaves_one_graph_and_blocks_nothing(old, new, tmp_path, first):
    for name, graph in {"old": old, "new": new}.items():
        graph.save(tmp_path / name)
    old_files, new_files = files_in(tmp_path / "old"), files_in(tmp_path / "new")
    before, after, outcomes = None if first else everything(old), everything(new), []
    mine = {} if first else {"notes.txt": b"mine"}
    for steps in itertools.count():
        folder = tmp_path / str(steps)
        if not first:
            shutil.copytree(tmp_path / "old", folder)
            (folder / "notes.txt").write_bytes(b"mine")
        code = exit_code(start(save_until_killed, new, folder, steps))
        if code == 0:
            break
        assert code == -signal.SIGKILL
        try:
            found = everything(rnggraph.load(folder))
        except InputError:
            found = None
        outcomes.append([before, after].index(found))
        in_sight = {item for item in files_in(folder).items() if item[0] in FILES}
        assert in_sight <= old_files.items() or in_sight <= new_files.items()
        old.save(folder)
        assert files_in(folder) == old_files | mine
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}
    assert steps > len(FILES)


@pytest.mark.parametrize("size", [0, 600, 1500, 2500])
def test_a_full_disk_or_a_kill_in_mid_file_leaves_the_old_graph(old, new, folder, size):
    before, fresh = files_in(folder), folder.with_name("fresh")
    for path in (folder, fresh):
        assert exit_code(start(save_within, new, path, size, signal.SIG_IGN)) == errno.EFBIG
    assert files_in(folder) == before
    assert not fresh.exists()
    for path in (folder, fresh):
        assert exit_code(start(save_within, new, path, size, signal.SIG_DFL)) == -signal.SIGXFSZ
    assert everything(rnggraph.load(folder)) == everything(old)
    old.save(fresh)
    assert files_in(fresh) == before


@pytest.mark.slow
def test_saves_and_loads_at_the_same_time_see_whole_graphs(old, new, folder):
    either = everything(old), everything(new)
    savers = [start(lambda g: [g.save(folder) for _ in range(10)], g) for g in (old, new, new)]
    while any(saver.is_alive() for saver in savers):
        assert everything(rnggraph.load(folder)) in either
    assert [exit_code(saver) for saver in savers] == [0, 0, 0]
    assert everything(rnggraph.load(folder)) in either
    assert set(files_in(folder)) == {*FILES, MANIFEST}


@pytest.mark.parametrize(
    ("theirs", "path", "message"),
    [
        ("out", "out", "it is a file"),
        ("out/thesis.tex", "out", "holds thesis.tex and is not a saved graph"),
        ("out/edges.parquet", "out", "not a saved graph"),
        ("out/rnggraph.json", "out", "which files to replace is not known"),
        ("out", "no/such", "there is no folder"),
    ],
)
def test_nothing_else_is_replaced(old, tmp_path, theirs, path, message):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("{}")
    before = files_in(tmp_path)
    for attempt in (check_destination, old.save):
        with pytest.raises(InputError, match=message):
            attempt(tmp_path / path)
    assert files_in(tmp_path) == before


def test_a_graph_of_a_newer_format_is_not_replaced(old, folder):
    reseal(folder, version=2)
    with pytest.raises(InputError, match="newer format"):
        old.save(folder)


def test_a_graph_with_a_damaged_table_is_replaced(new, folder):
    (folder / "trees.parquet").unlink()
    (folder / "edges.parquet").write_bytes(b"")
    new.save(folder)
    assert everything(rnggraph.load(folder)) == everything(new)


def test_an_empty_folder_and_a_link_to_it_are_kept(old, tmp_path):
    (tmp_path / "empty").mkdir(mode=0o700)
    (tmp_path / "link").symlink_to("empty")
    old.save(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "empty").stat().st_mode & 0o777 == 0o700
    assert everything(rnggraph.load(tmp_path / "empty")) == everything(old)
