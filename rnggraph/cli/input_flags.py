"""The flags that say which file to read, and how."""

import argparse
import csv
import dataclasses
import os
import re
import sys
from typing import Any, BinaryIO

from rnggraph.errors import InputError
from rnggraph.io.read.options import FORMATS, ReadOptions

INPUT_FLAGS = ("columns", "id", *(field.name for field in dataclasses.fields(ReadOptions)))


def add_input_flags(
    parser: argparse.ArgumentParser,
    metavar: str = "FILE",
    meaning: str = "a table of points, or - for standard input",
) -> None:
    """Add FILE, the choice of columns, and one flag for each field of `ReadOptions`."""
    parser.add_argument("file", metavar=metavar, type=os.path.expanduser, help=meaning)

    add = parser.add_argument_group("columns").add_argument
    add(
        "--columns",
        metavar="A,B",
        type=name_list,
        action="extend",
        help="the coordinates (default: every numeric column but the id)",
    )
    add("--id", metavar="COLUMN", help="the column that names each row (default: 0, 1, ...)")

    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--format", metavar="NAME", help=", ".join(FORMATS))
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--delimiter", metavar="MARK", help="one character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row holds the column names",
    )
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by position from 1")
    add(
        "--missing",
        metavar="TEXT",
        action="append",
        help="one more cell that means a missing value; may be repeated",
    )
    add(
        "--omit",
        metavar="LINES",
        type=_line_numbers,
        action="extend",
        help="lines that are no part of the table, counting from 1, such as 1-3,40",
    )


def input_source(arguments: argparse.Namespace) -> str | BinaryIO:
    """The path, or standard input."""
    if arguments.file != "-":
        return str(arguments.file)
    if sys.stdin.isatty():
        raise InputError("FILE is -, but nothing is piped in; give a path, or pipe in a table")
    return sys.stdin.buffer


def read_input(arguments: argparse.Namespace) -> Any:
    """The file's table as it was typed, both to build from and to write beside the labels."""
    from rnggraph.io.read.reading import read_verbatim
    from rnggraph.io.read.source import Request

    precomputed = arguments.metric == "precomputed"
    request = Request(arguments.columns, arguments.id, precomputed, arguments.weight)
    return read_verbatim(input_source(arguments), request, read_options(arguments))


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    """The reading flags, checked."""
    return ReadOptions(
        format=arguments.format,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        header=arguments.header,
        sheet=arguments.sheet,
        missing=arguments.missing,
        omit=arguments.omit,
    )


def name_list(text: str) -> list[str]:
    """Names as a line of CSV, so that one with a comma can be given in double quotes."""
    rows = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    names = [name for row in rows for name in row if name]
    if not names:
        raise argparse.ArgumentTypeError("give at least one column name")
    return names


def _line_numbers(text: str) -> list[int]:
    lines: list[int] = []
    for part in text.split(","):
        # A run is listed in full, so its ends are kept to a size that memory holds.
        run = re.fullmatch(r"\s*(?:([0-9]{1,7})-([0-9]{1,7})|([0-9]{1,12}))\s*", part)
        numbers = range(int(run[1] or run[3]), int(run[2] or run[3]) + 1) if run else range(0)
        if not numbers:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of lines, such as 1-3,40")
        lines += numbers
    return lines
