"""The hierarchies of the rows on a page, each as a line in which every cluster is one slice."""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.hierarchy.contents import Contents


class Line(NamedTuple):
    """The P points of a page that are not missing, in dendrogram order.

    Attributes:
        order: (P,) the point at each place, as an index into the page's rows.
        gap: (P - 1,) the eps at which each place joins the next.
        core: (P,) the core distance at each place.
    """

    order: Counts
    gap: Floats
    core: Floats

    def groups(self, eps: float) -> Indices:
        """(P,) a number for the cluster at each place, or -1 for noise."""
        cuts = np.cumsum(np.append(False, self.gap > eps), dtype=np.int32)[: len(self.core)]
        return np.where(self.core <= eps, cuts, np.int32(-1))


def sampled_rows(count: int, most: int) -> Counts:
    """All rows, or `most` of them, rising. The page's Python repeats this draw."""
    if count <= most:
        return np.arange(count)
    # Unlike Generator, RandomState promises the same numbers in every release of NumPy.
    return np.sort(np.random.RandomState(0).choice(count, most, replace=False))


def line_of(contents: Contents, rows: Counts, mpts: int) -> Line:
    """Gaps are merges in the whole graph, so a sample is grouped as it is among all the rows."""
    index = dendrogram(contents.trees[mpts - 1])
    location = contents.locations.of_row[rows]
    placed = np.flatnonzero(location >= 0)
    order = placed[np.argsort(index.position[location[placed]], kind="stable")]
    location = location[order]
    core = contents.core[mpts - 1][location]
    before, after = location[:-1], location[1:]
    return Line(order, np.where(before == after, core[1:], index.merge_eps(before, after)), core)
