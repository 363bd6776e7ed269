"""The flags that say which file to read, and how."""

import argparse
import csv
import dataclasses
import os
import sys
from typing import BinaryIO

from rnggraph.errors import InputError
from rnggraph.inputs.options import FORMATS, ReadOptions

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


def input_source(arguments: argparse.Namespace) -> str | BinaryIO:
    """The path, or standard input."""
    if arguments.file != "-":
        return str(arguments.file)
    if sys.stdin.isatty():
        raise InputError("FILE is -, but nothing is piped in; give a path, or pipe in a table")
    return sys.stdin.buffer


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
    )


def name_list(text: str) -> list[str]:
    """Names as a line of CSV, so that one with a comma can be given in double quotes."""
    rows = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    names = [name for row in rows for name in row if name]
    if not names:
        raise argparse.ArgumentTypeError("give at least one column name")
    return names
