"""The MST, the cuts and the condensed tree, from a full mutual reachability matrix.

Every row is a point of its own here: duplicates get no special treatment.
"""

import math
from dataclasses import dataclass, field

import numpy as np


def spanning_tree(mrd):
    """Prim's algorithm on the usable rows: (a, b, weight), with a already in the tree."""
    outside = np.isfinite(mrd.diagonal())
    best, source = np.full(len(mrd), np.inf), np.zeros(len(mrd), dtype=int)
    newest, tree = int(outside.argmax()), []
    outside[newest] = False
    while outside.any():
        nearer = mrd[newest] < best
        best[nearer], source[nearer] = mrd[newest, nearer], newest
        newest = int(np.flatnonzero(outside)[best[outside].argmin()])
        outside[newest] = False
        tree.append((int(source[newest]), newest, float(best[newest])))
    return tree


def mst_weights(mrd):
    return np.sort([weight for _, _, weight in spanning_tree(mrd)])


def numbered(groups, n):
    """Labels from 0 by falling size, then by first row; -1 for a row in no group."""
    labels = np.full(n, -1)
    for label, rows in enumerate(sorted(groups, key=lambda rows: (-len(rows), min(rows)))):
        labels[list(rows)] = label
    return labels


def cut(mrd, eps):
    """The components of the points with core <= eps under the edges with mrd <= eps."""
    linked = (mrd <= eps) & np.isfinite(mrd)
    unseen, groups = linked.diagonal().copy(), []
    while unseen.any():
        group = [int(unseen.argmax())]
        unseen[group] = False
        for row in group:
            found = np.flatnonzero(linked[row] & unseen)
            unseen[found] = False
            group.extend(found.tolist())
        groups.append(group)
    return numbered(groups, len(mrd))


def density(eps):
    return 1 / eps if eps > 0 else math.inf


@dataclass(eq=False)
class Cluster:
    rows: frozenset
    birth_eps: float
    parent: "Cluster | None"
    children: list = field(default_factory=list)
    leaves_at: dict = field(default_factory=dict)  # row: eps, whether as noise or into a child

    @property
    def death_eps(self):
        return min(self.leaves_at.values())

    @property
    def stability(self):
        return math.fsum(density(eps) - density(self.birth_eps) for eps in self.leaves_at.values())

    def subtree(self):
        """This cluster and all below it, parents first."""
        clusters = [self]
        for cluster in clusters:
            clusters.extend(cluster.children)
        return clusters


def parts_below(rows, tree, eps):
    """The rows and the edges of each part that is left when the edges of weight eps go."""
    top = {}
    for a, b, weight in tree:  # In Prim's order, a's part is known before b's.
        if weight < eps:
            top[b] = top.get(a, a)
    parts = {}
    for row in rows:
        parts.setdefault(top.get(row, row), ([], []))[0].append(row)
    for edge in tree:
        if edge[2] < eps:
            parts[top[edge[1]]][1].append(edge)
    return list(parts.values())


def condense(mrd, min_cluster_size):
    """All clusters, parents first, found by removing each one's heaviest edges together."""
    rows = np.flatnonzero(np.isfinite(mrd.diagonal())).tolist()
    if len(rows) < min_cluster_size:
        return []
    root = Cluster(frozenset(rows), math.inf, None)
    alive = [(root, rows, spanning_tree(mrd))]
    while alive:
        cluster, rows, tree = alive.pop()
        eps = max(weight for _, _, weight in tree)
        parts = [part for part in parts_below(rows, tree, eps) if len(part[0]) >= min_cluster_size]
        if len(parts) == 1:
            cluster.leaves_at |= dict.fromkeys(set(rows) - set(parts[0][0]), eps)
            alive.append((cluster, *parts[0]))
            continue
        cluster.leaves_at |= dict.fromkeys(rows, eps)
        for part in parts:
            cluster.children.append(Cluster(frozenset(part[0]), eps, cluster))
            alive.append((cluster.children[-1], *part))
    return root.subtree()


def last_clusters(clusters):
    """Each usable row, mapped to the last cluster that it is in."""
    return {row: cluster for cluster in clusters for row in cluster.rows}
