"""Replacing all the files of a saved graph atomically, while each file keeps its name.

1. A save writes the new files into a hidden folder, `.rnggraph-unfinished`, inside the graph's.
2. It renames that folder to `.rnggraph-committed`. This is the commit: from now on, a reader takes
   each file from the hidden folder if it is there.
3. It deletes the old tables and then the old manifest. It moves the new tables into the graph's
   folder, and the new manifest last.

If a save is killed during step 3, the next save completes that step first. Until then a program
that reads the tables directly may find one missing, but it never finds tables of two graphs.
"""

import errno
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rnggraph.errors import InputError, SavedGraphError
from rnggraph.io.saved import manifest

if sys.platform != "win32":
    import fcntl

_UNFINISHED = ".rnggraph-unfinished"
_COMMITTED = ".rnggraph-committed"

# The folder of each save that has not committed, and whether that save created the folder.
_saves_in_progress: dict[Path, bool] = {}
# Held while a save starts, commits or is undone, so that `abandon_saves` cannot interrupt those.
_commit_lock = threading.Lock()
if sys.platform != "win32":  # A forked child must not inherit the lock in the locked state.
    os.register_at_fork(
        before=_commit_lock.acquire,
        after_in_parent=_commit_lock.release,
        after_in_child=_commit_lock.release,
    )


def current_path(folder: Path, name: str) -> Path:
    """The path of one of the graph's files. It is valid only while the folder is locked."""
    committed = folder / _COMMITTED / name
    return committed if committed.exists() else folder / name


@contextmanager
def locked(folder: Path, *, shared: bool) -> Iterator[None]:
    """Lock a graph's folder: shared for reading, exclusive for saving. Windows has no such lock.

    The system releases the lock if the process is killed.
    """
    if sys.platform == "win32":
        yield
        return
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        if not os.path.samestat(os.fstat(descriptor), folder.stat()):
            raise FileNotFoundError(errno.ENOENT, "the folder was removed", os.fspath(folder))
        yield
    finally:
        with suppress(OSError):  # Closing is not enough if the process has forked meanwhile.
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def check_destination(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if a graph cannot be saved to this path. Nothing is written."""
    name, folder = os.fspath(path), Path(os.path.realpath(path))
    if name in ("", "-"):
        raise InputError(f"cannot save to {name!r}: a saved graph is a folder; give its path")
    try:
        if folder.is_dir():
            with locked(folder, shared=True):
                _check_replaceable(Path(path))
        elif os.path.lexists(folder):
            raise InputError(
                f"cannot save to {name}: it is a file, and a saved graph is a folder; "
                "give another path"
            )
        elif not folder.parent.is_dir():
            raise InputError(
                f"cannot save to {name}: there is no folder {folder.parent}; create it first"
            )
        if not os.access(folder if folder.exists() else folder.parent, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise InputError(f"cannot save to {name}: {error.strerror}; give another path") from error


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files become the graph at `path`."""
    check_destination(path)
    folder = Path(os.path.realpath(path))
    is_new = not folder.exists()
    folder.mkdir(exist_ok=True)
    unfinished = folder / _UNFINISHED
    with locked(folder, shared=False):
        _check_replaceable(folder)
        _move_into_place(folder)
        if unfinished.exists():
            shutil.rmtree(unfinished)
        try:
            with _commit_lock:
                _saves_in_progress[folder] = is_new
                unfinished.mkdir()
            yield unfinished
            for written in (*unfinished.iterdir(), unfinished):
                _sync(written)
            with _commit_lock:
                unfinished.rename(folder / _COMMITTED)
                del _saves_in_progress[folder]
                _move_into_place(folder)
        finally:
            with _commit_lock:
                if folder in _saves_in_progress:
                    _discard(folder, is_new=_saves_in_progress.pop(folder))
    if is_new:
        with suppress(PermissionError):
            _sync(folder.parent)


def abandon_saves() -> None:
    """Undo every save that has not committed, and block them all. Call it just before exiting."""
    _commit_lock.acquire()
    for folder, is_new in _saves_in_progress.items():
        _discard(folder, is_new=is_new)


def _discard(folder: Path, *, is_new: bool) -> None:
    for _ in range(2):  # A save on another thread may create one more file meanwhile.
        shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)
    if is_new:
        with suppress(OSError):
            folder.rmdir()


def _check_replaceable(folder: Path) -> None:
    """Raise unless the folder is empty, or a saved graph where no other file would be replaced."""
    present = {entry.name for entry in folder.iterdir()} - {_UNFINISHED, _COMMITTED}
    manifests = {folder / manifest.NAME, current_path(folder, manifest.NAME)}
    try:
        listed = [manifest.read_manifest(file).files for file in manifests if file.exists()]
    except SavedGraphError as error:
        raise InputError(
            f"cannot save to {folder}: its {manifest.NAME} is damaged or of a newer format, so "
            "which files to replace is not known; give another path, or delete the folder"
        ) from error
    if present and not listed:
        raise InputError(
            f"cannot save to {folder}: it holds {min(present)} and is not a saved graph; "
            "give a new or empty folder"
        )
    if foreign := present.intersection(manifest.FILES).difference(*listed):
        raise InputError(
            f"cannot save to {folder}: {min(foreign)} is not part of the graph there, and "
            "would be replaced; move it, or give another path"
        )


def _move_into_place(folder: Path) -> None:
    """Do step 3 of a committed save, or whatever is left of it."""
    committed, old, new = (
        folder / _COMMITTED,
        folder / manifest.NAME,
        current_path(folder, manifest.NAME),
    )
    if new != old:
        _sync(folder)
        if old.exists():
            for name in manifest.read_manifest(old).files:
                (folder / name).unlink(missing_ok=True)
            old.unlink()
            _sync(folder)
        for table in sorted(set(committed.iterdir()) - {new}):
            table.replace(folder / table.name)
        _sync(folder)
        new.replace(old)
    if committed.exists():
        committed.rmdir()
        _sync(folder)


def _sync(path: Path) -> None:
    """Flush a file or a folder to disk, so that a power failure cannot reorder a save's steps."""
    is_folder = path.is_dir()
    if is_folder and sys.platform == "win32":
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot sync.
            raise
    finally:
        os.close(descriptor)
