"""What `build` and `info` print: the graph and its columns, and clusters and noise by mpts."""

import math
import os
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.api.graph import Graph
from rnggraph.cli.terminal import printable
from rnggraph.cli.weighting_flags import weighting_lines
from rnggraph.neighbors.scaling import median

_NAMES_SHOWN = 20
_IDS_SHOWN = 5
_ROWS_ON_A_SCREEN = 32
_GUTTER = "  |  "


def print_summary(graph: Graph, labels: Indices, suggested: int | None, stream: TextIO) -> None:
    """Print the summary of (n, kmax) labels. A pipe gets one line for each mpts, however many."""
    advice = f"mpts {suggested} (marked *)" if suggested else "nothing, as no mpts finds a cluster"
    lines = [*_description(graph), f"Suggested:    {advice}"]
    counts = _count_rows(labels, graph.sample_weight)
    header, *rows = (row + (" *" if mpts == suggested else "  ") for mpts, row in enumerate(counts))
    width = os.get_terminal_size(stream.fileno()).columns if stream.isatty() else 0
    lines += ["", *_side_by_side(header, rows, width)]
    print(*map(printable, lines), sep="\n", file=stream)


def print_info(graph: Graph) -> None:
    """Print what one must know to ask a graph a question: its ids, and the scale of eps."""
    ids = [*map(str, graph.ids[:_IDS_SHOWN]), *["..."] * (graph.n_points > _IDS_SHOWN)]
    kind = "text" if graph.ids.dtype == object else "integers"
    core, weights = graph.core_distances(graph.kmax), graph.sample_weight
    is_usable = np.isfinite(core)
    usable = core[is_usable]
    middle = median(usable, None if weights is None else weights[is_usable])
    given = len(core) if weights is None else np.count_nonzero(weights)
    unit = " km" if graph.metric == "haversine" else ""
    spread = f"from {usable.min():g} to {usable.max():g}{unit}, median {middle:g}"
    lines = [
        *_description(graph),
        f"Ids:          {', '.join(ids)} ({kind})",
        f"Missing rows: {given - len(usable):,}",
        f"Scale of eps: core distances at mpts {graph.kmax} run {spread}",
    ]
    print(*map(printable, lines), sep="\n")


def _description(graph: Graph) -> list[str]:
    lines = [f"Columns used: {_listed(graph.columns)}"] if graph.columns else []
    if graph.id_column is not None:
        lines.append(f"Id column:    {graph.id_column}")
    if graph.attributes.column_names:
        lines.append(f"Columns left: {_listed(graph.attributes.column_names)}")
    lines.append(
        f"Graph:        {graph.n_points:,} points, {graph.n_edges:,} edges "
        f"({graph.kind}, {graph.metric}, kmax {graph.kmax})"
    )
    return lines + weighting_lines(graph)


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[: _NAMES_SHOWN - 1])}, ..., {names[-1]} ({len(names):,} in all)"


def _count_rows(labels: Indices, weights: Counts | None) -> list[str]:
    cells = [("mpts", "clusters", "noise")]
    for mpts, column in enumerate(labels.T, start=1):
        noise = (column < 0).sum() if weights is None else weights[column < 0].sum()
        cells.append((str(mpts), str(column.max() + 1), str(noise)))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _side_by_side(header: str, rows: list[str], width: int) -> list[str]:
    """Fold a long table into as many panels as it needs and the width allows."""
    fitting = max(1, (width + len(_GUTTER)) // (len(header) + len(_GUTTER)))
    height = math.ceil(len(rows) / min(fitting, math.ceil(len(rows) / _ROWS_ON_A_SCREEN)))
    panels = math.ceil(len(rows) / height)
    folded = [_GUTTER.join(rows[line::height]) for line in range(height)]
    return [line.rstrip() for line in (_GUTTER.join([header] * panels), *folded)]
