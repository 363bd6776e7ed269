"""`ReadOptions`, with which a user overrides what is detected about a file."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rnggraph._runtime.arguments import one_of
from rnggraph.errors import InputError

FORMATS = ("csv", "excel", "parquet", "arrow", "jsonl", "npy")
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    r"""Options for reading a file, such as its delimiter. Those left as None are detected.

    Pass one to `build` as `read`. The command line has a flag of the same name for each option.

    Attributes:
        format: "csv" (any delimited text), "excel", "parquet", "arrow", "jsonl" or "npy".
        encoding: Any text encoding that Python knows, such as "cp1250".
        delimiter: One ASCII character, or "tab", or "space" for any run of spaces and tabs.
        decimal: The decimal mark, "." or ",". The other one may then separate thousands.
        header: Whether the table's first row holds the column names.
        sheet: The name of a workbook's sheet, or its position, counting from 1.
        missing: Cell texts that mean a missing value, besides the usual ones such as NA. A number,
            such as -999, also matches coordinates of that value, in any format. The empty string
            keeps rows of empty cells as missing points; without it they are skipped.
        omit: The numbers of lines of a text file, or rows of a sheet, to skip, counting from 1.

    Raises:
        InputError: If an option has a value that is not allowed.

    Examples:
        In this file, 1.234 could be a fraction or a whole number, so the decimal mark is needed.

        >>> import io
        >>> import rnggraph
        >>> file = io.StringIO("town;people\nAlba;1.234\nBrno;1.240\nCork;1.250\n")
        >>> options = rnggraph.ReadOptions(decimal=",")
        >>> g = rnggraph.build(file, kmax=2, id_column="town", read=options)
        >>> sorted(g.distances.tolist())
        [6.0, 10.0]
    """

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | int | None = None
    missing: Sequence[str] | None = None
    omit: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if self.format is not None:
            one_of("format", self.format, FORMATS)
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _checked_delimiter(self.delimiter))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if not isinstance(self.header, bool | None):
            raise InputError(f"header must be True or False, not {self.header!r}")
        if self.missing is not None:
            several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
            markers = self.missing if several else [self.missing]
            object.__setattr__(self, "missing", tuple(str(marker).strip() for marker in markers))
        if self.omit is not None:
            object.__setattr__(self, "omit", _checked_lines(self.omit))


def option_hint(option: str, value: str) -> str:
    """For a message: how to give an option, both on the command line and in Python."""
    word = value if value.isalnum() else repr(value)
    return f"--{option} {word} (in Python, ReadOptions({option}={value!r}))"


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, TypeError, UnicodeError):
        raise InputError(f"unknown encoding {name!r}; try utf-8, utf-16 or cp1252") from None


def _checked_delimiter(value: object) -> str:
    delimiter = _NAMED_DELIMITERS.get(str(value), str(value))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(f"delimiter must be one ASCII character, 'tab' or 'space', not {value!r}")
    return delimiter


def _checked_lines(value: object) -> tuple[int, ...]:
    lines: tuple[Any, ...] = tuple(value) if isinstance(value, Iterable) else (None,)
    if not all(isinstance(line, Integral) and int(line) >= 1 for line in lines):
        raise InputError(f"omit must be a list of line numbers, counting from 1, not {value!r}")
    return tuple(map(int, lines))
