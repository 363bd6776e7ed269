"""The `update` command: add and remove the rows of a saved graph."""

import csv
import io
import os
import re
import sys
from argparse import Namespace
from itertools import takewhile
from typing import Any, cast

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


class _KnownIds(set[str]):
    """A graph's ids, as text."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(map(str, graph.ids.tolist()))
        self._are_text = graph.ids.dtype == object

    def spelling(self, cell: Any) -> Any:
        """The cell without padding and quotes that are no part of an id, or the .0 of 7.0."""
        if not isinstance(cell, str) or cell in self:
            return cell
        bare = re.sub(r'^"(.*)"$', lambda inside: inside[1].replace('""', '"'), cell.strip())
        return bare if self._are_text else re.sub(r"(?<=\d)\.0+$", "", bare)


def _ids(given: str, graph: Graph) -> list[Any]:
    """The ids of one `--remove`: those in a file, or else those that are listed."""
    known, column = _KnownIds(graph), graph.id_column or "id"
    if given == "-" and sys.stdin.isatty():
        raise InputError("--remove is -, but nothing is piped in; give a path, or pipe in the ids")
    # Path.exists would raise if a list of ids is too long for a file's name.
    if given != "-" and not os.path.exists(given):  # noqa: PTH110
        cells = [given] if given in known else next(csv.reader(given.splitlines()), [])
        if known.isdisjoint(listed := list(map(known.spelling, cells))):
            raise InputError(f"--remove {quoted(given)} is neither a file nor ids of the graph")
        return listed
    try:
        content = content_of(sys.stdin.buffer if given == "-" else given)
        return _ids_in_file(decompress(cast("bytes", content)), column, known)
    except InputError as error:
        raise InputError(
            f"{given}: {error}; give an id of the graph on each line, or a table with {column!r}"
        ) from None


def _ids_in_file(content: bytes, column: str, known: _KnownIds) -> list[Any]:
    """A file's ids. A list bypasses the table reader, which may take an id for a header."""
    if binary_format(content) is None:
        text = to_utf8(content, None, SAVE_AS_UTF8).decode()
        lines = [known.spelling(line) for line in re.split(r"[\r\n]+", text) if line.strip()]
        if not lines or lines[0] in known:
            return lines
        for n, line in enumerate(takewhile(lambda line: line not in known, lines), start=1):
            if line.casefold() == column.casefold():
                return lines[n:]
    data = read_verbatim(io.BytesIO(content), Request(None, column, False), ReadOptions())
    if not isinstance(data, Source):
        return list(data.ravel().tolist())
    cells = data.table[find_column(data.table.column_names, column)]
    return list(map(known.spelling, cells.to_pylist()))
