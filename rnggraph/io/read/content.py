"""The bytes of a file: reading them, decompressing them, and converting text to UTF-8.

A file is held in memory whole. Each step that needs more memory calls `check_reading` first, so
that a file too large for the machine raises a `LimitError` before the system kills the process.
"""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.column_names import listing, quoted
from rnggraph._runtime.limits import check_reading
from rnggraph.errors import DataWarning, InputError, MissingFileError, RnggraphError
from rnggraph.io.read.options import option_hint

CHECK_EVERY_BYTES = 4 << 20  # How often to check the free memory when a size is not known.
_PART_BYTES = 8 << 20  # What one thread reads of a large file at a time.
_WINDOWS, _WINDOW_BYTES = 64, 4096  # The sample that `estimate_count` looks at.

# What NumPy raises for a damaged .npy file.
NPY_ERRORS = (ValueError, TypeError, SyntaxError, TokenError, OverflowError)

# The first bytes of each compressed format, and how to open it.
_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_DECOMPRESSION_ERRORS = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)

# A zip archive with one of these members is a workbook.
_WORKBOOK_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml")
# The memory needed for each byte of a sheet, by the sheet's path in Excel and in OpenDocument.
_SHEET_BYTES = {"xl/worksheets/": 3, "content.xml": 1}

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAVE_AS_UTF8 = "save the file as UTF-8"
_SAVE_OR_NAME = f"{SAVE_AS_UTF8}, or give its encoding, such as {option_hint('encoding', 'cp1250')}"


def content_of(file: Any) -> bytes | str:
    """Everything in a path or an open file: a str if the file is open in text mode, else bytes."""
    if not isinstance(file, str | os.PathLike):
        try:
            content = _read_stream(file) if isinstance(file, io.BufferedReader) else file.read()
        except RnggraphError:
            raise
        except UnicodeError:
            raise InputError("the file is open in the wrong encoding; open it with 'rb'") from None
        except (OSError, ValueError) as error:
            raise InputError(f"the file cannot be read ({error}); open it with 'rb'") from None
        return content if isinstance(content, str) else bytes(content)
    path = Path(os.path.expanduser(os.fsdecode(file)))  # noqa: PTH111 - Path's raises on ~name.
    try:
        if path.is_file():  # A pipe has no size, and can be read only once.
            _check_file_fits(path)
        with path.open("rb") as stream:
            return _read_in_parallel(stream) or _read_stream(stream)
    except RnggraphError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; give the path of one file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"the file cannot be read ({reason}); check its path and permissions"
        ) from None


def _check_file_fits(path: Path) -> None:
    size = path.stat().st_size
    check_reading(f"a file of {size:,} bytes", size)
    if path.suffix.lower() != ".npy":  # Opening /dev/stdin twice can lose the start of a file.
        return
    try:
        array = np.lib.format.open_memmap(path, "r")  # This reads only the shape and the type.
    except (OSError, *NPY_ERRORS):
        return
    # The array is held first beside the file's bytes, and then beside its float64 copy, if any.
    copy = 8 * array.size * (array.dtype != np.float64)
    check_reading(f"an array of shape {array.shape}", size + max(size, copy))


def _read_in_parallel(stream: io.BufferedReader) -> bytes | None:
    """Read a large file with all cores. None if it is small or a pipe, or its size changes."""
    descriptor = stream.fileno()
    size = os.fstat(descriptor).st_size
    if size <= _PART_BYTES or not hasattr(os, "preadv") or not stream.seekable():
        return None
    content = io.BytesIO(bytes(size))  # Unlike a bytearray, this becomes bytes without a copy.
    with content.getbuffer() as view, ThreadPoolExecutor(pa.cpu_count()) as pool:

        def fill(start: int) -> int:
            return os.preadv(descriptor, [view[start : start + _PART_BYTES]], start)

        filled = sum(pool.map(fill, range(0, size, _PART_BYTES)))
    return content.getvalue() if filled == size == os.fstat(descriptor).st_size else None


def _read_stream(stream: Any, what: str = "a stream of") -> bytes:
    """Read a stream of unknown length. Give up once less memory is free than has been read."""
    content = io.BytesIO()
    while part := stream.read(CHECK_EVERY_BYTES):
        content.write(part)
        check_reading(f"{what} {content.tell():,} bytes or more", content.tell())
    return content.getvalue()


def decompress(content: bytes) -> bytes:
    """Decompress gzip, bzip2, xz, zstd, or a zip archive of one file.

    Any other content is returned as it is. So is a workbook, although it is a zip archive.
    """
    try:
        if content.startswith(b"PK\x03\x04"):
            return _unzip(content)
        for signature, open_stream in _DECOMPRESSORS.items():
            if re.match(signature, content):
                return _read_decompressed(open_stream(io.BytesIO(content)))
    except (RnggraphError, MemoryError):
        raise
    except (*_DECOMPRESSION_ERRORS, zipfile.BadZipFile, pa.ArrowException) as error:
        raise damaged_file_error("compressed", error) from None
    return content


