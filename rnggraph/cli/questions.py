"""Asking a graph the question on the command line, and printing the answer as a table.

`rnggraph query` and `rnggraph neo4j query` both use this module, so it must not import numba.
"""

import decimal
import math
import re
import unicodedata
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.arrow import from_flags, from_numpy, from_texts
from rnggraph.cli.flags import chosen_mpts
from rnggraph.cli.pairs_file import read_pairs
from rnggraph.cli.terminal import printable
from rnggraph.errors import InputError
from rnggraph.io.write.files import open_output
from rnggraph.io.write.tables import write_json, write_table
from rnggraph.neighbors.metrics import METRICS
from rnggraph.query.questions import Questions

_INTEGER = re.compile(r"[-+]?[0-9]{1,19}")
_DISTANCE_COLUMNS = ("eps", "weight")
# Rounding up means that a merge eps copied from the screen into `--eps` does merge the points.
_SIX_DIGITS = decimal.Context(prec=6, rounding=decimal.ROUND_CEILING)


class QueriedGraph(NamedTuple):
    """A graph in memory or in Neo4j, with the facts about it that the command line needs.

    Attributes:
        questions: The graph itself.
        mpts: The mpts values that it holds, which are the default of `--mpts LIST`.
        metric: The name of its metric.
        text_ids: Whether its ids are text, and not integers.
        min_cluster_size: The default of `--min-cluster-size`.
    """

    questions: Questions
    mpts: Sequence[int]
    metric: str
    text_ids: bool
    min_cluster_size: int = 5

    def parse_id(self, word: str) -> int | str:
        """The id that the user typed. `007` becomes 7 only if the graph's ids are integers."""
        return word if self.text_ids or not _INTEGER.fullmatch(word.strip()) else int(word)

    def has_id(self, id_: int | str) -> bool:
        """Whether some point has this id."""
        try:
            self.questions.merge_eps(id_, [], [])  # This checks the id and computes nothing.
        except InputError:
            return False
        return True


def ask(graph: QueriedGraph, arguments: Namespace) -> None:
    """Print the answer to the question in `arguments`."""
    print_table(_answer(graph, arguments), arguments, graph.metric)


def _answer(graph: QueriedGraph, arguments: Namespace) -> pa.Table:
    """Call the method that the question names. An array that it returns becomes a long table."""
    questions = graph.questions
    ids = [graph.parse_id(word) for word in getattr(arguments, "ids", [])]
    match arguments.question:
        case "same-cluster":
            a, b = _pairs(graph, ids, arguments)
            same = questions.same_cluster(a, b, arguments.mpts, arguments.eps)
            return table_of(
                a=id_array(a, graph), b=id_array(b, graph), same_cluster=np.asarray(same, np.bool_)
            )
        case "merge-eps":
            mpts = _mpts_list(graph, arguments)
            a, b = _pairs(graph, ids, arguments)
            eps = questions.merge_eps(a, b, mpts)
            return table_of(
                a=id_array(a, graph).repeat(len(mpts)),
                b=id_array(b, graph).repeat(len(mpts)),
                mpts=np.tile(mpts, len(a)),
                eps=np.ravel(eps),
            )
        case "together-eps":
            mpts = _mpts_list(graph, arguments)
            return table_of(mpts=mpts, eps=questions.together_eps(ids)[mpts - 1])
        case "path":
            return questions.path(ids[0], ids[1], arguments.mpts)
        case "cluster-of":
            return table_of(id=questions.cluster_of(ids[0], arguments.mpts, arguments.eps))
        case "companions":
            return questions.companions(ids[0], arguments.eps)
        case "co-membership":
            return questions.co_membership(ids[0], _min_cluster_size(graph, arguments))
        case "clusters":
            return questions.clusters(arguments.mpts, arguments.eps)
        case "cluster-counts":
            mpts, eps = _mpts_list(graph, arguments), arguments.eps
            counts = questions.cluster_counts(eps, _min_cluster_size(graph, arguments))[mpts - 1]
            return table_of(
                mpts=mpts.repeat(len(eps)),
                eps=np.tile(eps, len(mpts)),
                # The counts are floats if the graph holds only some mpts values.
                clusters=counts.astype(np.int64).ravel(),
            )
    raise NotImplementedError(arguments.question)


