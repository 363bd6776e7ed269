"""Replacing the files in a graph's folder all at once, though each keeps its name.

A save writes the new graph into a hidden folder inside the old one. Renaming that folder is the
commit: from then on a reader takes each file from there if it is there. The save then deletes the
old tables, deletes the old manifest, moves the new tables up, and moves the new manifest last. If
it is killed on the way the next save finishes for it. Programs that read the tables alone may find
one missing, but never tables of two graphs.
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

_UNFINISHED = ".rnggraph-unfinished"
_COMMITTED = ".rnggraph-committed"

_under_way: dict[Path, bool] = {}  # The folder of each save, and whether the save made it.
_between_steps = threading.Lock()
if sys.platform != "win32":  # A child must not inherit the lock from a thread that it lacks.
    os.register_at_fork(
        before=_between_steps.acquire,
        after_in_parent=_between_steps.release,
        after_in_child=_between_steps.release,
    )


def current(folder: Path, name: str) -> Path:
    """Where one of the graph's files is. Hold the folder's lock for as long as that matters."""
    committed = folder / _COMMITTED / name
    return committed if committed.exists() else folder / name


@contextmanager
def locked(folder: Path, *, shared: bool) -> Iterator[None]:
    """Wait until no save is under way. The system releases the lock of a killed process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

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
    """Refuse, before the work, a path to which a graph cannot be saved. Nothing is written."""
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
    """An empty folder whose files become the graph at `path` if the block ends without an error."""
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
            with _between_steps:
                _under_way[folder] = is_new
                unfinished.mkdir()
            yield unfinished
            for written in (*unfinished.iterdir(), unfinished):
                _sync(written)
            with _between_steps:
                unfinished.rename(folder / _COMMITTED)
                del _under_way[folder]
                _move_into_place(folder)
        finally:
            with _between_steps:
                if folder in _under_way:
                    _discard(folder, is_new=_under_way.pop(folder))
    if is_new:
        with suppress(PermissionError):
            _sync(folder.parent)


def abandon_saves() -> None:
    """Undo every save that has not committed, and let none go on. For a process about to exit."""
    _between_steps.acquire()
    for folder, is_new in _under_way.items():
        _discard(folder, is_new=is_new)


def _discard(folder: Path, *, is_new: bool) -> None:
    for _ in range(2):  # A save on another thread may begin one more file meanwhile.
        shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)
    if is_new:
        with suppress(OSError):
            folder.rmdir()


def _check_replaceable(folder: Path) -> None:
    """Raise unless the folder is empty, or a saved graph with nobody else's file in the way."""
    present = {entry.name for entry in folder.iterdir()} - {_UNFINISHED, _COMMITTED}
    manifests = {folder / manifest.NAME, current(folder, manifest.NAME)}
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
    if in_the_way := present.intersection(manifest.FILES).difference(*listed):
        raise InputError(
            f"cannot save to {folder}: {min(in_the_way)} is not part of the graph there, and "
            "would be replaced; move it, or give another path"
        )


def _move_into_place(folder: Path) -> None:
    """Finish a committed save, from whichever step it had reached."""
    committed, old, new = (
        folder / _COMMITTED,
        folder / manifest.NAME,
        current(folder, manifest.NAME),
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
    """Put a file, or a folder's list of names, on the disk: the steps' order must outlast power."""
    is_folder = path.is_dir()
    if is_folder and sys.platform == "win32":
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Not every file system can.
            raise
    finally:
        os.close(descriptor)
