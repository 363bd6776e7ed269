"""The HDBSCAN* hierarchy for one mpts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rnggraph._runtime.arguments import check_eps, check_min_cluster_size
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
from rnggraph.hierarchy.dendrogram import cut_labels, linkage_matrix, row_tree
from rnggraph.hierarchy.labels import label_rows, to_rows
from rnggraph.hierarchy.outliers import glosh
from rnggraph.hierarchy.select import Selection, SelectionRule, select, selected_clusters
from rnggraph.neighbors.locations import Locations


@exported_by("rnggraph")
class Hierarchy:
    """The clusters at every eps for one mpts. Get one from `Graph.hierarchy`.

    Edges of equal weight leave the hierarchy together, so no partition, stability, probability or
    score depends on the order of the rows, or on which minimum spanning tree was found.

    Attributes:
        mpts: how many points, itself included, a core point has within eps.
    """

    def __init__(self, mpts: int, tree: SpanningTree, core: Floats, locations: Locations) -> None:
        self.mpts = mpts
        self._tree = tree
        self._core = core
        self._locations = locations
        self._mst: Floats | None = None  # Not a cached_property, whose lock a fork could inherit.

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
        """A minimum spanning tree under mutual reachability, of all rows but the missing ones.

        A read-only (edges, 3) array: row a, row b > a and their weight, by rising weight.
        """
        if self._mst is None:
            self._mst = read_only(row_tree(self._tree, self._core, self._locations))
        return self._mst

    @property
    def linkage(self) -> Floats:
        """The dendrogram as SciPy's (n - 1, 4) linkage matrix; missing rows join at infinity.

        Its last column counts rows, as SciPy requires, whatever their sample weights.
        """
        # Not cached: some of SciPy's functions refuse a read-only array.
        return linkage_matrix(self.mst, self._locations)

    def cut(self, eps: float) -> Indices:
        """(n,) labels of the clusters at eps: DBSCAN's, with its border points as noise.

        Labels count from 0 by falling size, then by first row; noise is -1.
        """
        return cut_labels(self._tree, self._core, self._locations, check_eps(eps))

    def condense(self, min_cluster_size: int = 5) -> CondensedTree:
        """The tree of the clusters that have at least `min_cluster_size` points."""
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
        """Choose a flat clustering from the condensed tree.

        Args:
            min_cluster_size: the fewest points that count as a cluster; 2 or more.
            method: "eom" (excess of mass) for the clusters of greatest total stability, or "leaf"
                for those that never split.
            allow_single_cluster: whether the root, which holds every point, may be chosen.
            cluster_selection_epsilon: a chosen cluster born below this eps gives way to its
                nearest ancestor that was not.
            max_cluster_size: excess of mass passes over clusters with more points than this.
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
        """(n,) GLOSH scores, from 0 at the densest part of a cluster to 1; missing rows score 1."""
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
