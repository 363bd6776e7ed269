"""The bytes of a path or an open file, read whole."""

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
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.column_names import listing, quoted
from rnggraph._runtime.limits import check_reading
from rnggraph.errors import DataWarning, InputError, MissingFileError, RnggraphError
from rnggraph.io.read.options import spelled

# MERGED io.read.sizes:
# Refusing a file that would not fit in memory, from its size, its metadata or a sample.


NPY_FAILURES = (ValueError, TypeError, SyntaxError, TokenError, OverflowError)
# Parquet stores narrow integers as INT32, so any other value is sure of only a byte.
_DECODED_BYTES = {"DOUBLE": 8, "FLOAT": 4, "INT64": 8, "INT96": 8}
_STEP_BYTES = 4 << 20
_WINDOWS, _WINDOW_BYTES = 64, 4096
# The bytes of memory for each byte of a sheet, by where a workbook keeps it.
_SHEET_BYTES = {"xl/worksheets/": 3, "content.xml": 1}


def check_file(path: Path) -> None:
    """Before a file is read whole. A pipe has no size, and nothing may be taken from it."""
    if path.is_file():
        size = path.stat().st_size
        check_reading(f"a file of {size:,} bytes", size)
        if (array := _mapped_array(path)) is not None:
            # The file's bytes give way to the array, and that to its float64 copy, if it needs one.
            widened = 8 * array.size * (array.dtype != np.float64)
            check_reading(f"an array of shape {array.shape}", size + max(size, widened))


def check_parquet(metadata: Any) -> None:
    """Before the columns are decoded, which can take thousands of times the file's size."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    size = sum(
        chunk.num_values * _DECODED_BYTES.get(chunk.physical_type, 1)
        for chunk in chunks
        if chunk.physical_type != "BOOLEAN"
    )
    check_reading(f"a table of {metadata.num_rows:,} rows", size)


def drained(stream: Any, what: str) -> bytes:
    """All of a stream of unknown length, while there is room to make as much again from it."""
    content = io.BytesIO()
    while part := stream.read(_STEP_BYTES):
        content.write(part)
        check_reading(f"{what} {content.tell():,} bytes or more", content.tell())
    return content.getvalue()


def gathered(batches: Iterable[Any]) -> Iterator[Any]:
    """Arrow's record batches, on the same terms."""
    size = checked = 0
    for batch in batches:
        size += batch.get_total_buffer_size()
        if size > checked + _STEP_BYTES:
            check_reading(f"a table of {size:,} bytes or more", size)
            checked = size
        yield batch


def check_workbook(parts: list[zipfile.ZipInfo]) -> None:
    """Before a zipped workbook is opened. Each cell of a sheet becomes several Python objects."""
    for part in parts:
        factor = sum(x for name, x in _SHEET_BYTES.items() if part.filename.startswith(name))
        check_reading(f"a sheet that unpacks to {part.file_size:,} bytes", factor * part.file_size)


def check_code_page(content: bytes) -> None:
    """Before text that is not UTF-8 is decoded on trial, and then recoded."""
    check_reading(f"{len(content):,} bytes of text that is not UTF-8", 3 * len(content))


def check_delimited(content: bytes, width: int, parsed: int) -> None:
    """Before rows of `width` cells are cut, of which `parsed` become numbers at once.

    A number is held in its column and among the coordinates. Text is held as typed and trimmed.
    """
    rows = _occurrences(rb"\r+\n*|\n+", content)
    text = max(0, len(content) - rows * (width + 20 * parsed)) * (parsed < width)
    size = rows * (16 * parsed + 12 * (width - parsed)) + 2 * text
    check_reading(f"text of about {rows:,} rows and {width:,} columns", size)


def check_json(content: bytes) -> None:
    """Before JSON is decoded. Each value becomes a Python object, and is held in several lists."""
    values, keys = _occurrences(rb'[,\n]\s*+[-0-9"\[{]', content), _occurrences(rb'":', content)
    check_reading(f"JSON of about {values:,} values", 2 * len(content) + 70 * values + 50 * keys)


