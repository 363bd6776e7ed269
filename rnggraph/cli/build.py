"""The `build` command: cluster a file, write the labels, and print a summary."""

import math
import os
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pyarrow as pa

import rnggraph
from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.arrow import from_numpy, is_text, unpadded
from rnggraph._runtime.column_names import unique_names
from rnggraph._runtime.progress import progress_bar
from rnggraph.analysis.suggestion import best_mpts
from rnggraph.api.graph import Graph, contents_of, workers_of
from rnggraph.cli.choice import asks_for_choice, choice_columns, choice_lines, picked
from rnggraph.cli.flags import (
    build_settings,
    check_outside,
    input_file,
    input_settings,
    selection_settings,
)
from rnggraph.cli.interrupts import on_interrupt
from rnggraph.cli.saved_graphs import description
from rnggraph.cli.terminal import compile_notice, printable
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.export.tables import free_names
from rnggraph.io.read.reading import read_verbatim
from rnggraph.io.read.source import Request, Source
from rnggraph.io.saved.folder import abandon_saves, check_destination
from rnggraph.io.write.files import is_standard_output
from rnggraph.io.write.tables import check_table_destination, keeps_types, write_table
from rnggraph.neighbors.metrics import find_metric
from rnggraph.query.ids import id_column
from rnggraph.view.clustering import quiet_choice

_FILE_SUFFIXES = (".csv", ".tsv", ".gz", ".parquet", ".xlsx", ".json", ".graphml", ".html")
_ROWS_ON_A_SCREEN = 32
_PANEL_SEPARATOR = "  |  "

_Column = tuple[str, pa.ChunkedArray]


def build(arguments: Namespace) -> None:
    """Build the graph, save it, write the labels, and print the summary."""
    # Check the flags first, so that a mistake is not reported only after a long build.
    selection, wants_choice = selection_settings(arguments), asks_for_choice(arguments)
    _check_destinations(arguments)

    with progress_bar("reading") as progress, compile_notice():
        data = _read_unconverted(arguments) if arguments.with_input else input_file(arguments)
        settings = input_settings(arguments) | build_settings(arguments)
        graph = rnggraph.build(data, **settings, progress=progress)
        labels = graph.labels(**selection, progress=progress)
        if arguments.out is not None:
            progress("saving", 0, 1)
            on_interrupt(abandon_saves)
            graph.save(arguments.out)
        progress("ranking", 0, 1)
        suggested = best_mpts(contents_of(graph), labels, workers_of(graph))
        choice, chosen = None, {}
        if wants_choice:
            choice = graph.choose(arguments.n_clusters, progress=progress)
            chosen = choice_columns(graph, picked(choice, arguments), arguments)
        elif arguments.min_cluster_size is None:
            choice = quiet_choice(graph, progress)

    # The labels come before the summary, whose printing fails if its reader, such as `head`, exits.
    summary_stream = sys.stdout
    if arguments.labels is not None:
        table = _labels_table(graph, labels, chosen, data, arguments)
        write_table(table, arguments.labels, formula_guard=arguments.formula_guard)
        if is_standard_output(arguments.labels):
            summary_stream = sys.stderr
    lines = description(graph)
    if choice is not None:
        size, method = selection["min_cluster_size"], selection["method"]
        lines += [
            *choice_lines(graph, choice),
            "",
            f"Each mpts:    min cluster size {size}, {method}",
        ]
    lines += _each_mpts(graph, labels, suggested, summary_stream)
    print(*map(printable, lines), sep="\n", file=summary_stream)


def _check_destinations(arguments: Namespace) -> None:
    if arguments.labels is not None:
        check_table_destination(arguments.labels, source=arguments.file)
    elif arguments.with_input:
        raise InputError("--with-input adds columns to the labels file; name one with --labels")
    if arguments.out is None:
        return
    check_destination(arguments.out)
    if arguments.out.lower().endswith(_FILE_SUFFIXES) and not Path(arguments.out).is_dir():
        raise InputError(
            f"--out saves the graph as a folder, but {arguments.out} is named like a file; "
            "write the labels with --labels, and other files with 'rnggraph export' or 'report'"
        )
    for path in (arguments.file, arguments.labels):
        if path is not None:
            check_outside(path, arguments.out)


def _read_unconverted(arguments: Namespace) -> Any:
    """The input file with its cells as they were typed, for `--with-input`.

    The graph is built from the result too, because standard input can be read only once.
    """
    precomputed = arguments.metric is not None and find_metric(arguments.metric).precomputed
    request = Request(arguments.columns, arguments.id, precomputed, arguments.weight)
    return read_verbatim(input_file(arguments), request, input_settings(arguments)["read"])


