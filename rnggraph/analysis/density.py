"""All-points core distances: the inverse of each point's density within its own cluster."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, reassociating, subroutine
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, build_kdtree, range_in_nodes
from rnggraph.neighbors.metrics import GREAT_CIRCLE, L1, L2, L_MAX, SQUARE_ROOT

# MERGED analysis.dbcv.cloud:
# Points stored by coordinate, so that the distances from one to a run of others are vectorised.
#
# The index compares distances only with each other, so they stay in the units of a scaled space.


LISTED = -1
"""The distances are looked up in a matrix, and a point's one coordinate is its row there."""

_SPLITTER = 2.0**13 + 1


class Members(NamedTuple):
    """M locations in C clusters, by cluster and then by first row.

    Attributes:
        location: (M,) which they are.
        multiplicity: (M,) the points at each.
        cluster: (M,) the cluster of each, from 0.
        bounds: (C + 1,) where each cluster starts, and then where the last stops.
    """

    location: Counts
    multiplicity: Counts
    cluster: Indices
    bounds: Counts

    def clusters_starting(self, start: int, stop: int) -> Counts:
        """The bounds of the clusters whose first member is in a range: one thread's share."""
        first, last = self.bounds.searchsorted([start, stop])
        return self.bounds[first : last + 1]


class Cloud(NamedTuple):
    """A `Space` whose M points are the columns of a (d, M) array; `matrix` is for `LISTED`."""

    columns: Floats
    norm: int
    formula: int
    unit: float = 1.0
    matrix: Floats = np.empty((0, 0))


@inline
def rounded(value: float) -> float:
    """To 40 bits, by Veltkamp's split, so that the order of a sum does not break a true tie."""
    spread = value * _SPLITTER
    return spread - (spread - value)


@subroutine
def distances_from(cloud: Cloud, point: int, start: int, out: Floats) -> None:
    """Fill `out` with the distances from one point to those from `start` on."""
    if cloud.norm == LISTED:
        row = cloud.matrix[int(cloud.columns[0, point])]
        for other in range(len(out)):
            out[other] = rounded(row[int(cloud.columns[0, start + other])])
        return
    # With a constant for a metric, each call is compiled to loops that have no branch.
    if cloud.norm == L_MAX:
        _measures(cloud.columns, L_MAX, point, start, out)
    elif cloud.norm == L1:
        _measures(cloud.columns, L1, point, start, out)
    else:
        _measures(cloud.columns, L2, point, start, out)
    for other in range(len(out)):
        out[other] = _distance(cloud, out[other])


@subroutine
def distance_to_box(cloud: Cloud, point: int, low: Floats, high: Floats) -> float:
    """No more than the distance to any point in the box: the same steps, on smaller numbers."""
    measure = 0.0
    for j in range(len(low)):
        own = cloud.columns[j, point]
        measure = _extended(cloud.norm, measure, max(low[j] - own, own - high[j], 0.0))
    return _distance(cloud, measure)


@inline
def _measures(columns: Floats, norm: int, point: int, start: int, out: Floats) -> None:
    """Four coordinates a pass, as it is reading and writing `out` that takes the time."""
    for other in range(len(out)):
        out[other] = 0.0
    in_fours = len(columns) & -4
    for j in range(0, in_fours, 4):
        own = columns[j, point], columns[j + 1, point], columns[j + 2, point], columns[j + 3, point]
        for other in range(len(out)):
            measure = out[other]
            for k in range(4):
                measure = _extended(norm, measure, columns[j + k][start:][other] - own[k])
            out[other] = measure
    for j in range(in_fours, len(columns)):
        value, others = columns[j, point], columns[j][start:]
        for other in range(len(out)):
            out[other] = _extended(norm, out[other], others[other] - value)


@inline
def _extended(norm: int, measure: float, difference: float) -> float:
    if norm == L_MAX:
        return max(measure, abs(difference))
    return measure + (abs(difference) if norm == L1 else difference * difference)


@inline
def _distance(cloud: Cloud, measure: float) -> float:
    if cloud.formula == SQUARE_ROOT:
        return rounded(math.sqrt(measure))
    if cloud.formula == GREAT_CIRCLE:
        return rounded(math.asin(min(0.5 * math.sqrt(measure) * cloud.unit, 1.0)))
    return rounded(measure)


def all_points_cores(cloud: Cloud, members: Members, dimensions: int, workers: Workers) -> Floats:
    """(M,) mean(distance ** -dimensions) ** (-1 / dimensions), over the cluster's other points.

    A copy of the point counts among the others but adds nothing. With only copies the result is 0.
    """
    points = np.add.reduceat(members.multiplicity, members.bounds[:-1])
    others = (points - 1.0)[members.cluster]
    fill = partial(_cores, cloud, members, others, dimensions)
    return np.concatenate(workers.over_blocks(None, fill, len(others), 1024))