def _occurrences(pattern: bytes, content: bytes) -> int:
    """About how often a pattern occurs, judged by windows that are spread over the text."""
    starts = range(0, len(content), max(_WINDOW_BYTES, len(content) // _WINDOWS))
    sample = b"".join(content[start : start + _WINDOW_BYTES] for start in starts)
    return len(re.findall(pattern, sample)) * len(content) // max(1, len(sample))


def _mapped_array(path: Path) -> Any:
    """The array of a whole .npy file, with none of its values read; None for any other file."""
    if path.suffix.lower() == ".npy":  # Opening /dev/stdin twice can lose the top of a file.
        with suppress(OSError, *NPY_FAILURES):
            return np.lib.format.open_memmap(path, "r")
    return None


_PART_BYTES = 8 << 20


def content_of(file: Any) -> bytes | str:
    """All that a path or an open file holds: text if it is open as text."""
    if not isinstance(file, str | os.PathLike):
        try:
            if isinstance(file, io.BufferedReader):
                return drained(file, "a stream of")
            content = file.read()
        except RnggraphError:
            raise
        except UnicodeError:
            raise InputError("the file is open in the wrong encoding; open it with 'rb'") from None
        except (OSError, ValueError) as error:
            raise InputError(f"the file cannot be read ({error}); open it with 'rb'") from None
        return content if isinstance(content, str) else bytes(content)
    path = Path(os.path.expanduser(os.fsdecode(file)))  # noqa: PTH111 - Path's raises on ~name.
    try:
        check_file(path)
        with path.open("rb") as stream:
            return _in_parts(stream) or drained(stream, "a stream of")
    except RnggraphError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; give the path of one file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the file cannot be read ({reason}); check its path and rights") from None


def _in_parts(stream: io.BufferedReader) -> bytes | None:
    """A large file, read by all cores, as Arrow would. None for any other, or if it changes."""
    descriptor = stream.fileno()
    size = os.fstat(descriptor).st_size
    if size <= _PART_BYTES or not hasattr(os, "preadv") or not stream.seekable():
        return None
    content = io.BytesIO(bytes(size))  # It lends its bytes and gives them up with no copy.
    with content.getbuffer() as view, ThreadPoolExecutor(pa.cpu_count()) as pool:

        def fill(start: int) -> int:
            return os.preadv(descriptor, [view[start : start + _PART_BYTES]], start)

        filled = sum(pool.map(fill, range(0, size, _PART_BYTES)))
    return content.getvalue() if filled == size == os.fstat(descriptor).st_size else None


# MERGED io.read.packing:
# Compressed files and archives of one file, unpacked.


_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml")
_FAILURES = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def decompress(content: bytes) -> bytes:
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


# MERGED io.read.decoding:
# Text in any encoding, brought to UTF-8.


# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

SAVE_AS_UTF8 = "save the file as UTF-8"
_SAVE_OR_NAME = f"{SAVE_AS_UTF8}, or give its encoding, such as {spelled('encoding', 'cp1250')}"


def to_utf8(content: bytes, encoding: str | None, remedy: str = _SAVE_OR_NAME) -> bytes:
    """The same text in UTF-8, with no byte-order mark and no DOS end-of-file mark.

    `remedy` is what a message advises where the encoding is in doubt.
    """
    encoding = encoding or _marked_encoding(content)
    if encoding:
        content = _recoded(content, encoding, remedy)
    elif not content.isascii() and not _is_utf8(content):
        _refuse_binary(content, remedy)
        content = _from_code_page(content, remedy)
    _refuse_binary(content, remedy)
    while content.startswith(codecs.BOM_UTF8):
        content = content[len(codecs.BOM_UTF8) :]
    return content.removesuffix(b"\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators fill one byte of each pair in UTF-16.
    even, odd = content[:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 3 * high.count(0) > len(high) > 10 * low.count(0):
            return encoding
    return None


def _is_utf8(content: bytes) -> bool:
    """Arrow checks in place, where decoding would take up to four times the text's size."""
    offsets = pa.py_buffer(np.array([0, len(content)], np.int64))
    text = pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)])
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _recoded(content: bytes, encoding: str, remedy: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; {remedy}") from None


def _from_code_page(content: bytes, remedy: str) -> bytes:
    """No bytes tell one code page from another, so the commonest is taken and shown."""
    check_code_page(content)
    lenient = content.decode(errors="replace")
    broken = lenient.count("\N{REPLACEMENT CHARACTER}")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * broken:
        # Mostly UTF-8, so this names the line that is not.
        return _recoded(content, "utf-8", remedy)
    recoded = _recoded(content, "cp1252", remedy)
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
    if (at := content.find(b"\0", 0, 65536)) >= 0:
        line = content.count(b"\n", 0, at) + 1
        raise InputError(
            f"this is not text (line {line} has a NUL byte), Excel, Parquet, Arrow or .npy; save "
            f"it as one of those; if it is text, {remedy}"
        )
