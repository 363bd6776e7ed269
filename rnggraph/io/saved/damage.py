"""What can be wrong with a saved graph."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import xxhash

from rnggraph.errors import RnggraphError, SavedGraphError


class DamageError(ValueError):
    """Stored data is not what it must be. Whoever knows where it was stored tells the user."""


@contextmanager
def reporting_damage(file: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading one of a graph's files into an error that names it."""
    try:
        yield
    except (RnggraphError, MemoryError):
        raise
    except (DamageError, UnicodeError, OSError, pa.ArrowException) as error:
        missing = isinstance(error, FileNotFoundError)
        if isinstance(error, OSError) and error.errno and not missing:
            raise  # The system refused, which says nothing about the file.
        reason = "it is missing" if missing else str(error).partition("\n")[0].rstrip(".")
        raise SavedGraphError(
            f"the saved graph {file.parent} is damaged: {file.name}: {reason}; "
            "restore it from a copy, or build it again"
        ) from error


BLOCK = 2**20


@dataclass(frozen=True)
class Fingerprint:
    """A file's size in bytes, and the checksum of each of its blocks."""

    size: int
    checksums: list[str]


def checksum(data: bytes | memoryview) -> str:
    """The 64-bit XXH3 hash, in hexadecimal."""
    state = xxhash.xxh3_64()
    state.update(data)  # Unlike the one-call form, this releases the GIL in every release.
    return state.hexdigest()


def fingerprint(file: Path) -> Fingerprint:
    """Read a file through, and describe it."""
    with file.open("rb") as stream:
        checksums = [checksum(block) for block in iter(lambda: stream.read(BLOCK), b"")]
        return Fingerprint(stream.tell(), checksums)


class CheckedFile:
    """An open file that gives out only bytes that match their checksums.

    It outlives its name, and has no position, so threads and forked processes may share it. It is
    read and not mapped, because a mapped file that is cut short kills the process.
    """

    def __init__(self, file: Path, expected: Fingerprint) -> None:
        self.size = expected.size
        self._checksums = expected.checksums
        if (size := file.stat().st_size) != self.size or not size:
            raise DamageError(f"it has {size:,} bytes, and was saved with {self.size:,}")
        if len(self._checksums) != -(-size // BLOCK):
            raise DamageError("the manifest has the wrong number of checksums for it")
        self._file = pa.OSFile(os.fsencode(file))
        self.read(size - 1, size)  # A copy that broke off may have its full size already.

    def read(self, start: int, stop: int) -> pa.Buffer:
        """The bytes from `start` up to `stop`, which are within the file."""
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
        """Read every block, and keep none."""
        for start in range(0, self.size, BLOCK):
            self.read(start, start + 1)


class Cursor(io.RawIOBase):
    """A position in a checked file: the stream that one reader of Parquet takes."""

    def __init__(self, file: CheckedFile) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        """Always."""
        return True

    def tell(self) -> int:
        """The position."""
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Move, but not out of the file."""
        origin = (0, self._position, self._file.size)[whence]
        self._position = min(max(origin + offset, 0), self._file.size)
        return self._position

    def read_buffer(self, size: int) -> pa.Buffer:
        """The next bytes. Arrow prefers this to `read`, and makes no copy of what it returns."""
        return self._file.read(self._position, self.seek(size, os.SEEK_CUR))

    def read(self, size: int = -1) -> bytes:
        """The next bytes, or all that are left."""
        return bytes(self.read_buffer(self._file.size if size < 0 else size))