@kernel
def _cores(
    cloud: Cloud, members: Members, others: Floats, dimensions: int, start: int, stop: int
) -> Floats:
    cores = np.zeros(stop - start)
    room = members.bounds[members.cluster[stop - 1] + 1] - members.bounds[members.cluster[start]]
    all_distances, all_terms = np.empty(room), np.empty(room)
    for member in range(start, stop):
        cluster = members.cluster[member]
        first, last = members.bounds[cluster], members.bounds[cluster + 1]
        distances, terms = all_distances[: last - first], all_terms[: last - first]
        distances_from(cloud, member, first, distances)
        nearest = _least_positive(distances)
        if nearest < np.inf:
            multiplicity = members.multiplicity[first:last]
            for other in range(len(terms)):
                terms[other] = multiplicity[other]
            _times_powers(terms, nearest, distances, dimensions)
            spread = (others[member] / _total(terms)) ** (1 / dimensions)
            cores[member - start] = rounded(nearest * spread)
    return cores


@subroutine
def _least_positive(values: Floats) -> float:
    least = np.inf
    for value in values:
        if value < least and value > 0:
            least = value
    return least


@subroutine
def _times_powers(terms: Floats, nearest: float, distances: Floats, exponent: int) -> None:
    """Multiply each term by (nearest / distance) ** exponent, by repeated squaring in `distances`.

    No ratio is above 1, so nothing overflows. Those too small to count become 0 at once, as
    subnormal numbers are slow.
    """
    negligible = 2.0 ** (-100 / exponent)
    for i in range(len(distances)):
        ratio = nearest / distances[i]
        distances[i] = ratio if (ratio > negligible) & (ratio <= 1) else 0.0
    while exponent:
        if exponent & 1:
            for i in range(len(distances)):
                terms[i] *= distances[i]
        exponent >>= 1
        if exponent:
            for i in range(len(distances)):
                distances[i] *= distances[i]


@reassociating
def _total(terms: Floats) -> float:
    total = 0.0
    for i in range(len(terms)):
        total += terms[i]
    return total


# MERGED analysis.dbcv.sparseness:
# Density sparseness: the heaviest edge between internal points of a cluster's spanning tree.
#
# Which points are internal depends on how ties are broken, so the tree is the authors': Prim's,
# from
# the cluster's first row, where the earlier row joins first and the earlier edge to it is kept.


class _Edges(NamedTuple):
    """A member, its core distance, and its lightest edge to the tree so far, in each place."""

    member: Counts
    core: Floats
    source: Counts
    weight: Floats


def sparseness(
    cloud: Cloud, members: Members, core: Floats, workers: Workers
) -> tuple[Floats, Flags]:
    """Each cluster's (C,) sparseness, and which of the (M,) members are internal.

    With no edge between internal points all edges count, and with no internal point all points.
    """
    count, starts = len(core), members.bounds[:-1]
    source, weight = _spanning_trees(cloud, members, core, workers)
    has_edge = source != np.arange(count)

    # A copy is a leaf. It hangs from its first row, unless the edge that reached that is as light.
    holds_copies = np.where(core < weight, np.arange(count), source)
    degree = np.bincount(holds_copies, members.multiplicity - 1, count)
    internal = degree + has_edge + np.bincount(source[has_edge], minlength=count) > 1

    inner = np.maximum.reduceat(
        np.where(has_edge & internal & internal[source], weight, -1), starts
    )
    heaviest = np.maximum.reduceat(np.where(has_edge, weight, 0), starts)
    internal |= ~np.logical_or.reduceat(internal, starts)[members.cluster]
    return np.where(inner < 0, heaviest, inner), internal


def _spanning_trees(
    cloud: Cloud, members: Members, core: Floats, workers: Workers
) -> tuple[Counts, Floats]:
    """(M,) where each member joins its tree, and by what weight: itself and infinity for a root."""
    count = len(core)
    moved = cloud._replace(columns=cloud.columns.copy())
    edges = _Edges(np.arange(count), core.copy(), np.arange(count), np.full(count, np.inf))
    distances = np.empty(count)

    def grow(start: int, stop: int) -> None:
        _grow_trees(moved, members.clusters_starting(start, stop), edges, distances)

    workers.over_blocks(None, grow, count, 1024)
    source, weight = np.empty(count, np.int64), np.empty(count)
    source[edges.member], weight[edges.member] = edges.source, edges.weight
    return source, weight


@kernel
def _grow_trees(cloud: Cloud, bounds: Counts, edges: _Edges, distances: Floats) -> None:
    """A member that joins moves behind those still outside, so that they stay one run."""
    for cluster in range(len(bounds) - 1):
        start = joining = bounds[cluster]
        for newest in range(bounds[cluster + 1] - 1, start, -1):
            _swap(cloud, edges, joining, newest)
            distances_from(cloud, newest, start, distances[start:newest])
            joining = start + _offer_edges(edges, start, newest, distances[start:newest])


@subroutine
def _offer_edges(edges: _Edges, start: int, newest: int, distances: Floats) -> int:
    """Offer the newest member's edges to those outside, and return which of them joins next."""
    member, core = edges.member[start:], edges.core[start:]
    source, weight = edges.source[start:], edges.weight[start:]
    own, own_core = edges.member[newest], edges.core[newest]
    for i in range(len(distances)):
        offered = max(distances[i], core[i], own_core)
        source[i] = own if offered < weight[i] else source[i]
        weight[i] = min(offered, weight[i])
    joining, lightest = 0, weight[0]
    for i in range(len(distances)):
        if weight[i] <= lightest and (weight[i] < lightest or member[i] < member[joining]):
            joining, lightest = i, weight[i]
    return joining


