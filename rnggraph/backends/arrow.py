"""The edges as an Arrow table."""

import pyarrow as pa

from rnggraph.backends.tables import Exportable, edge_table
from rnggraph.inputs.buffers import from_numpy, from_texts
from rnggraph.limits import check_export


def export(graph: Exportable, mpts: list[int]) -> pa.Table:
    """Row j is `graph.edges[j]`: the ids `source` and `target`, `distance`, and `mrd_<m>`."""
    check_export("arrow", len(graph.ids), graph.n_edges, len(mpts))
    ids = from_texts(graph.ids.tolist()) if graph.ids.dtype == object else from_numpy(graph.ids)
    source, target = (ids.take(from_numpy(rows)) for rows in graph.edges.T)
    return edge_table(graph, mpts).add_column(0, "source", source).add_column(1, "target", target)
