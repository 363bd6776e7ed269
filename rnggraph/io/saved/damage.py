"""Detecting damage to the files of a saved graph, and reporting it.

A file has one checksum for each block of 1 MiB. So the part that belongs to one mpts can be checked
without reading the rest of the file.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import xxhash

from rnggraph.errors import RnggraphError, SavedGraphError

BLOCK = 2**20


class DamageError(ValueError):
    """Stored data is invalid. A caller that knows where it is stored reports that to the user."""


@contextmanager
def reporting_damage(file: Path) -> Iterator[None]:
    """Turn a failure to read one of a graph's files into a `SavedGraphError` that names it."""
    try:
        yield
    except (RnggraphError, MemoryError):
        raise
    except (DamageError, UnicodeError, OSError, pa.ArrowException) as error:
        missing = isinstance(error, FileNotFoundError)
        if isinstance(error, OSError) and error.errno and not missing:
            raise  # An error of the system, such as a denied permission, is not damage.
        reason = "it is missing" if missing else str(error).partition("\n")[0].rstrip(".")
        raise SavedGraphError(
            f"the saved graph {file.parent} is damaged: {file.name}: {reason}; "
            "restore it from a copy, or build it again"
        ) from error


@dataclass(frozen=True)
class FileChecksums:
    """A file's size in bytes, and the checksum of each of its blocks."""

    size: int
    checksums: list[str]


def checksum(data: bytes | memoryview) -> str:
    """The 64-bit XXH3 hash, in hexadecimal."""
    state = xxhash.xxh3_64()
    state.update(data)  # Unlike the one-call form, this frees the GIL in every xxhash version.
    return state.hexdigest()


def file_checksums(file: Path) -> FileChecksums:
    """Read a whole file, and return its size and checksums."""
    with file.open("rb") as stream:
        checksums = [checksum(block) for block in iter(lambda: stream.read(BLOCK), b"")]
        return FileChecksums(stream.tell(), checksums)


class CheckedFile:
    """An open file that checks each block against its checksum before it returns any bytes.

    It stays readable if the file is deleted or replaced. It keeps no read position, so threads and
    forked processes may share it. It is not memory-mapped, because a process crashes when it reads
    a mapped file that has been truncated.
    """

    def __init__(self, file: Path, expected: FileChecksums) -> None:
        self.size = expected.size
        self._checksums = expected.checksums
        if (size := file.stat().st_size) != self.size or not size:
            raise DamageError(f"it has {size:,} bytes, and was saved with {self.size:,}")
        if len(self._checksums) != -(-size // BLOCK):
            raise DamageError("the manifest has the wrong number of checksums for it")
        self._file = pa.OSFile(os.fsencode(file))
        self.read(size - 1, size)  # An interrupted copy can have the right size but a wrong end.

    def read(self, start: int, stop: int) -> pa.Buffer:
        """The bytes from `start` up to `stop`, which must be within the file."""
        blocks = range(start // BLOCK, -(-stop // BLOCK))
        offset = blocks.start * BLOCK
        length = min(blocks.stop * BLOCK, self.size) - offset
        data = self._file.get_stream(offset, length).read_buffer(length)
        view = memoryview(data)
        for block in blocks:
            at = block * BLOCK - offset
            if checksum(view[at : at + BLOCK]) != self._checksums[block]:
                raise DamageError(f"the block at byte {offset + at:,} does not match its checksum")
        return data.slice(start - offset, stop - start)

    def check(self) -> None:
        """Check every block, without keeping the data."""
        for start in range(0, self.size, BLOCK):
            self.read(start, start + 1)


class CheckedStream(io.RawIOBase):
    """A `CheckedFile` with a read position: the file object that a Parquet reader needs."""

    def __init__(self, file: CheckedFile) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        """True: the stream can be read."""
        return True

    def tell(self) -> int:
        """The read position."""
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Move the read position, but no further than the ends of the file."""
        origin = (0, self._position, self._file.size)[whence]
        self._position = min(max(origin + offset, 0), self._file.size)
        return self._position

    def read_buffer(self, size: int) -> pa.Buffer:
        """The next `size` bytes. Arrow calls this instead of `read`, which saves it a copy."""
        return self._file.read(self._position, self.seek(size, os.SEEK_CUR))

    def read(self, size: int = -1) -> bytes:
        """The next `size` bytes, or all the rest if `size` is negative."""
        return bytes(self.read_buffer(self._file.size if size < 0 else size))
