"""Cluster the rows of a file at every mpts from 1 to kmax."""

import argparse
import os
import sys
from pathlib import Path

from rnggraph.cli.build_flags import add_build_flags, build_from_file
from rnggraph.cli.graph_flags import add_formula_guard, check_outside
from rnggraph.cli.input_flags import add_input_flags, read_input
from rnggraph.cli.kernels import running_kernels
from rnggraph.cli.progress import progress_bar
from rnggraph.cli.selection_flags import add_selection_flags, selection_settings
from rnggraph.errors import InputError
from rnggraph.io.write.files import is_standard_output

_FILE_NAMES = (".csv", ".tsv", ".gz", ".parquet", ".xlsx", ".json", ".graphml", ".html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add_build_flags(parser)
    add_selection_flags(parser)

    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        metavar="GRAPH",
        type=os.path.expanduser,
        help="save the graph as this folder, for query, info and export",
    )
    add(
        "--labels",
        metavar="OUT",
        type=os.path.expanduser,
        help="write id, mpts_1, ... for each row to a .csv, .tsv or .parquet file, or to - for "
        "standard output",
    )
    add("--with-input", action="store_true", help="put the input's columns beside the labels")
    add_formula_guard(add)

    add_input_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    """Build the graph, save it, write the labels, and print the summary."""
    from rnggraph.io.write.tables import check_table_destination, keeps_types, write_table

    selection = selection_settings(arguments)
    destination = arguments.labels
    if destination is not None:
        check_table_destination(destination, source=arguments.file)
    elif arguments.with_input:
        raise InputError("--with-input adds columns to the labels file; name one with --labels")
    if arguments.out is not None:
        _check_graph_destination(arguments)

    with progress_bar("reading") as progress, running_kernels():
        from rnggraph.analysis.suggestion import best_mpts
        from rnggraph.cli.labels_table import labels_table
        from rnggraph.cli.saving import save
        from rnggraph.cli.summary import print_summary

        source = read_input(arguments) if arguments.with_input else None
        graph = build_from_file(arguments, progress, source)
        labels = graph.labels(**selection, progress=progress)
        if arguments.out is not None:
            progress("saving", 0, 1)
            save(graph, arguments.out)
        progress("ranking", 0, 1)
        suggested = best_mpts(graph._contents, labels, graph._workers())

    # The files come first, so that they are there even if nobody reads the summary to its end.
    if destination is not None:
        table = labels_table(
            graph,
            labels,
            with_input=arguments.with_input,
            source=source,
            typed=keeps_types(destination),
        )
        write_table(table, destination, formula_guard=arguments.formula_guard)
    stdout_is_taken = destination is not None and is_standard_output(destination)
    print_summary(graph, labels, suggested, sys.stderr if stdout_is_taken else sys.stdout)


def _check_graph_destination(arguments: argparse.Namespace) -> None:
    from rnggraph.io.saved.writing import check_destination

    check_destination(arguments.out)
    if arguments.out.lower().endswith(_FILE_NAMES) and not Path(arguments.out).is_dir():
        raise InputError(
            f"--out saves the graph as a folder, but {arguments.out} is named like a file; "
            "write the labels with --labels, and other files with 'rnggraph export' or 'report'"
        )
    for path in (arguments.file, arguments.labels):
        if path is not None:
            check_outside(path, arguments.out)
