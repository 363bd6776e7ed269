"""Compressed files and archives of one file, unpacked."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from rnggraph._runtime.column_names import listing
from rnggraph.errors import InputError, RnggraphError
from rnggraph.io.read.sizes import check_workbook, drained

_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml")
_FAILURES = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def unpacked(content: bytes) -> bytes:
    """What was packed, or the content itself. A workbook is an archive too, but stays whole."""
    for signature, unpack in _PACKINGS.items():
        if re.match(signature, content):
            try:
                return unpack(io.BytesIO(content))
            except (RnggraphError, MemoryError):
                raise
            except (*_FAILURES, zipfile.BadZipFile, pa.ArrowException) as error:
                raise damaged("compressed", error) from None
    return content


def damaged(kind: str, error: Exception) -> InputError:
    """The error for a file that its library cannot read."""
    reason = " ".join(str(error).split())
    return InputError(f"this is not a whole {kind} file ({reason}); copy or save it again")


def _unzip(file: io.BytesIO) -> bytes:
    with zipfile.ZipFile(file) as archive:
        # macOS adds hidden files to the archives that it makes.
        names = [x for x in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", x)]
        if any(name in _WORKBOOK_PARTS for name in names):
            check_workbook(archive.infolist())
            return file.getvalue()
        if len(names) != 1:
            raise InputError(
                f"the archive holds {len(names)} files ({listing(names, 5)}); unpack it, and give "
                "one of them"
            )
        return _drained(archive.open(names[0]))


def _drained(stream: Any) -> bytes:
    with stream:
        return drained(stream, "a file that unpacks to")


_PACKINGS: dict[bytes, Callable[[io.BytesIO], bytes]] = {
    rb"\x1f\x8b": lambda file: _drained(gzip.GzipFile(fileobj=file)),
    rb"BZh[1-9]1AY&SY": lambda file: _drained(bz2.BZ2File(file)),
    rb"\xfd7zXZ\x00": lambda file: _drained(lzma.LZMAFile(file)),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd": lambda file: _drained(pa.CompressedInputStream(file, "zstd")),
    rb"PK\x03\x04": _unzip,
}
