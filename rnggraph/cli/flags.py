"""The flags that several commands share, and their translation into the library's arguments.

Each `add_...` function declares a group of flags. The functions after it read their parsed values.
"""

import csv
import dataclasses
import json
import os
import re
import sys
from argparse import (
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from rnggraph._runtime.arguments import check_eps, check_mpts, one_of, whole_number
from rnggraph.errors import InputError
from rnggraph.io.read.options import FORMATS, ReadOptions

DEFAULT_SIZE = 5
_DEFAULT_KMAX = 16
_READ_OPTIONS = tuple(field.name for field in dataclasses.fields(ReadOptions))

GRAPH_FLAGS = (
    "kmax",
    "metric",
    "metric_params",
    "graph",
    "approximate",
    "scale",
    "weight",
    "columns",
    "id",
    *_READ_OPTIONS,
)
"""The flags that determine which graph is built. Each is None unless the user gave it."""


def add_build_flags(parser: ArgumentParser) -> None:
    """Add the flags that say how to build the graph."""
    add = parser.add_argument_group("the graph").add_argument
    add("--kmax", metavar="K", type=int, help=f"the largest mpts (default: {_DEFAULT_KMAX})")
    add(
        "--metric",
        metavar="NAME",
        help="such as euclidean (the default), cosine, manhattan, jaccard, gower, precomputed, or "
        "haversine (latitude, then longitude, in degrees)",
    )
    add(
        "--metric-params",
        metavar="JSON",
        type=_json_object,
        help="the metric's parameters, such as '{\"p\": 3}' for minkowski",
    )
    add("--graph", metavar="KIND", help="rng (the default), core, 'rng*' or 'rng**'")
    add(
        "--approximate",
        action="store_true",
        default=None,
        help="find the neighbours approximately, which is far quicker for very many points in "
        "many dimensions; needs rnggraph[approximate]",
    )
    add("--jobs", metavar="N", type=int, default=-1, help="threads to use (default: -1, all cores)")

    add = parser.add_argument_group("scaling and weights").add_argument
    add(
        "--scale",
        metavar="NAME",
        help="rescale columns that are in different units: standard (by mean and standard "
        "deviation) or robust (by median and interquartile range)",
    )
    add(
        "--weight",
        metavar="COLUMN",
        help="a column of whole numbers: how many times each row counts; 0 leaves the row out",
    )


def _json_object(text: str) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(value := json.loads(text), dict):
            return value
    raise ArgumentTypeError(f"{text!r} is not a JSON object; write it like '{{\"p\": 3}}'")


def build_settings(arguments: Namespace) -> dict[str, Any]:
    """Those flags as keyword arguments of `rnggraph.build` and of `Database.build`."""
    settings = {
        "kmax": _DEFAULT_KMAX if arguments.kmax is None else arguments.kmax,
        "metric": arguments.metric,
        "metric_params": arguments.metric_params,
        "graph": arguments.graph,
        "exact": not arguments.approximate,
        "n_jobs": arguments.jobs,
        "scale": arguments.scale,
        "sample_weight": arguments.weight,
    }
    return {name: value for name, value in settings.items() if value is not None}


def selection_settings(arguments: Namespace) -> dict[str, Any]:
    """The selection flags, checked, as keyword arguments of `Graph.labels`."""
    largest = arguments.max_cluster_size
    if largest is not None:
        whole_number("--max-cluster-size", largest, at_least=1)
    smallest, epsilon = arguments.min_cluster_size, arguments.cluster_selection_epsilon
    smallest = DEFAULT_SIZE if smallest is None else smallest
    return {
        "min_cluster_size": whole_number("--min-cluster-size", smallest, at_least=2),
        "method": one_of("method", arguments.method, ("eom", "leaf")),
        "allow_single_cluster": arguments.allow_single_cluster,
        "cluster_selection_epsilon": check_eps(epsilon, "--cluster-selection-epsilon"),
        "max_cluster_size": largest,
    }


def add_input_flags(parser: ArgumentParser, metavar: str, meaning: str) -> None:
    """Add the input file, the choice of its columns, and the flags for reading it."""
    parser.add_argument("file", metavar=metavar, type=os.path.expanduser, help=meaning)

    add = parser.add_argument_group("columns").add_argument
    add(
        "--columns",
        metavar="A,B",
        type=name_list,
        action="extend",
        help="the columns that hold the coordinates (default: every numeric column but the id)",
    )
    add("--id", metavar="COLUMN", help="the column that holds each row's id (default: 0, 1, ...)")
    add_read_flags(parser)


def add_read_flags(parser: ArgumentParser) -> None:
    """Add a flag for each field of `ReadOptions`."""
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--format", metavar="NAME", help=", ".join(FORMATS))
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--delimiter", metavar="MARK", help="one character, or the word tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--header", action=BooleanOptionalAction, help="whether the first row has the column names")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by position from 1")
    add(
        "--missing",
        metavar="TEXT",
        action="append",
        help="also treat this text as a missing value; may be repeated",
    )
    add(
        "--omit",
        metavar="LINES",
        type=_line_numbers,
        action="extend",
        help="skip these lines, counting from 1, such as 1-3,40",
    )


