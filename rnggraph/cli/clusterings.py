"""The questions of `rnggraph query` about a whole flat clustering. Neo4j does not answer them."""

import shutil
import textwrap
from argparse import Namespace

import pyarrow as pa

from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.progress import progress_bar
from rnggraph.api.graph import Graph
from rnggraph.cli.flags import selection_settings
from rnggraph.cli.questions import display_width, print_table, table_of
from rnggraph.cli.terminal import print_message, printable
from rnggraph.io.write.tables import numbers_or_text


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
    found, mpts = _labels_to_describe(graph, arguments)
    with progress_bar("describing") as progress:
        table = graph.describe(
            found,
            mpts=mpts,
            min_cluster_size=arguments.min_cluster_size,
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


def _mpts(graph: Graph, arguments: Namespace) -> int:
    mpts: int | None = arguments.mpts
    if mpts is None:
        mpts = graph.suggest(arguments.min_cluster_size)["mpts"][0].as_py()
        print_message("note", f"using the suggested mpts, {mpts}")
    return mpts


def _labels_to_describe(graph: Graph, arguments: Namespace) -> tuple[Indices, int | None]:
    """The labels, and the mpts at which they were selected."""
    settings = selection_settings(arguments)
    if not arguments.consensus:
        mpts = _mpts(graph, arguments)
        return graph.labels(mpts=mpts, **settings), mpts
    for name in ("mpts", *settings):
        given = getattr(arguments, name) != arguments.parser.get_default(name)
        if given and name != "min_cluster_size":
            arguments.parser.error(f"--consensus takes no --{name.replace('_', '-')}")
    return graph.consensus(arguments.min_cluster_size).labels, None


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


QUESTIONS = {"labels": labels, "consensus": consensus, "describe": describe}
