"""The HDBSCAN* hierarchy of one mpts, and the selected labels of several mpts at once."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rnggraph._runtime.arguments import check_min_cluster_size, finite_eps
from rnggraph._runtime.arrays import Floats, Indices, read_only
from rnggraph._runtime.limits import check_labels
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.condense import (
    Clusters,
    CondensedTree,
    condense,
    condensed_tree,
    renumbered,
)
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.dendrogram import cut_labels, linkage_matrix, mst_of_rows
from rnggraph.hierarchy.labels import label_rows, to_rows
from rnggraph.hierarchy.outliers import glosh
from rnggraph.hierarchy.select import Selection, SelectionRule, select, selected_clusters
from rnggraph.neighbors.locations import Locations


@exported_by("rnggraph")
class Hierarchy:
    """The HDBSCAN* hierarchy of one mpts: its clusters at every eps.

    Get one from `Graph.hierarchy`. Edges of equal weight leave the hierarchy together, so no
    partition, stability, probability or score depends on the order of the rows, or on which minimum
    spanning tree was found.

    Attributes:
        mpts: The number of points, itself included, that a core point has within eps. This is
            scikit-learn's `min_samples`.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12], [30]], kmax=3)
        >>> g.hierarchy(2).select(min_cluster_size=3).labels.tolist()
        [0, 0, 0, 1, 1, 1, -1]
    """

    def __init__(self, mpts: int, tree: SpanningTree, core: Floats, locations: Locations) -> None:
        self.mpts = mpts
        self._tree = tree
        self._core = core
        self._locations = locations
        # Not a cached_property: a forked child could inherit its lock in the locked state.
        self._mst: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Plain tuples, so that a pickle names no internal class. Old pickles have the same keys.
        tree, locations = tuple(self._tree), tuple(self._locations)
        return vars(self) | {"_tree": tree, "_locations": locations, "_mst": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        tree, locations = SpanningTree(*state["_tree"]), Locations(*state["_locations"])
        vars(self).update(state, _tree=tree, _locations=locations, _mst=None)

    def __repr__(self) -> str:
        return f"<Hierarchy: mpts {self.mpts}, {len(self._locations.of_row):,} points>"

    @property
    def mst(self) -> Floats:
        """A minimum spanning tree under mutual reachability. It leaves out missing rows.

        A read-only (edges, 3) array, sorted by weight. Its columns are row a, row b > a and the
        weight of the edge between them.
        """
        if self._mst is None:
            self._mst = read_only(mst_of_rows(self._tree, self._core, self._locations))
        return self._mst

    @property
    def linkage(self) -> Floats:
        """The dendrogram, as SciPy's (n - 1, 4) linkage matrix. Missing rows merge at infinity.

        The last column counts rows, as SciPy requires, whatever their sample weights.
        """
        # Not cached: a shared array would have to be read-only, which parts of SciPy refuse.
        return linkage_matrix(self.mst, self._locations)

    def cut(self, eps: float) -> Indices:
        """The clusters at one eps. They are those of DBSCAN, but its border points are noise.

        Args:
            eps: A distance, in the metric's units.

        Returns:
            (n,) labels, numbered from 0 by falling size and then by first row. Noise is -1.

        Examples:
            >>> import rnggraph
            >>> h = rnggraph.build([[0], [1], [2], [10], [11], [12], [30]], kmax=3).hierarchy(2)
            >>> h.cut(1.5).tolist()
            [0, 0, 0, 1, 1, 1, -1]
            >>> h.cut(8).tolist()
            [0, 0, 0, 0, 0, 0, -1]
        """
        return cut_labels(self._tree, self._core, self._locations, finite_eps(eps))

    def condense(self, min_cluster_size: int = 5) -> CondensedTree:
        """The condensed tree: the hierarchy without the clusters that are too small.

        Args:
            min_cluster_size: The fewest points that count as a cluster; 2 or more.

        Returns:
            The clusters, and the last cluster of each row.

        Examples:
            >>> import rnggraph
            >>> h = rnggraph.build([[0], [1], [2], [10], [11], [12], [30]], kmax=3).hierarchy(2)
            >>> tree = h.condense(min_cluster_size=3)
            >>> tree.parent.tolist(), tree.size.tolist(), tree.birth_eps.tolist()
            ([-1, 0, 0], [7, 3, 3], [inf, 8.0, 8.0])
        """
        return condensed_tree(renumbered(self._clusters(min_cluster_size)), self._locations)

    def select(
        self,
        min_cluster_size: int = 5,
        method: str = "eom",
        *,
        allow_single_cluster: bool = False,
        cluster_selection_epsilon: float = 0.0,
        max_cluster_size: int | None = None,
    ) -> Selection:
        """Select a flat clustering from the condensed tree.

        Args:
            min_cluster_size: The fewest points that count as a cluster; 2 or more.
            method: "eom" (excess of mass) selects the clusters of largest total stability. "leaf"
                selects those that never split.
            allow_single_cluster: Whether the root, which holds every point, may be selected.
            cluster_selection_epsilon: A selected cluster that was born below this eps is replaced
                by its nearest ancestor that was not. Without `allow_single_cluster`, the
                replacement stops at a child of the root.
            max_cluster_size: Excess of mass does not select a cluster with more points than this.

        Returns:
            The (n,) labels and probabilities of the rows, and the stabilities of the clusters.

        Examples:
            >>> import rnggraph
            >>> h = rnggraph.build([[0], [1], [2], [4], [10], [11], [12]], kmax=3).hierarchy(2)
            >>> selection = h.select(min_cluster_size=3)
            >>> selection.labels.tolist()
            [0, 0, 0, 0, 1, 1, 1]
            >>> selection.probabilities.tolist()
            [1.0, 1.0, 1.0, 0.5, 1.0, 1.0, 1.0]
        """
        rule = SelectionRule(
            min_cluster_size,
            method,
            allow_single_cluster,
            cluster_selection_epsilon,
            max_cluster_size,
        )
        return select(renumbered(self._clusters(rule.min_cluster_size)), rule, self._locations)

    def outlier_scores(self, min_cluster_size: int = 5) -> Floats:
        """GLOSH scores, which compare each row's density with the highest in its last cluster.

        Args:
            min_cluster_size: The fewest points that count as a cluster; 2 or more.

        Returns:
            (n,) scores, from 0 in the densest part of a cluster to 1. A missing row scores 1.

        Examples:
            >>> import rnggraph
            >>> h = rnggraph.build([[0], [1], [2], [10], [11], [12], [30]], kmax=3).hierarchy(2)
            >>> h.outlier_scores(min_cluster_size=3).round(2).tolist()
            [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.94]
        """
        return to_rows(glosh(self._clusters(min_cluster_size)), self._locations, missing=1.0)

    def _clusters(self, min_cluster_size: int) -> Clusters:
        smallest = check_min_cluster_size(min_cluster_size)
        return condense(self._tree, self._core, self._locations.multiplicity, smallest)


def all_labels(
    contents: Contents, mpts: Sequence[int], rule: SelectionRule, workers: Workers
) -> Indices:
    """(n, len(mpts)) the selected labels for several mpts. Each column is contiguous."""
    locations = contents.locations
    if not mpts:
        return np.empty((len(locations.of_row), 0), np.int32)
    check_labels(len(locations.of_row), len(locations.first_row), len(mpts), workers.threads)
    tasks = [(contents.trees[m - 1], contents.core[m - 1]) for m in mpts]
    # A page of the table takes no memory until it is written, so a column that waits to be copied
    # in does not raise the peak.
    columns = np.empty((len(mpts), len(locations.of_row)), np.int32)
    results = workers.map("labels", partial(_labels_of_one_mpts, locations, rule), tasks)
    for position, column in enumerate(results):
        columns[position] = column
    return columns.T


def _labels_of_one_mpts(
    locations: Locations, rule: SelectionRule, tree_and_core: tuple[SpanningTree, Floats]
) -> Indices:
    clusters = condense(*tree_and_core, locations.multiplicity, rule.min_cluster_size)
    selected, n_clusters = selected_clusters(clusters, rule), len(clusters.parent)
    del clusters  # Free it before the labels are allocated.
    labels = np.empty(len(locations.of_row), np.int32)
    label_rows(selected, n_clusters, locations, labels)
    return labels
