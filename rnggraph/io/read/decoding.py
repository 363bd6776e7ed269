"""Text in any encoding, brought to UTF-8."""

import codecs
import re
import warnings

import numpy as np
import pyarrow as pa

from rnggraph._runtime.column_names import quoted
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.options import spelled
from rnggraph.io.read.sizes import check_code_page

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
