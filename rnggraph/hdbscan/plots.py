"""hdbscan's three tree objects. Nodes below n are the rows, and the others are clusters."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.pickling import exported_by
from rnggraph.api.estimator import MultiHDBSCAN
from rnggraph.errors import InputError


@exported_by(__name__)
class CondensedTree:
    """The edges of the condensed tree: `parent`, `child`, `lambda_val` and `child_size`."""

    def __init__(self, edges: NDArray[np.void], selected: Counts) -> None:
        self._raw_tree, self._selected = edges, selected

    def to_numpy(self) -> NDArray[np.void]:
        """A record for each edge."""
        return self._raw_tree.copy()

    def to_pandas(self) -> Any:
        """A data frame with a row for each edge."""
        return _frame(self.to_numpy())

    def to_networkx(self) -> Any:
        """A directed graph. An edge's `weight` is its λ, and each node has a `size`."""
        edges = self._raw_tree
        graph = _network(edges["parent"], edges["child"], edges["lambda_val"], directed=True)
        root = int(edges["parent"][0])
        sizes = [(root, root), *edges[["child", "child_size"]].tolist()]
        graph.add_nodes_from((node, {"size": size}) for node, size in sizes)
        return graph

    def plot(
        self,
        leaf_separation: float = 1,
        cmap: Any = "viridis",
        select_clusters: bool = False,
        label_clusters: bool = False,
        selection_palette: Sequence[Any] | None = None,
        axis: Any = None,
        colorbar: bool = True,
        log_size: bool = False,
        max_rectangles_per_icicle: int = 20,
    ) -> Any:
        """Draw each cluster as wide as it has points at each λ, and return the axes.

        `select_clusters` draws an ellipse around each selected cluster, in the colour that
        `selection_palette` has for its label. `label_clusters` also writes the label.
        """
        drawing = _drawing()
        layout = drawing.Icicles(
            self._raw_tree, leaf_separation, log_size, max_rectangles_per_icicle
        )
        ax = layout.draw(axis, cmap, colorbar)
        for label, node in enumerate(self._selected if select_clusters else ()):
            palette = ["red"] if selection_palette is None else selection_palette
            layout.circle(ax, node, palette[label % len(palette)], str(label) * label_clusters)
        return ax

    def _select_clusters(self) -> Counts:
        """(K,) the node of each label. Private in hdbscan too, but its guide calls it."""
        return self._selected.copy()


@exported_by(__name__)
class SingleLinkageTree:
    """The dendrogram, in which row i of SciPy's linkage matrix makes the node n + i."""

    def __init__(self, linkage: Floats, model: MultiHDBSCAN) -> None:
        self._linkage, self._model = linkage, model

    def to_numpy(self) -> Floats:
        """(n - 1, 4) SciPy's linkage matrix."""
        return self._linkage.copy()

    def to_pandas(self) -> Any:
        """A data frame of `parent`, `left_child`, `right_child`, `distance` and `size`."""
        return _frame(self._columns())

    def to_networkx(self) -> Any:
        """A directed graph. An edge's `weight` is its parent's eps, and a cluster has a `size`."""
        parent, left, right, distance, size = self._columns().values()
        children = np.column_stack([left, right]).ravel()
        graph = _network(parent.repeat(2), children, distance.repeat(2), directed=True)
        sizes = zip(parent.tolist(), size.tolist(), strict=True)
        graph.add_nodes_from((node, {"size": count}) for node, count in sizes)
        return graph

    def get_clusters(self, cut_distance: float, min_cluster_size: int = 5) -> Counts:
        """(n,) the clusters just below one eps, without those that are too small."""
        return self._model.dbscan_clustering(cut_distance, min_cluster_size).astype(np.int64)

    def plot(
        self,
        axis: Any = None,
        truncate_mode: str | None = None,
        p: int = 0,
        vary_line_width: bool = True,
        cmap: Any = "viridis",
        colorbar: bool = True,
    ) -> Any:
        """Draw the dendrogram, and return the axes.

        As in SciPy, a `truncate_mode` of "lastp" draws only `p` leaves, and "level" `p` levels.
        """
        drawing = _drawing()
        lines, sizes = drawing.dendrogram_lines(self._linkage, truncate_mode, p)
        return drawing.dendrogram(axis, lines, sizes, vary_line_width, cmap, colorbar)

    def _columns(self) -> dict[str, NDArray[Any]]:
        left, right, size = self._linkage[:, [0, 1, 3]].astype(np.int64).T
        return {
            "parent": len(left) + 1 + np.arange(len(left)),
            "left_child": left,
            "right_child": right,
            "distance": self._linkage[:, 2],
            "size": size,
        }