def _pairs(
    graph: QueriedGraph, ids: list[int | str], arguments: Namespace
) -> tuple[list[int | str], list[int | str]]:
    """The first and the second id of each pair, from the command line or from `--pairs`."""
    if len(ids) != (2 if arguments.pairs is None else 0):
        arguments.parser.error("give either two ids or --pairs FILE")
    return (ids[:1], ids[1:]) if arguments.pairs is None else read_pairs(arguments.pairs, graph)


def _mpts_list(graph: QueriedGraph, arguments: Namespace) -> Counts:
    chosen = chosen_mpts(arguments, graph.questions.kmax) if arguments.mpts else graph.mpts
    if absent := [mpts for mpts in chosen if mpts not in graph.mpts]:
        raise InputError(
            f"mpts is {absent[0]}, but the graph holds only {', '.join(map(str, graph.mpts))}; "
            f"load it again with {absent[0]} in --mpts"
        )
    return np.array(chosen, np.int64)


def _min_cluster_size(graph: QueriedGraph, arguments: Namespace) -> int:
    given: int | None = arguments.min_cluster_size
    return graph.min_cluster_size if given is None else given


def id_array(ids: list[int | str], graph: QueriedGraph) -> NDArray[Any]:
    """The ids as an array of the graph's id type, even if there are none."""
    return np.array(ids, object if graph.text_ids else np.int64)


def table_of(**columns: NDArray[Any]) -> pa.Table:
    """A table of these (k,) arrays, in which NaN becomes null."""
    return pa.Table.from_arrays(list(map(_arrow_column, columns.values())), list(columns))


def _arrow_column(values: NDArray[Any]) -> pa.ChunkedArray:
    if values.dtype == object:
        return from_texts(values.tolist())
    if values.dtype == np.bool_:
        return from_flags(values)
    return from_numpy(values, valid=~np.isnan(values))


def print_table(table: pa.Table, arguments: Namespace, metric: str = "") -> None:
    """Print a table as `--format` asks. The metric supplies the unit for headings of distances."""
    if arguments.format == "json":
        with open_output("-") as stream:
            write_json(table, stream)
    elif arguments.format == "csv":
        write_table(table, "-", formula_guard=arguments.formula_guard)
    else:
        unit = METRICS[metric].unit if metric in METRICS else ""
        columns = [_aligned(name, table[name], unit) for name in table.column_names]
        for cells in zip(*columns, strict=True):
            print("  ".join(cells).rstrip())
        if not len(table):
            print("(none)")


def _aligned(name: str, cells: pa.ChunkedArray, unit: str) -> list[str]:
    """A column's heading and cells at one width: text to the left, numbers on the decimal point."""
    texts = [_cell_text(cell) for cell in cells.to_pylist()]
    if pa.types.is_floating(cells.type):
        decimals = [len(text) - len(text.partition(".")[0]) for text in texts]
        most = max(decimals, default=0)
        texts = [text + " " * (most - count) for text, count in zip(texts, decimals, strict=True)]
    texts.insert(0, f"{name} ({unit})" if unit and name in _DISTANCE_COLUMNS else name)
    width = max(map(display_width, texts))
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return [text.rjust(width) for text in texts]
    return [text + " " * (width - display_width(text)) for text in texts]


def _cell_text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{float(_SIX_DIGITS.create_decimal(repr(cell))):.6g}"
    return printable(str(cell))


def display_width(text: str) -> int:
    """Its width on a terminal, where a wide character counts two and a combining accent none."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)
