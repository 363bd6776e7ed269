"""A layout cut into the transactions of a load over Bolt."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph.neo4j.layout import Layout

Parameters = dict[str, Any]

# The server holds a transaction in its heap, at many times the size of the bare values.
BATCH_BYTES = 2**21


class Batch(NamedTuple):
    """One run of a statement in loaders/, which makes `size` nodes or relationships."""

    statement: str
    size: int
    parameters: Callable[[], Parameters]


class _Unprinted(list[dict[str, Any]]):
    """The driver takes the repr of every parameter for its log, even when that is off.

    Printing the floats took longer than all else that the client does in a load.
    """

    def __repr__(self) -> str:
        return f"<{len(self)} maps>"


def stages(layout: Layout) -> dict[str, list[Batch]]:
    """The batches of each stage. Within a stage they may be stored in any order."""
    nodes = [
        Batch("write_nodes", len(part), partial(_nodes, label, part))
        for label, table in layout.nodes.items()
        for part in _parts(table)
    ]
    parents = [
        Batch("write_parents", len(part), part.to_pydict) for part in _parts(layout.parents, 8)
    ]
    step = max(1, BATCH_BYTES // (8 * (len(layout.header.mpts) + 8)))
    count = layout.header.n_edges
    edges = [
        Batch("write_edges", min(step, count - start), partial(_edges, layout, start, start + step))
        for start in range(0, count, step)
    ]
    return {"writing nodes": nodes, "writing relationships": parents + edges}


def _parts(table: pa.Table, weight: int = 1) -> list[pa.Table]:
    step = max(1, BATCH_BYTES * len(table) // max(1, table.nbytes * weight))
    return [table.slice(start, step) for start in range(0, len(table), step)]


def _nodes(label: str, table: pa.Table) -> Parameters:
    return {"label": label, "nodes": _maps(table)}


def _edges(layout: Layout, start: int, stop: int) -> Parameters:
    ends, properties = layout.edges.part(start, stop)
    rows, positions = np.unique(ends.ravel(), return_inverse=True)
    return {
        "rows": rows.tolist(),
        "starts": positions[0::2].tolist(),
        "ends": positions[1::2].tolist(),
        "properties": _maps(properties),
    }


def _maps(table: pa.Table) -> list[dict[str, Any]]:
    rows = zip(*map(_values, table.columns), strict=True)
    return _Unprinted(map(dict, map(zip, repeat(table.column_names), rows)))


def _values(column: pa.ChunkedArray) -> list[Any]:
    """By way of NumPy where it can be, as that is several times faster than `to_pylist`."""
    kind = column.type
    if pa.types.is_large_list(kind):
        items = _values(pc.list_flatten(column))
        ends = np.cumsum(pc.list_value_length(column).fill_null(0).to_numpy()).tolist()
        return [items[start:stop] or None for start, stop in pairwise([0, *ends])]
    is_numbers = (pa.types.is_integer(kind) or pa.types.is_floating(kind)) and not column.null_count
    values: list[Any] = column.to_numpy().tolist() if is_numbers else column.to_pylist()
    return values
