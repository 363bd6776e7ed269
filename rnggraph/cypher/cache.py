"""The databases of saved graphs, kept in the user's cache folder.

An entry is a database file followed by its checksum. It is never opened in place: a connection
works on its own copy, and an entry is replaced by renaming. So processes need no lock, and a user's
changes never reach it. If the folder cannot be used, the database is simply made again.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import xxhash

from rnggraph.io.write.files import open_output

MOST_ENTRIES = 8

_BLOCK_BYTES = 2**20
_CHECKSUM_BYTES = 16


def entry(*contents: object) -> Path | None:
    """An entry's path, named by all that decides its contents. None if there is no home folder."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    name = xxhash.xxh3_128_hexdigest(repr(contents).encode())
    return None if base.startswith("~") else Path(base, "rnggraph-cypher", f"{name}.cache")


def restore(cached: Path, file: Path) -> None:
    """Copy an entry to `file`. If the entry is missing or damaged, no `file` is left."""
    with suppress(OSError), cached.open("rb") as source:
        size = os.fstat(source.fileno()).st_size - _CHECKSUM_BYTES
        with file.open("wb") as target:
            checksum = _copy(source, target, size)
        if checksum == source.read():
            with suppress(OSError):
                os.utime(cached)
            return
    file.unlink(missing_ok=True)


def store(file: Path, cached: Path) -> None:
    """Make a closed database an entry, and remove the entries that were used longest ago."""
    with suppress(OSError):
        cached.parent.mkdir(0o700, parents=True, exist_ok=True)
        with file.open("rb") as source, open_output(cached) as target:
            target.write(_copy(source, target, file.stat().st_size))
        by_use = sorted(cached.parent.glob("*.cache"), key=lambda path: path.stat().st_mtime_ns)
        for old in by_use[:-MOST_ENTRIES]:
            old.unlink()


def _copy(source: BinaryIO, target: BinaryIO, size: int) -> bytes:
    """Copy `size` bytes, and return their checksum."""
    digest = xxhash.xxh3_128()
    for start in range(0, size, _BLOCK_BYTES):
        block = source.read(min(_BLOCK_BYTES, size - start))
        digest.update(block)
        target.write(block)
    return digest.digest()