@inline
def _swap(cloud: Cloud, edges: _Edges, a: int, b: int) -> None:
    for j in range(len(cloud.columns)):
        cloud.columns[j, a], cloud.columns[j, b] = cloud.columns[j, b], cloud.columns[j, a]
    edges.member[a], edges.member[b] = edges.member[b], edges.member[a]
    edges.core[a], edges.core[b] = edges.core[b], edges.core[a]
    edges.source[a], edges.source[b] = edges.source[b], edges.source[a]
    edges.weight[a], edges.weight[b] = edges.weight[b], edges.weight[a]


# MERGED analysis.dbcv.separation:
# Density separation: the least mutual reachability from a cluster's points to any other's.


class _Search(NamedTuple):
    """Points in a tree's order, where each went, and each node's least and greatest cluster."""

    cloud: Cloud
    cluster: Indices
    core: Floats
    position: Counts
    tree: KDTree
    clusters_in_node: Indices


class _Scratch(NamedTuple):
    """The nodes that wait, how near each may be, and the distances to one leaf."""

    node: Counts
    bound: Floats
    distances: Floats


def separation(cloud: Cloud, cluster: Indices, core: Floats, workers: Workers) -> Floats:
    """(C,) for points that are sorted by cluster, and in at least two clusters."""
    if cloud.norm == LISTED:
        find = partial(_scan, cloud, cluster, core)
    else:
        find = partial(_reach_others, _search(cloud, cluster, core, workers))
    reach = np.concatenate(workers.over_blocks(None, find, len(core), 1024))
    least: Floats = np.minimum.reduceat(reach, np.flatnonzero(np.diff(cluster, prepend=-1)))
    return least


def _search(cloud: Cloud, cluster: Indices, core: Floats, workers: Workers) -> _Search:
    tree, order, points = build_kdtree(cloud.columns.T.copy(), workers)
    position = np.empty(len(order), np.int64)
    position[order] = np.arange(len(order))
    cloud, cluster = cloud._replace(columns=points.T.copy()), cluster[order]
    return _Search(cloud, cluster, core[order], position, tree, range_in_nodes(tree, cluster))


@kernel
def _scan(cloud: Cloud, cluster: Indices, core: Floats, start: int, stop: int) -> Floats:
    """For each point, its least reach to another cluster. A matrix has no boxes to search by."""
    reach, distances = np.full(stop - start, np.inf), np.empty(len(core))
    for point in range(start, stop):
        distances_from(cloud, point, 0, distances)
        for other in range(len(core)):
            if cluster[other] != cluster[point]:
                mutual = max(distances[other], core[point], core[other])
                reach[point - start] = min(reach[point - start], mutual)
    return reach


@kernel
def _reach_others(search: _Search, start: int, stop: int) -> Floats:
    """For each point, the least reach of it and of the points of its cluster just before it."""
    points, room = search.position[start:stop], search.tree.depth + 1
    scratch = _Scratch(np.empty(room, np.int64), np.empty(room), np.empty(LEAF_SIZE))
    reach = np.empty(len(points))
    for i in range(len(points)):
        follows = i > 0 and search.cluster[points[i]] == search.cluster[points[i - 1]]
        reach[i] = _improve(search, points[i], reach[i - 1] if follows else np.inf, scratch)
    return reach


@subroutine
def _improve(search: _Search, point: int, best: float, scratch: _Scratch) -> float:
    """Walk the tree nearest first, past nodes that are too far or hold only the point's cluster."""
    tree, own, own_core = search.tree, search.cluster[point], search.core[point]
    scratch.node[0], scratch.bound[0], waiting = 0, 0.0, 1
    while waiting and own_core < best:
        waiting -= 1
        node = scratch.node[waiting]
        if scratch.bound[waiting] >= best:
            continue
        if tree.left[node] < 0:
            start, stop = tree.start[node], tree.stop[node]
            distances_from(search.cloud, point, start, scratch.distances[: stop - start])
            for other in range(start, stop):
                if search.cluster[other] != own:
                    distance = scratch.distances[other - start]
                    best = min(best, max(distance, own_core, search.core[other]))
            continue
        near, far = tree.left[node], tree.left[node] + 1
        near_bound, far_bound = _bound(search, point, near), _bound(search, point, far)
        if far_bound < near_bound:
            near, far, near_bound, far_bound = far, near, far_bound, near_bound
        scratch.node[waiting], scratch.bound[waiting] = far, far_bound
        scratch.node[waiting + 1], scratch.bound[waiting + 1] = near, near_bound
        waiting += 2
    return best


@subroutine
def _bound(search: _Search, point: int, node: int) -> float:
    held, corners = search.clusters_in_node, search.tree.corners
    if held[node, 0] == search.cluster[point] == held[node, 1]:
        return np.inf
    return distance_to_box(search.cloud, point, corners[2 * node], corners[2 * node + 1])
