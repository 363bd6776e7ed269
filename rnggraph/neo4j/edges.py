"""The RNG relationships: their order in a load, their weights, and the trees that hold them."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.mst import mutual_reachability
from rnggraph.io.export.tables import weight_column


class EdgeFinder:
    """Finds pairs of rows in a sorted (E, 2) edge list."""

    def __init__(self, ends: Indices) -> None:
        self._keys = _keys(ends[:, 0], ends[:, 1])

    def positions(self, a: Indices, b: Indices) -> Counts:
        """Where each pair is, whichever way round it is given. Each must be an edge."""
        return np.searchsorted(self._keys, _keys(a, b))


class StoredEdges:
    """A graph's edges, whose properties are made a part at a time, as there are E × mpts of them.

    They are put in the order of `location`, which follows the spatial tree. A part then touches few
    points, and the edges of one point lie together in the store.
    """

    def __init__(self, graph: Graph, mpts: Sequence[int], location: Indices) -> None:
        finder = EdgeFinder(graph.edges)
        order = np.argsort(location[graph.edges].min(axis=1), kind="stable")
        self._ends, self._distance = graph.edges[order], graph.distances[order]
        self._mpts = np.array(mpts)
        self._cores = {weight_column(m): graph.core_distances(m) for m in mpts}
        in_tree = np.zeros((len(order), (len(mpts) + 7) // 8), np.uint8)
        for i, m in enumerate(mpts):
            a, b = graph.hierarchy(m).mst[:, :2].T.astype(np.int32)
            in_tree[finder.positions(a, b), i // 8] |= 128 >> i % 8
        self._in_tree = in_tree[order]

    def count_in_trees(self) -> int:
        """How many edges have the property `mst`, which is left out where it would be empty."""
        return int(self._in_tree.any(axis=1).sum())

    def part(self, start: int, stop: int) -> tuple[Indices, pa.Table]:
        """The (E, 2) rows that some edges join, and their `distance`, `mrd_<m>` and `mst`."""
        ends, distance = self._ends[start:stop], self._distance[start:stop]
        weights = {
            name: mutual_reachability(ends, distance, core) for name, core in self._cores.items()
        }
        edge, tree = np.nonzero(np.unpackbits(self._in_tree[start:stop], axis=1))
        offsets = np.searchsorted(edge, np.arange(len(ends) + 1))
        in_none = pa.array(offsets[1:] == offsets[:-1])
        mst = pa.LargeListArray.from_arrays(offsets, self._mpts[tree], mask=in_none)
        return ends, pa.table({"distance": distance, **weights, "mst": mst})


def _keys(a: Indices, b: Indices) -> Counts:
    keys: Counts = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
    return keys
