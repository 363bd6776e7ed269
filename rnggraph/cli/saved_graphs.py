"""The commands that open a saved graph: `info`, `query`, `export` and `report`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import rnggraph
from rnggraph._runtime.imports import lazy_import
from rnggraph.api.graph import Graph, contents_of
from rnggraph.cli import clusterings
from rnggraph.cli.flags import check_outside, chosen_mpts
from rnggraph.cli.questions import QueriedGraph, ask
from rnggraph.cli.terminal import compile_notice, print_message, printable
from rnggraph.errors import InputError
from rnggraph.io.saved.reading import check_files
from rnggraph.io.write.files import check_writable
from rnggraph.io.write.tables import check_table_destination, keeps_types, write_table
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import median

_NAMES_SHOWN = 20
_IDS_SHOWN = 5
# `export` writes CSV under an unknown suffix. A file with one of these would then fail to open.
_OTHER_GRAPH_FORMATS = (".dot", ".gephi", ".gexf", ".gml", ".graphml.gz", ".graphmlz", ".xml")


def info(arguments: Namespace) -> None:
    """Verify the graph's checksums, then print what a query needs: its ids and the scale of eps."""
    with compile_notice():
        graph = rnggraph.load(arguments.graph)
        check_files(arguments.graph)
        core, weights = graph.core_distances(graph.kmax), graph.sample_weight
    ids = [*map(str, graph.ids[:_IDS_SHOWN]), *["..."] * (graph.n_points > _IDS_SHOWN)]
    is_finite = np.isfinite(core)
    finite = core[is_finite]
    # A row of weight 0 also has an infinite core distance, but it is not missing.
    n_rows = len(core) if weights is None else np.count_nonzero(weights)
    n_usable = np.count_nonzero(contents_of(graph).locations.of_row >= 0)
    unit = METRICS[graph.metric].unit
    unit = f" {unit}" if unit.isalpha() else ""  # "3 km" reads well, but "0.3 1 - cos" does not.
    extent = "to infinity"
    if len(finite):
        middle = median(finite, None if weights is None else weights[is_finite])
        extent = f"from {finite.min():g} to {finite.max():g}{unit}, median {middle:g}"
    lines = [
        *description(graph),
        f"Ids:          {', '.join(ids)} ({'text' if graph.ids.dtype == object else 'integers'})",
        f"Missing rows: {n_rows - n_usable:,}",
        f"Scale of eps: core distances at mpts {graph.kmax} run {extent}",
    ]
    print(*map(printable, lines), sep="\n")


def description(graph: Graph) -> list[str]:
    """The lines that `info` and `build` both start with: the graph's columns, size and settings."""
    lines = [f"Columns used: {_shortened(graph.columns)}"] if graph.columns else []
    if graph.id_column is not None:
        lines.append(f"Id column:    {graph.id_column}")
    if graph.attributes.column_names:
        lines.append(f"Columns left: {_shortened(graph.attributes.column_names)}")
    lines.append(
        f"Graph:        {graph.n_points:,} points, {graph.n_edges:,} edges "
        f"({graph.kind}, {graph.metric}, kmax {graph.kmax})"
    )
    if graph.approximate:
        lines.append("Approximate:  yes, so some nearest neighbours may have been missed")
    if graph.scaling is not None:
        lines.append(f"Scaled:       {graph.scaling.method}, so distances are in scaled units")
    if (weights := graph.sample_weight) is not None:
        n_zeros = int((weights == 0).sum())
        left_out = f", leaving out {n_zeros:,} of weight 0" if n_zeros else ""
        lines.append(f"Weighted:     the rows count as {int(weights.sum()):,} points{left_out}")
    return lines


def _shortened(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[: _NAMES_SHOWN - 1])}, ..., {names[-1]} ({len(names):,} in all)"


def query(arguments: Namespace) -> None:
    """Print the answer to one question."""
    with compile_notice():
        graph = rnggraph.load(arguments.graph)
        if arguments.question in clusterings.QUESTIONS:
            clusterings.QUESTIONS[arguments.question](graph, arguments)
            return
        text_ids = graph.ids.dtype == object
        ask(QueriedGraph(graph, range(1, graph.kmax + 1), graph.metric, text_ids), arguments)


def export(arguments: Namespace) -> None:
    """Write the graph as GraphML, or its edges as a table. The file's suffix decides which."""
    destination = arguments.out
    if destination.lower().endswith(_OTHER_GRAPH_FORMATS):
        raise InputError(
            f"cannot write {destination}: graphs are not written in that format; "
            "end the name in .graphml, .csv, .tsv or .parquet"
        )
    check_outside(destination, arguments.graph)
    check_table_destination(destination)

    with compile_notice():
        graph = rnggraph.load(arguments.graph)
        mpts = chosen_mpts(arguments, graph.kmax)
        if destination.lower().endswith(".graphml"):
            graph.to_graphml(destination, mpts)
        else:
            write_table(graph.to_arrow(mpts), destination, formula_guard=arguments.formula_guard)
            if graph.approximate and not keeps_types(destination):
                print_message(
                    "note", "the graph is approximate, which only .parquet and .graphml record"
                )


def report(arguments: Namespace) -> None:
    """Write the explorer as one HTML page."""
    check_outside(arguments.out, arguments.graph)
    check_writable(arguments.out)
    with lazy_import():
        from rnggraph.view.clustering import suggested_mpts
        from rnggraph.view.explorer.page_view import PageView, Settings

    with compile_notice():
        settings = Settings(
            mpts=arguments.mpts,
            eps=arguments.eps,
            min_cluster_size=arguments.min_cluster_size,
            name=arguments.name or Path(arguments.graph).resolve().name,
            attributes=arguments.attributes,
            max_points=arguments.max_points,
            saved_at=arguments.graph,
        )
        graph, size = rnggraph.load(arguments.graph), arguments.min_cluster_size
        PageView(graph, settings).save(arguments.out)
        if arguments.mpts is None:
            clusterings.note_suggestion(suggested_mpts(graph, size), size)


COMMANDS = {"info": info, "query": query, "export": export, "report": report}