@exported_by(__name__)
class MinimumSpanningTree:
    """A minimum spanning tree under mutual reachability, with its edges sorted by weight."""

    def __init__(self, mst: Floats, data: Any) -> None:
        self._mst, self._data = mst, data

    def to_numpy(self) -> Floats:
        """(edges, 3) the two rows and the weight of each edge."""
        return self._mst.copy()

    def to_pandas(self) -> Any:
        """A data frame of `from`, `to` and `distance`."""
        return _frame(self._columns())

    def to_networkx(self) -> Any:
        """An undirected graph. An edge has a `weight`, and a node its dense row as `data`."""
        graph = _network(*self._columns().values(), directed=False)
        if isinstance(self._data, np.ndarray):
            rows = enumerate(self._data.tolist())
            graph.add_nodes_from((node, {"data": tuple(row)}) for node, row in rows)
        return graph

    def plot(
        self,
        axis: Any = None,
        node_size: float = 40,
        node_color: Any = "k",
        node_alpha: float = 0.8,
        edge_alpha: float = 0.5,
        edge_cmap: Any = "viridis_r",
        edge_linewidth: float = 2,
        vary_line_width: bool = True,
        colorbar: bool = True,
    ) -> Any:
        """Draw the tree, on two principal components if need be, and return the axes."""
        if self._data is None:
            raise InputError(
                "a precomputed matrix has no coordinates to draw; plot condensed_tree_ instead"
            )
        drawing, (a, b, weight) = _drawing(), self._columns().values()
        xy = drawing.in_two_dimensions(self._data, np.union1d(a, b))
        lightness = 1 - 0.7 * weight / (weight[np.isfinite(weight)].max(initial=0) or 1)
        widths = edge_linewidth * (lightness.clip(0) if vary_line_width else 1)
        lines = drawing.LineCollection(xy[np.c_[a, b]], linewidths=widths, alpha=edge_alpha)
        caption = "mutual reachability distance" * colorbar
        ax = drawing.add_coloured(axis, lines, weight, edge_cmap, caption)
        ax.scatter(*xy.T, s=node_size, c=node_color, alpha=node_alpha)
        ax.set_yticks([])
        return ax

    def _columns(self) -> dict[str, NDArray[Any]]:
        a, b = self._mst[:, :2].astype(np.int64).T
        return {"from": a, "to": b, "distance": self._mst[:, 2]}


def _recurse_leaf_dfs(cluster_tree: NDArray[np.void], current_node: int) -> list[int]:
    """The leaves below a node. Private in hdbscan too, but its guide calls it."""
    leaves, pending = [], [current_node]
    while pending:
        node = pending.pop()
        children = cluster_tree["child"][cluster_tree["parent"] == node].tolist()
        pending += children[::-1]
        leaves += [] if children else [node]
    return leaves


def _frame(columns: Any) -> Any:
    with lazy_import():
        try:
            import pandas as pd
        except ImportError as error:
            message = "to_pandas needs pandas; install it with: pip install pandas"
            raise ImportError(message, name="pandas") from error
    return pd.DataFrame(columns)


def _network(*columns: NDArray[Any], directed: bool) -> Any:
    """A NetworkX graph, from the two ends and the weight of each edge."""
    with lazy_import():
        import networkx as nx
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in columns), strict=True))
    return graph


def _drawing() -> ModuleType:
    with lazy_import():
        import rnggraph.plot  # noqa: F401 - Its error names the extra, if matplotlib is missing.
        from rnggraph.hdbscan import drawing
    return drawing
