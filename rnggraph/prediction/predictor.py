"""Labels for new points, at any setting that a graph holds."""

from collections.abc import Callable
from typing import Any

from rnggraph.arrays import Floats, Indices
from rnggraph.graph import Graph
from rnggraph.hierarchy.selection import SelectionRule
from rnggraph.prediction.anchors import selected_anchors
from rnggraph.prediction.by_matrix import MatrixIndex
from rnggraph.prediction.by_tree import TreeIndex
from rnggraph.threads import Workers


class Predictor:
    """Places new points among those of `graph`, which was built from `X`.

    It keeps its tree and its last selection, so that the next point costs only a search. Threads
    may share it: at worst two of them prepare the same thing.
    """

    def __init__(self, graph: Graph, X: Floats) -> None:
        self._graph = graph
        self._matrix = None
        if graph.metric == "precomputed":
            self._matrix = MatrixIndex(graph._contents.locations, X)
        self._tree: TreeIndex | None = None
        self._last: tuple[object, Callable[[Floats, Workers], Indices]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_tree": None, "_last": None}

    def labels(self, X: Floats, mpts: int, rule: SelectionRule, workers: Workers) -> Indices:
        """(q,) labels for rows in the units of the graph."""
        last = self._last
        if last is None or last[0] != (mpts, rule):
            anchors = selected_anchors(self._graph, mpts, rule)
            self._last = last = (mpts, rule), self._index(workers).placer(anchors, mpts)
        return last[1](X, workers)

    def _index(self, workers: Workers) -> MatrixIndex | TreeIndex:
        if self._matrix is not None:
            return self._matrix
        if self._tree is None:
            self._tree = TreeIndex(self._graph._contents, workers)
        return self._tree
