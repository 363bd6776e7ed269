"""The arguments that several commands share."""

import argparse
import os
import re
from collections.abc import Callable
from pathlib import Path

from rnggraph._runtime.arguments import check_mpts
from rnggraph.errors import InputError


def add_graph_argument(parser: argparse.ArgumentParser) -> None:
    """Add GRAPH."""
    parser.add_argument(
        "graph", metavar="GRAPH", type=os.path.expanduser, help="a graph saved by build --out"
    )


def add_mpts_list(parser: argparse.ArgumentParser) -> None:
    """Add `--mpts`, for a choice among all mpts."""
    parser.add_argument(
        "--mpts",
        metavar="LIST",
        type=_mpts_ranges,
        action="extend",
        help="only these, as in 1,4,8-16 (default: all)",
    )


def add_formula_guard(add: Callable[..., object]) -> None:
    """Add `--no-formula-guard` with the `add_argument` of a parser or a group."""
    add(
        "--no-formula-guard",
        dest="formula_guard",
        action="store_false",
        help="put no apostrophe before text that a spreadsheet would run as a formula",
    )


def chosen_mpts(arguments: argparse.Namespace, kmax: int) -> list[int]:
    """What `--mpts` names, checked, in the order given and each once."""
    ranges = arguments.mpts or [(1, kmax)]
    checked = [range(check_mpts(low, kmax), check_mpts(high, kmax) + 1) for low, high in ranges]
    return list(dict.fromkeys(mpts for span in checked for mpts in span))


def check_outside(path: str, graph: str) -> None:
    """Refuse a file in a saved graph's folder, where it could replace a part or be replaced."""
    if path != "-" and Path(os.path.realpath(path)).is_relative_to(os.path.realpath(graph)):
        raise InputError(f"{path} is within the saved graph {graph}; keep the two apart")


def _mpts_ranges(text: str) -> list[tuple[int, int]]:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"(\d+)(?:-(\d+))?", part.strip())
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(f"{part!r} is neither a number nor a range like 8-16")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return ranges
