"""The table that `--labels` writes: one row for each input row, in order."""

import warnings

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.arrow import from_numpy, is_text, unpadded
from rnggraph._runtime.column_names import unique_names
from rnggraph.api.graph import Graph
from rnggraph.errors import DataWarning
from rnggraph.io.export.tables import free_names
from rnggraph.io.read.source import Source
from rnggraph.query.ids import id_column

_Column = tuple[str, pa.ChunkedArray]


def labels_table(
    graph: Graph,
    labels: Indices,
    *,
    with_input: bool = False,
    source: object = None,
    typed: bool = False,
) -> pa.Table:
    """`id, mpts_1, ...` from (n, kmax) labels, or the input's columns in place of `id`.

    Args:
        graph: What the labels are of.
        labels: A column for each mpts.
        with_input: Whether to repeat the input's columns, apart from a precomputed matrix.
        source: What the graph was built from. A table gives the columns their order and spelling.
        typed: Whether numbers that were read from text are to be numbers, and not as typed.
    """
    ids = id_column(graph.ids)
    first: list[_Column] = [] if with_input and graph.id_column is not None else [("id", ids)]
    last = [(f"mpts_{mpts}", from_numpy(column)) for mpts, column in enumerate(labels.T, start=1)]
    own = _input_columns(graph, ids) if with_input else []
    if with_input and isinstance(source, Source):
        own = _as_given(source, graph, dict(own), typed)
    columns = [*first, *_without_clashes(own, {name for name, _ in first + last}), *last]
    return pa.Table.from_arrays([cells for _, cells in columns], [name for name, _ in columns])


def _input_columns(graph: Graph, ids: pa.ChunkedArray) -> list[_Column]:
    columns = [] if graph.id_column is None else [(graph.id_column, ids)]
    columns += zip(graph.attributes.column_names, graph.attributes.columns, strict=True)
    if graph.coordinates is not None:
        for name, values in zip(graph.columns, graph.coordinates.T, strict=True):
            columns.append((name, from_numpy(values, valid=~np.isnan(values))))
    return columns


def _as_given(
    source: Source, graph: Graph, read: dict[str, pa.ChunkedArray], typed: bool
) -> list[_Column]:
    """The source's own columns, after its row labels. `read` has them as the graph holds them."""
    index = source.index
    columns = [] if index is None else list(zip(index.column_names, index.columns, strict=True))
    for name, cells in zip(
        unique_names(source.table.column_names), source.table.columns, strict=True
    ):
        if graph.coordinates is None and name not in read:
            continue
        if source.typed or not is_text(cells.type):
            columns.append((name, cells))
        else:
            columns.append(
                (name, read[name] if typed and name != graph.id_column else unpadded(cells))
            )
    return columns


def _without_clashes(columns: list[_Column], reserved: set[str]) -> list[_Column]:
    """Rename the input's columns, never ours: `mpts_4` must mean the same in every labels file."""
    names = [name for name, _ in columns]
    free = free_names(names, reserved)
    renamed = [f"{a!r} is written as {b!r}" for a, b in zip(names, free, strict=True) if a != b]
    if renamed:
        others = f", and likewise {len(renamed) - 1} more" if len(renamed) > 1 else ""
        message = f"the input's column {renamed[0]}, since its name is taken{others}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return [(name, cells) for name, (_, cells) in zip(free, columns, strict=True)]
