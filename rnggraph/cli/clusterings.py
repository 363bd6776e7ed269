"""The questions of `rnggraph query` about a whole flat clustering. Neo4j does not answer them."""

import shutil
import sys
import textwrap
from argparse import Namespace
from typing import Any

import pyarrow as pa

from rnggraph._runtime.progress import progress_bar
from rnggraph.api.choice import Choice
from rnggraph.api.graph import Graph
from rnggraph.cli.choice import asks_for_choice, choice_columns, choice_lines, picked
from rnggraph.cli.flags import selection_settings
from rnggraph.cli.questions import display_width, print_table, table_of
from rnggraph.cli.terminal import print_message, printable
from rnggraph.io.write.tables import numbers_or_text


def choose(graph: Graph, arguments: Namespace) -> None:
    """Print each point's cluster in the chosen clustering, and the confidence in it."""
    asks_for_choice(arguments)
    columns = choice_columns(graph, _choice(graph, arguments), arguments)
    print_table(table_of(id=graph.ids, **columns), arguments)


def labels(graph: Graph, arguments: Namespace) -> None:
    """Print each point's selected cluster, probability and outlier score."""
    settings = selection_settings(arguments)
    hierarchy = graph.hierarchy(_mpts(graph, arguments))
    selection = hierarchy.select(**settings)
    table = table_of(
        id=graph.ids,
        cluster=selection.labels,
        probability=selection.probabilities,
        outlier_score=hierarchy.outlier_scores(arguments.min_cluster_size),
    )
    print_table(table, arguments)


def consensus(graph: Graph, arguments: Namespace) -> None:
    """Print each point's cluster in the consensus of all mpts, and the confidence in it."""
    found = graph.consensus(arguments.min_cluster_size)
    table = table_of(id=graph.ids, cluster=found.labels, confidence=found.confidence)
    print_table(table, arguments)


def describe(graph: Graph, arguments: Namespace) -> None:
    """Print the table of `Graph.describe`. It is wide, so by default each row is a paragraph."""
    found, mpts, size = _labels_to_describe(graph, arguments)
    with progress_bar("describing") as progress:
        table = graph.describe(
            found,
            mpts=mpts,
            min_cluster_size=size,
            columns=arguments.columns,
            sample_size=arguments.sample_size,
            progress=progress,
        )
    if arguments.format == "table":
        print("\n\n".join(_paragraphs(table)) or "(none)")
        return
    # JSON has no type for dates and times.
    cells = [numbers_or_text(c) if pa.types.is_temporal(c.type) else c for c in table.columns]
    print_table(pa.Table.from_arrays(cells, table.column_names), arguments)


def _choice(graph: Graph, arguments: Namespace) -> Choice:
    """The clustering that the flags ask for. All those on offer are listed on standard error."""
    with progress_bar("choosing") as progress:
        choice = graph.choose(arguments.n_clusters, progress=progress)
    if choice.n_clusters:  # Otherwise there has been a warning.
        print(*choice_lines(graph, choice), sep="\n", file=sys.stderr)
    return picked(choice, arguments)


def _mpts(graph: Graph, arguments: Namespace) -> int:
    mpts: int | None = arguments.mpts
    if mpts is None:
        mpts = graph.suggest(arguments.min_cluster_size)["mpts"][0].as_py()
        note_suggestion(mpts, arguments.min_cluster_size)
    return mpts


def note_suggestion(mpts: int, min_cluster_size: int) -> None:
    """Name the mpts that stands in for `--mpts`, and the size that the suggestion depends on."""
    print_message(
        "note", f"using the suggested mpts, {mpts}, for --min-cluster-size {min_cluster_size}"
    )


def _labels_to_describe(graph: Graph, arguments: Namespace) -> tuple[Any, int | None, int]:
    """The labels, and the mpts and the minimum cluster size at which they were selected."""
    settings, size = selection_settings(arguments), arguments.min_cluster_size
    if asks_for_choice(arguments):
        _refuse(arguments, "the choice", ["consensus", "mpts", *settings])
        choice = _choice(graph, arguments)
        found = choice_columns(graph, choice, arguments)["cluster"]
        return found, choice.mpts, choice.min_cluster_size or size
    if arguments.consensus:
        del settings["min_cluster_size"]
        _refuse(arguments, "--consensus", ["mpts", *settings])
        return graph.consensus(size).labels, None, size
    mpts = _mpts(graph, arguments)
    return graph.labels(mpts=mpts, **settings), mpts, size


def _refuse(arguments: Namespace, source: str, names: list[str]) -> None:
    """Refuse any of these flags, which would have no effect on labels from that source."""
    for name in names:
        if getattr(arguments, name) != arguments.parser.get_default(name):
            arguments.parser.error(f"{source} takes no --{name.replace('_', '-')}")


def _paragraphs(table: pa.Table) -> list[str]:
    """For each cluster, a heading and a line for each column that has something to say."""
    lines = [("medoid", _texts(table["medoid"]))]
    lines.append(
        ("exemplars", [", ".join(map(str, ids)) for ids in table["exemplars"].to_pylist()])
    )
    for heading in table.column_names[4:]:
        name, _, suffix = heading.rpartition("_")
        texts = _texts(table[heading])
        if suffix == "mean":
            pairs = zip(texts, _texts(table[f"{name}_overall"]), strict=True)
            texts = [mean and f"mean {mean} (all {overall})" for mean, overall in pairs]
        if suffix != "overall":
            lines.append((printable(name), texts))
    width = max(display_width(name) for name, _ in lines)
    room = max(shutil.get_terminal_size((100, 0)).columns - width - 4, 40)
    paragraphs = []
    for row, (cluster, size) in enumerate(zip(table["cluster"], table["size"], strict=True)):
        paragraph = [f"Cluster {cluster}: {size.as_py():,} points"]
        for name, texts in lines:
            for number, part in enumerate(textwrap.wrap(printable(texts[row]), room)):
                start = "" if number else name
                paragraph.append(f"  {start}{' ' * (width - display_width(start))}  {part}")
        paragraphs.append("\n".join(paragraph))
    return paragraphs


def _texts(cells: pa.ChunkedArray) -> list[str]:
    return [
        "" if cell is None else f"{cell:,.6g}" if isinstance(cell, float) else str(cell)
        for cell in numbers_or_text(cells).to_pylist()
    ]


QUESTIONS = {"choose": choose, "labels": labels, "consensus": consensus, "describe": describe}
