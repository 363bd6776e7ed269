"""The `update` command: add and remove the rows of a saved graph."""

import csv
import io
import os
import re
import sys
from argparse import Namespace
from typing import Any

import rnggraph
from rnggraph._runtime.column_names import find_column, quoted
from rnggraph._runtime.progress import progress_bar
from rnggraph.api.graph import Graph, contents_of
from rnggraph.cli.flags import input_file, read_options
from rnggraph.cli.interrupts import on_interrupt
from rnggraph.cli.saved_graphs import description
from rnggraph.cli.terminal import compile_notice, printable
from rnggraph.errors import InputError
from rnggraph.io.read.content import SAVE_AS_UTF8, content_of, decompress, to_utf8
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import binary_format, read_verbatim
from rnggraph.io.read.source import Request, Source
from rnggraph.io.saved.folder import abandon_saves, check_destination
from rnggraph.io.saved.writing import save


def update(arguments: Namespace) -> None:
    """Replace the saved graph with the updated one, and print what changed."""
    if len(arguments.files) > 1:  # argparse would silently keep only the last.
        arguments.parser.error("--add takes one file; join the files, or update once for each")
    arguments.file = next(iter(arguments.files), None)
    if arguments.file is None and not arguments.remove:
        arguments.parser.error("give --add FILE, --remove IDS or both")
    if [arguments.file, *arguments.remove].count("-") > 1:
        arguments.parser.error("only one of the files can be -, standard input")
    options = read_options(arguments)

    with progress_bar("reading") as progress, compile_notice():
        old = rnggraph.load(arguments.graph, n_jobs=arguments.jobs)
        check_destination(arguments.graph)
        remove = [id_ for given in arguments.remove for id_ in _ids(given, old)]
        add = None if arguments.file is None else input_file(arguments)
        new = old.update(
            add, remove or None, sample_weight=arguments.weight, read=options, progress=progress
        )
        progress("saving", 0, 1)
        on_interrupt(abandon_saves)
        save(contents_of(new), arguments.graph, replaces=contents_of(old).saved_checksum)
    n_added = new.n_points - old.n_points + len(remove)
    lines = [f"Rows:         {n_added:,} added, {len(remove):,} removed", *description(new)]
    print(*map(printable, lines), sep="\n")


def _ids(given: str, graph: Graph) -> list[Any]:
    """The ids of one `--remove`: those in a file, or else those that are listed."""
    if given == "-" and sys.stdin.isatty():
        raise InputError("--remove is -, but nothing is piped in; give a path, or pipe in the ids")
    # With tens of ids the list is too long for a file's name, and Path.exists would raise.
    is_file = given == "-" or os.path.exists(given)  # noqa: PTH110
    known, name = set(map(str, graph.ids.tolist())), graph.id_column or "id"

    def as_id(cell: Any) -> Any:
        """The cell without the padding and quotes that are no part of an id, or the .0 of 7.0."""
        if not isinstance(cell, str) or cell in known:
            return cell
        bare = re.sub(r'^"(.*)"$', lambda inside: inside[1].replace('""', '"'), cell.strip())
        return bare if graph.ids.dtype == object else re.sub(r"(?<=\d)\.0+$", "", bare)

    if not is_file:
        listed = [given] if given in known else list(map(as_id, next(csv.reader([given]))))
        if known.isdisjoint(listed):
            raise InputError(f"--remove {quoted(given)} is neither a file nor ids of the graph")
        return listed
    try:
        content = sys.stdin.buffer.read() if given == "-" else content_of(given)
        content = decompress(bytes(content))
        if binary_format(content) is None:
            # The table reader would take the first id of a plain list for a header or a title.
            text = to_utf8(content, None, SAVE_AS_UTF8).decode()
            lines = [as_id(line) for line in re.split(r"[\r\n]+", text) if line.strip()]
            if not lines or lines[0] in known:
                return lines
            if lines[0].casefold() == name.casefold():
                return lines[1:]
        table = read_verbatim(io.BytesIO(content), Request(None, name, False), ReadOptions())
        if not isinstance(table, Source):
            return list(table.ravel().tolist())
        column = table.table[find_column(table.table.column_names, name)]
    except InputError as error:
        raise InputError(
            f"{given}: {error}; give an id of the graph on each line, or a table with {name!r}"
        ) from None
    return list(map(as_id, column.to_pylist()))
