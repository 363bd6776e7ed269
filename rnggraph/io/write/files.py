"""Writing an output file atomically: a reader sees the old file or the complete new one.

A file is written under a temporary name in the same folder, and then renamed. Pipes, devices and
open descriptors cannot be replaced, so they are written directly. `-` is standard output.
"""

import errno
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rnggraph.errors import InputError

Destination = str | os.PathLike[str]

_STDIN, _STDOUT = 0, 1
_TEMPORARY = ".rnggraph-"
_DESCRIPTORS = ("/dev/fd/", "/dev/stderr", "/proc/self/fd/")

_unfinished: set[Path] = set()
_unfinished_lock = threading.Lock()


@contextmanager
def open_output(destination: Destination) -> Iterator[BinaryIO]:
    """Yield a binary stream. If the block succeeds, what it wrote replaces the destination.

    A symbolic link is followed. A file that is replaced keeps its permissions.
    """
    try:
        if is_standard_output(destination):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif _is_stream(destination):
            with Path(destination).open("ab") as stream:
                yield stream
        else:
            with _replacing(_target(destination)) as stream:
                yield stream
    except OSError as error:
        # Name the user's path: the error names the temporary file or, for a full disk, none.
        if error.errno and (error.filename is None or _TEMPORARY in str(error.filename)):
            error.filename = os.fspath(destination)
        raise


def check_writable(destination: Destination, *, source: Destination | None = None) -> None:
    """Raise `InputError` if the destination cannot be written, or is the input file `source`."""
    name = os.fspath(destination)
    if not name:
        raise InputError("the name of the output file is empty; give a path")
    try:
        if source is not None and _is_same_file(_status(name, _STDOUT), _status(source, _STDIN)):
            raise InputError(f"cannot write {name}: it is the input file; give another name")
        if is_standard_output(name):
            return
        if name.endswith(("/", os.sep)) or Path(name).is_dir():
            raise InputError(f"cannot write {name}: it names a folder; add the name of a file")
        if Path(name).exists() and not os.access(name, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        if _is_stream(name):
            return  # Opening and closing a pipe as a test would send its reader an end of file.
        folder = _target(name).parent
        if not folder.is_dir():
            raise InputError(f"cannot write {name}: there is no folder {folder}; create it first")
        with _temporary_file(folder):
            pass
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}; give another path") from error


def is_standard_output(destination: Destination) -> bool:
    """Whether this is `-`, or another name for wherever standard output goes."""
    if os.fspath(destination) == "-":
        return True
    ours, theirs = _status("-", _STDOUT), _status(destination, _STDOUT)
    return ours is not None and theirs is not None and os.path.samestat(ours, theirs)


def abandon_outputs() -> None:
    """Delete every unfinished file, and block new ones. Call it just before exiting."""
    _unfinished_lock.acquire()
    for path in _unfinished:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    with _temporary_file(target.parent) as (temporary, stream):
        # Copy the permissions before writing, so that others can never read a private file.
        # This fails if the target is new, or if the file system has no permissions.
        with suppress(OSError):
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        yield stream
        stream.flush()
        os.fsync(stream.fileno())
        stream.close()
        temporary.replace(target)


@contextmanager
def _temporary_file(folder: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file, deleted after the block. Unlike `tempfile`'s, its mode follows the umask."""
    path = folder / f"{_TEMPORARY}{os.urandom(8).hex()}.tmp"
    try:
        with _unfinished_lock:
            _unfinished.add(path)
            stream = path.open("xb")
        with stream:
            yield path, stream
    finally:
        with suppress(OSError):
            path.unlink()
        with _unfinished_lock:
            _unfinished.discard(path)


def _target(destination: Destination) -> Path:
    return Path(os.path.realpath(destination))


def _is_stream(destination: Destination) -> bool:
    try:
        mode = Path(destination).stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    return not stat.S_ISREG(mode) or os.fspath(destination).startswith(_DESCRIPTORS)


def _status(name: Destination, standard_stream: int) -> os.stat_result | None:
    """A file's status, with `-` meaning the given descriptor; None if there is no such file."""
    try:
        return os.fstat(standard_stream) if os.fspath(name) == "-" else Path(name).stat()
    except OSError:
        return None


def _is_same_file(a: os.stat_result | None, b: os.stat_result | None) -> bool:
    """Only regular files count, because one terminal may be both the input and the output."""
    return a is not None and b is not None and stat.S_ISREG(a.st_mode) and os.path.samestat(a, b)
