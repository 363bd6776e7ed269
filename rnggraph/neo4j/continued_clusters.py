"""Finding the Cluster node of a refreshed graph that continues each old one, at the same mpts.

A selected cluster is continued by the selected cluster that `track` matches to it. Failing that,
any cluster is continued by the most similar one in the new condensed tree, if their Jaccard index
is above a half. Only the points in both graphs count, and no two clusters continue into one.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from rnggraph._runtime.arrays import Counts
from rnggraph.analysis.tracking import track
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.condense import CondensedTree
from rnggraph.neo4j.header import Header


def continued_clusters(
    header: Header, old: Graph, new: Graph, old_rows: Counts, wanted: Iterable[int]
) -> list[list[int]]:
    """[old rng_row, new rng_row] for each of the `wanted` old clusters that continues.

    `old_rows` is each new point's row in the old graph, or -1.
    """
    remaining, size = np.array(sorted(wanted), np.int64), header.min_cluster_size
    new_rows = np.flatnonzero(old_rows >= 0)
    old_rows = old_rows[new_rows]
    pairs, old_first, new_first = [], 0, 0
    for m in header.mpts:
        if not len(remaining):
            break
        before, after = old.hierarchy(m), new.hierarchy(m)
        old_tree, new_tree = before.condense(size), after.condense(size)
        split = remaining.searchsorted(old_first + len(old_tree.parent))
        clusters, remaining = (remaining[:split] - old_first).tolist(), remaining[split:]
        if clusters:
            was, now = before.select(size), after.select(size)
            labels = now.labels[new_rows]
            first_new = len(was.clusters)
            tracked = track(was.labels[old_rows], labels, next_label=first_new).labels
            kept = (tracked >= 0) & (tracked < first_new)
            ends = was.clusters[tracked[kept]].tolist(), now.clusters[labels[kept]].tolist()
            matches = dict(zip(*ends, strict=True))
            taken = set(matches.values())
            similar = _similar(_Ranges(old_tree, old_rows), _Ranges(new_tree, new_rows), clusters)
            for _, a, b in sorted(similar, reverse=True):
                if a not in matches and b not in taken:
                    matches[a] = b
                    taken.add(b)
            pairs += [[old_first + a, new_first + matches[a]] for a in clusters if a in matches]
        old_first, new_first = old_first + len(old_tree.parent), new_first + len(new_tree.parent)
    return pairs


class _Ranges:
    """Some points of a condensed tree, ordered so that each cluster's are consecutive.

    Attributes:
        parent: Each cluster's parent, or -1.
        last_cluster: Each point's last cluster, or -1.
        start: The position in `order` of each cluster's first point.
        size: How many of the points each cluster has at its birth.
        order: The points that are in a cluster.
        position: Each point's position in `order`, or -1.
    """

    def __init__(self, tree: CondensedTree, rows: Counts) -> None:
        self.parent, self.last_cluster = tree.parent.tolist(), tree.point_cluster[rows]
        members, count = np.flatnonzero(self.last_cluster >= 0), len(self.parent)
        own = np.bincount(self.last_cluster[members], minlength=count).tolist()
        self.size, self.start = own.copy(), [0] * count
        for child in range(count - 1, 0, -1):
            self.size[self.parent[child]] += self.size[child]
        used = own  # A cluster's own points come first, then those of each child in turn.
        for child, parent in enumerate(self.parent[1:], start=1):
            self.start[child] = self.start[parent] + used[parent]
            used[parent] += self.size[child]
        self.order = members[np.argsort(np.take(self.start, self.last_cluster[members]))]
        self.position = np.full(len(rows), -1)
        self.position[self.order] = np.arange(len(members))


def _similar(old: _Ranges, new: _Ranges, clusters: list[int]) -> Iterator[tuple[float, int, int]]:
    """(Jaccard index, old cluster, new cluster) wherever the index is above a half.

    Such a new cluster has most of the old one's points, and they are consecutive in its order. So
    it has their median, and only the clusters that hold that point need be tried.
    """
    for a in clusters:
        positions = np.sort(new.position[old.order[old.start[a] : old.start[a] + old.size[a]]])
        if not len(positions) or (median := positions[len(positions) // 2]) < 0:
            continue
        b = int(new.last_cluster[new.order[median]])
        while b >= 0 and new.size[b] < 2 * old.size[a]:
            first, stop = positions.searchsorted([new.start[b], new.start[b] + new.size[b]])
            shared = int(stop - first)
            if 2 * shared > (union := old.size[a] + new.size[b] - shared):
                yield shared / union, a, b
            b = new.parent[b]