def _labels_table(
    graph: Graph, labels: Indices, chosen: dict[str, Any], data: object, arguments: Namespace
) -> pa.Table:
    """The (n, kmax) labels as the columns `id, mpts_1, mpts_2, ...`, then the `chosen` columns.

    With `--with-input`, the columns of `data` precede the labels. If one of them holds the ids,
    there is no column `id`.
    """
    ids = id_column(graph.ids)
    input_has_ids = arguments.with_input and graph.id_column is not None
    first: list[_Column] = [] if input_has_ids else [("id", ids)]
    last = [(f"mpts_{mpts}", from_numpy(column)) for mpts, column in enumerate(labels.T, start=1)]
    last += [(name, from_numpy(column)) for name, column in chosen.items()]
    middle = _graph_columns(graph, ids) if arguments.with_input else []
    if isinstance(data, Source):
        middle = _file_columns(data, graph, dict(middle), typed=keeps_types(arguments.labels))
    columns = [*first, *_without_clashes(middle, {name for name, _ in first + last}), *last]
    return pa.Table.from_arrays([cells for _, cells in columns], [name for name, _ in columns])


def _graph_columns(graph: Graph, ids: pa.ChunkedArray) -> list[_Column]:
    """The input's columns as the graph holds them, with numbers parsed."""
    columns = [] if graph.id_column is None else [(graph.id_column, ids)]
    columns += zip(graph.attributes.column_names, graph.attributes.columns, strict=True)
    if graph.coordinates is not None:
        for name, values in zip(graph.columns, graph.coordinates.T, strict=True):
            columns.append((name, from_numpy(values, valid=~np.isnan(values))))
    return columns


def _file_columns(
    source: Source, graph: Graph, parsed: dict[str, pa.ChunkedArray], *, typed: bool
) -> list[_Column]:
    """The input's columns in the file's order, starting with its pandas index if it has one.

    Cells of a text file keep their spelling, unless the output is `typed`, as Parquet is. Then they
    are taken from `parsed`, so that numbers are written as numbers.
    """
    index = source.index
    columns = [] if index is None else list(zip(index.column_names, index.columns, strict=True))
    names = unique_names(source.table.column_names)
    for name, cells in zip(names, source.table.columns, strict=True):
        if graph.coordinates is None and name not in parsed:
            continue  # A precomputed matrix is not repeated.
        if source.typed or not is_text(cells.type):
            columns.append((name, cells))
        elif typed and name != graph.id_column:
            columns.append((name, parsed[name]))
        else:
            columns.append((name, unpadded(cells)))
    return columns


def _without_clashes(columns: list[_Column], reserved: set[str]) -> list[_Column]:
    """Rename input columns that have a reserved name, so that `mpts_4` always holds labels."""
    names = [name for name, _ in columns]
    free = free_names(names, reserved)
    renamed = [f"{a!r} is written as {b!r}" for a, b in zip(names, free, strict=True) if a != b]
    if renamed:
        others = f", and likewise {len(renamed) - 1} more" if len(renamed) > 1 else ""
        message = f"the input's column {renamed[0]}, since its name is taken{others}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return [(name, cells) for name, (_, cells) in zip(free, columns, strict=True)]


def _each_mpts(graph: Graph, labels: Indices, suggested: int | None, stream: TextIO) -> list[str]:
    """Lines for `stream` with the suggested mpts, and the clusters and noise points at each."""
    advice = f"mpts {suggested} (marked *)" if suggested else "nothing, as no mpts finds a cluster"
    counts = _count_lines(labels, graph.sample_weight)
    header, *rows = (row + (" *" if mpts == suggested else "  ") for mpts, row in enumerate(counts))
    # Width 0 gives a single panel, so that a pipe always gets one line for each mpts.
    width = os.get_terminal_size(stream.fileno()).columns if stream.isatty() else 0
    return [f"Suggested:    {advice}", "", *_in_panels(header, rows, width)]


def _count_lines(labels: Indices, weights: Counts | None) -> list[str]:
    """A header, and then an aligned line for each mpts."""
    cells = [("mpts", "clusters", "noise")]
    for mpts, column in enumerate(labels.T, start=1):
        noise = (column < 0).sum() if weights is None else weights[column < 0].sum()
        cells.append((str(mpts), str(column.max() + 1), str(noise)))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _in_panels(header: str, rows: list[str], width: int) -> list[str]:
    """Split a table that is longer than a screen into panels side by side, within `width`."""
    n_fitting = max(1, (width + len(_PANEL_SEPARATOR)) // (len(header) + len(_PANEL_SEPARATOR)))
    height = math.ceil(len(rows) / min(n_fitting, math.ceil(len(rows) / _ROWS_ON_A_SCREEN)))
    lines = [[header] * math.ceil(len(rows) / height), *(rows[i::height] for i in range(height))]
    return [_PANEL_SEPARATOR.join(line).rstrip() for line in lines]