def input_file(arguments: Namespace) -> str | BinaryIO:
    """The input file's path, or standard input."""
    if arguments.file != "-":
        return str(arguments.file)
    if sys.stdin.isatty():
        raise InputError("FILE is -, but nothing is piped in; give a path, or pipe in a table")
    return sys.stdin.buffer


def input_settings(arguments: Namespace) -> dict[str, Any]:
    """The other input flags as keyword arguments of `rnggraph.build`."""
    return {
        "columns": arguments.columns,
        "id_column": arguments.id,
        "read": read_options(arguments),
    }


def read_options(arguments: Namespace) -> ReadOptions:
    """The flags of `add_read_flags`."""
    return ReadOptions(**{name: getattr(arguments, name) for name in _READ_OPTIONS})


def add_mpts_list(parser: ArgumentParser) -> None:
    """Add `--mpts LIST`, which chooses some of the graph's mpts values."""
    parser.add_argument(
        "--mpts",
        metavar="LIST",
        type=_mpts_ranges,
        action="extend",
        help="only these mpts values, such as 1,4,8-16 (default: all)",
    )


def add_link_mpts(parser: ArgumentParser) -> None:
    """Add `--link-mpts LIST`, for which points are linked to their clusters in Neo4j."""
    parser.add_argument(
        "--link-mpts",
        metavar="LIST",
        type=_mpts_ranges,
        action="extend",
        help="link each point to its last cluster by IN_CLUSTER, for these stored mpts values",
    )


def chosen_mpts(arguments: Namespace, kmax: int, flag: str = "mpts") -> list[int]:
    """The values of `--mpts LIST` or its like, checked, in the order given and with no repeats."""
    ranges = getattr(arguments, flag) or [(1, kmax)]
    checked = [range(check_mpts(low, kmax), check_mpts(high, kmax) + 1) for low, high in ranges]
    return list(dict.fromkeys(mpts for values in checked for mpts in values))


def add_formula_guard(add_argument: Callable[..., object]) -> None:
    """Add `--no-formula-guard`, given the `add_argument` method of a parser or of a group."""
    add_argument(
        "--no-formula-guard",
        dest="formula_guard",
        action="store_false",
        help="do not put an apostrophe before text that a spreadsheet would run as a formula",
    )


def check_outside(path: str, graph: str) -> None:
    """Refuse a path inside a saved graph's folder, as writing one could destroy the other."""
    if path != "-" and Path(os.path.realpath(path)).is_relative_to(os.path.realpath(graph)):
        raise InputError(f"{path} is within the saved graph {graph}; keep the two apart")


def name_list(text: str) -> list[str]:
    """Parse `A,B` as a line of CSV, so that a name with a comma can be given in double quotes."""
    rows = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    names = [name for row in rows for name in row if name]
    if not names:
        raise ArgumentTypeError("give at least one column name")
    return names


def _line_numbers(text: str) -> list[int]:
    lines: list[int] = []
    for part in text.split(","):
        # A range is expanded into a list, so its ends may have only seven digits.
        match = re.fullmatch(r"\s*(?:([0-9]{1,7})-([0-9]{1,7})|([0-9]{1,12}))\s*", part)
        if not match or int(match[1] or 0) > int(match[2] or 0):
            raise ArgumentTypeError(f"{text!r} is not a list of lines, such as 1-3,40")
        lines += range(int(match[1] or match[3]), int(match[2] or match[3]) + 1)
    return lines


def _mpts_ranges(text: str) -> list[tuple[int, int]]:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"(\d+)(?:-(\d+))?", part.strip())
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise ArgumentTypeError(f"{part!r} is neither a number nor a range like 8-16")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return ranges