def _unzip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Leave out folders, and the hidden files that macOS adds to its archives.
        names = [x for x in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", x)]
        if any(name in _WORKBOOK_MEMBERS for name in names):
            _check_sheets_fit(archive)
            return content
        if len(names) != 1:
            raise InputError(
                f"the archive holds {len(names)} files ({listing(names, 5)}); unpack it, and give "
                "one of them"
            )
        return _read_decompressed(archive.open(names[0]))


def _read_decompressed(stream: Any) -> bytes:
    with stream:
        return _read_stream(stream, "a file that unpacks to")


def _check_sheets_fit(workbook: zipfile.ZipFile) -> None:
    """Check the free memory for each sheet, whose cells each become several Python objects."""
    for member in workbook.infolist():
        factor = sum(x for path, x in _SHEET_BYTES.items() if member.filename.startswith(path))
        size = member.file_size
        check_reading(f"a sheet that unpacks to {size:,} bytes", factor * size)


def to_utf8(content: bytes, encoding: str | None, remedy: str = _SAVE_OR_NAME) -> bytes:
    """Convert text to UTF-8, without any byte-order mark or DOS end-of-file mark.

    An `encoding` of None is detected. `remedy` is the advice that ends any error or warning.
    """
    encoding = encoding or _detect_unicode_encoding(content)
    if encoding:
        content = _recode(content, encoding, remedy)
    elif not content.isascii() and not _is_utf8(content):
        _refuse_binary(content, remedy)
        content = _from_code_page(content, remedy)
    _refuse_binary(content, remedy)
    while content.startswith(codecs.BOM_UTF8):
        content = content[len(codecs.BOM_UTF8) :]
    return content.removesuffix(b"\x1a")


def _detect_unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or UTF-16 if the zero bytes suggest it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, the high byte of every digit and delimiter is zero.
    even, odd = content[:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 3 * high.count(0) > len(high) > 10 * low.count(0):
            return encoding
    return None


def _is_utf8(content: bytes) -> bool:
    """Arrow validates without a copy. Python's decoding takes up to four times the text's size."""
    offsets = pa.py_buffer(np.array([0, len(content)], np.int64))
    text = pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)])
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _recode(content: bytes, encoding: str, remedy: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; {remedy}") from None


def _from_code_page(content: bytes, remedy: str) -> bytes:
    """Read text that is not UTF-8 as Windows-1252, the commonest code page.

    The bytes cannot show which code page is right, so a warning quotes a cell to check.
    """
    check_reading(f"{len(content):,} bytes of text that is not UTF-8", 3 * len(content))
    lenient = content.decode(errors="replace")
    invalid = lenient.count("\N{REPLACEMENT CHARACTER}")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * invalid:
        # Most of the non-ASCII text is valid UTF-8. This raises an error with the line that is not.
        return _recode(content, "utf-8", remedy)
    recoded = _recode(content, "cp1252", remedy)
    first = len(lenient[: lenient.index("\N{REPLACEMENT CHARACTER}")].encode())
    before = re.split(rb"[,;|\t\r\n]", content[max(0, first - 20) : first])[-1]
    after = re.split(rb"[,;|\t\r\n]", content[first : first + 20])[0]
    warnings.warn(
        f"the file is not UTF-8 and is read as Windows-1252; if "
        f"{quoted((before + after).decode('cp1252'))} looks wrong, {remedy}",
        DataWarning,
        stacklevel=2,
    )
    return recoded


def _refuse_binary(content: bytes, remedy: str) -> None:
    if (offset := content.find(b"\0", 0, 65536)) >= 0:
        line = content.count(b"\n", 0, offset) + 1
        raise InputError(
            f"this is not text (line {line} has a NUL byte), Excel, Parquet, Arrow or .npy; save "
            f"it as one of those; if it is text, {remedy}"
        )


def estimate_count(pattern: bytes, content: bytes) -> int:
    """Estimate how often a regular expression matches, from evenly spaced samples of the text."""
    starts = range(0, len(content), max(_WINDOW_BYTES, len(content) // _WINDOWS))
    sample = b"".join(content[start : start + _WINDOW_BYTES] for start in starts)
    return len(re.findall(pattern, sample)) * len(content) // max(1, len(sample))


def damaged_file_error(kind: str, error: Exception) -> InputError:
    """The error for a file that the library for its format has failed to read."""
    reason = " ".join(str(error).split())
    return InputError(f"this is not a whole {kind} file ({reason}); copy or save it again")
