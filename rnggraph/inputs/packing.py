"""Compressed files and archives of one file, unpacked."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable

import pyarrow as pa

from rnggraph.errors import InputError
from rnggraph.inputs.names import listing

_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml")
_FAILURES = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def unpacked(content: bytes) -> bytes:
    """What was packed, or the content itself. A workbook is an archive too, but stays whole."""
    for signature, unpack in _PACKINGS.items():
        if re.match(signature, content):
            try:
                return unpack(content)
            except (InputError, MemoryError):
                raise
            except (*_FAILURES, zipfile.BadZipFile, pa.ArrowException) as error:
                raise damaged("compressed", error) from None
    return content


def damaged(kind: str, error: Exception) -> InputError:
    """The error for a file that its library cannot read."""
    reason = " ".join(str(error).split())
    return InputError(f"this is not a whole {kind} file ({reason}); copy or save it again")


def _unzip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # macOS adds hidden files to the archives that it makes.
        names = [x for x in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", x)]
        if any(name in _WORKBOOK_PARTS for name in names):
            return content
        if len(names) != 1:
            raise InputError(
                f"the archive holds {len(names)} files ({listing(names, 5)}); unpack it, and give "
                "one of them"
            )
        return archive.read(names[0])


def _unzstd(content: bytes) -> bytes:
    return bytes(pa.CompressedInputStream(pa.BufferReader(content), "zstd").read())


_PACKINGS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh[1-9]1AY&SY": bz2.decompress,
    rb"\xfd7zXZ\x00": lzma.decompress,
    rb"\x28\xb5\x2f\xfd": _unzstd,
    rb"PK\x03\x04": _unzip,
}
