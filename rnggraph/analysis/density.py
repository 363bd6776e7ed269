"""The three quantities from which validity.py computes DBCV (Moulavi et al., SDM 2014).

1. `all_points_cores`: each point's all-points core distance, the inverse of its density within its
   own cluster. In this module, "core distance" and "mutual reachability" always refer to it.
2. `sparseness`: the heaviest edge between internal points of each cluster's MST.
3. `separation`: the least mutual reachability from each cluster to any other.

DBCV is a ratio of distances, so they are left in the scaled units of a `Space`.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, reassociating, subroutine
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.distances import add_difference
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, build_kdtree, range_in_nodes
from rnggraph.neighbors.metrics import GREAT_CIRCLE, L1, L2, L_MAX, SQUARE_ROOT

PRECOMPUTED = -1
"""In place of a norm: distances come from a matrix, and a point's one coordinate is its row."""

_POINTS_PER_TASK = 1024
_VELTKAMP_FACTOR = 2.0**13 + 1


class Members(NamedTuple):
    """The M locations that are in C clusters, sorted by cluster and then by first row.

    Attributes:
        location: (M,) the location of each member.
        multiplicity: (M,) the number of points at it.
        cluster: (M,) its cluster, counted from 0.
        bounds: (C + 1,) cluster c has the members from `bounds[c]` up to `bounds[c + 1]`.
    """

    location: Counts
    multiplicity: Counts
    cluster: Indices
    bounds: Counts


class ColumnSpace(NamedTuple):
    """A `Space` whose M points are the columns of a (d, M) array.

    In this layout the compiler can vectorise the distances from one point to many consecutive
    ones. `matrix` is used only if `norm` is `PRECOMPUTED`.
    """

    columns: Floats
    norm: int
    formula: int
    unit: float = 1.0
    matrix: Floats = np.empty((0, 0))


# Distances


@subroutine
def _distances_from(space: ColumnSpace, point: int, start: int, out: Floats) -> None:
    """Fill `out` with the distances from one point to the points `start`, `start + 1`, ..."""
    if space.norm == PRECOMPUTED:
        row = space.matrix[int(space.columns[0, point])]
        for other in range(len(out)):
            out[other] = _rounded(row[int(space.columns[0, start + other])])
        return
    # Passing the norm as a constant lets the compiler remove the branches from the inner loops.
    if space.norm == L_MAX:
        _rdists_from(space.columns, L_MAX, point, start, out)
    elif space.norm == L1:
        _rdists_from(space.columns, L1, point, start, out)
    else:
        _rdists_from(space.columns, L2, point, start, out)
    for other in range(len(out)):
        out[other] = _scaled_distance(space, out[other])


@inline
def _rdists_from(columns: Floats, norm: int, point: int, start: int, out: Floats) -> None:
    """Reduced distances. Reading and writing `out` is the cost, so a pass adds four coordinates."""
    for other in range(len(out)):
        out[other] = 0.0
    in_fours = len(columns) & -4
    for j in range(0, in_fours, 4):
        own = columns[j, point], columns[j + 1, point], columns[j + 2, point], columns[j + 3, point]
        for other in range(len(out)):
            rdist = out[other]
            for k in range(4):
                rdist = add_difference(norm, rdist, columns[j + k][start:][other] - own[k])
            out[other] = rdist
    for j in range(in_fours, len(columns)):
        value, others = columns[j, point], columns[j][start:]
        for other in range(len(out)):
            out[other] = add_difference(norm, out[other], others[other] - value)


@inline
def _scaled_distance(space: ColumnSpace, rdist: float) -> float:
    """`from_rdist` of neighbors/distances.py without its constant factors, and rounded."""
    if space.formula == SQUARE_ROOT:
        return _rounded(math.sqrt(rdist))
    if space.formula == GREAT_CIRCLE:
        return _rounded(math.asin(min(0.5 * math.sqrt(rdist) * space.unit, 1.0)))
    return _rounded(rdist)


@inline
def _rounded(value: float) -> float:
    """Round to 40 bits by Veltkamp splitting, so that the order of a sum does not break a tie."""
    scaled = value * _VELTKAMP_FACTOR
    return scaled - (scaled - value)


# All-points core distances


def all_points_cores(
    space: ColumnSpace, members: Members, dimensions: int, workers: Workers
) -> Floats:
    """(M,) mean(distance ** -dimensions) ** (-1 / dimensions), over the cluster's other points.

    A duplicate of the point counts as one of the others, but adds 0 to their sum. If all the others
    are duplicates, the result is 0.
    """
    points = np.add.reduceat(members.multiplicity, members.bounds[:-1])
    others = (points - 1.0)[members.cluster]
    task = partial(_cores, space, members, others, dimensions)
    return np.concatenate(workers.over_blocks(None, task, len(others), _POINTS_PER_TASK))


@kernel
def _cores(
    space: ColumnSpace, members: Members, others: Floats, dimensions: int, start: int, stop: int
) -> Floats:
    """The members from `start` to `stop`. Dividing by the nearest distance prevents overflow."""
    cores = np.zeros(stop - start)
    length = members.bounds[members.cluster[stop - 1] + 1] - members.bounds[members.cluster[start]]
    all_distances, all_terms = np.empty(length), np.empty(length)
    for member in range(start, stop):
        cluster = members.cluster[member]
        first, last = members.bounds[cluster], members.bounds[cluster + 1]
        distances, terms = all_distances[: last - first], all_terms[: last - first]
        _distances_from(space, member, first, distances)
        nearest = _least_positive(distances)
        if nearest < np.inf:
            multiplicity = members.multiplicity[first:last]
            for other in range(len(terms)):
                terms[other] = multiplicity[other]
            _multiply_by_powers(terms, nearest, distances, dimensions)
            ratio = (others[member] / _total(terms)) ** (1 / dimensions)
            cores[member - start] = _rounded(nearest * ratio)
    return cores


@subroutine
def _least_positive(values: Floats) -> float:
    least = np.inf
    for value in values:
        if value < least and value > 0:
            least = value
    return least


@subroutine
def _multiply_by_powers(terms: Floats, nearest: float, distances: Floats, exponent: int) -> None:
    """Multiply each term by (nearest / distance) ** exponent, or by 0 if the distance is 0.

    The powers come from repeated squaring, which overwrites `distances`. A ratio whose power would
    be negligible is set to 0 first, because arithmetic on subnormal numbers is slow.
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


# Density sparseness


def sparseness(
    space: ColumnSpace, members: Members, core: Floats, workers: Workers
) -> tuple[Floats, Flags]:
    """(C,) each cluster's sparseness, and (M,) which members are internal: not leaves of its MST.

    If no edge of a cluster joins two internal points, all its edges count. If it has no internal
    point, all its points count as internal.
    """
    count, starts = len(core), members.bounds[:-1]
    task = partial(_cluster_msts, space, members.bounds, core)
    parents, weights = zip(*workers.over_blocks(None, task, count, _POINTS_PER_TASK), strict=True)
    parent, weight = np.concatenate(parents), np.concatenate(weights)
    has_edge = parent != np.arange(count)

    # The duplicates of a member are leaves. Prim's algorithm attaches them to the member if that
    # edge is strictly lighter than the member's edge to its parent, and otherwise to the parent.
    parent_of_duplicates = np.where(core < weight, np.arange(count), parent)
    duplicates = np.bincount(parent_of_duplicates, members.multiplicity - 1, count)
    internal = duplicates + has_edge + np.bincount(parent[has_edge], minlength=count) > 1

    is_inner = has_edge & internal & internal[parent]
    heaviest_inner = np.maximum.reduceat(np.where(is_inner, weight, -1), starts)
    heaviest = np.maximum.reduceat(np.where(has_edge, weight, 0), starts)
    internal |= ~np.logical_or.reduceat(internal, starts)[members.cluster]
    return np.where(heaviest_inner < 0, heaviest, heaviest_inner), internal


class _PrimState(NamedTuple):
    """Parallel arrays, which Prim's algorithm reorders as members join the tree.

    Attributes:
        member: The member that is now at each position.
        core: Its core distance.
        parent: The other end of its lightest edge to the tree so far.
        weight: The weight of that edge.
    """

    member: Counts
    core: Floats
    parent: Counts
    weight: Floats


def _cluster_msts(
    space: ColumnSpace, bounds: Counts, core: Floats, start: int, stop: int
) -> tuple[Counts, Floats]:
    """The MSTs of the clusters whose first member is from `start` up to `stop`.

    Returns each of their members' parent, and the weight of the edge to it. A root is its own
    parent, with an infinite weight.
    """
    bounds = bounds[bounds.searchsorted(start) : bounds.searchsorted(stop) + 1]
    own = slice(bounds[0], bounds[-1])
    member = np.arange(own.start, own.stop)
    state = _PrimState(member, core[own].copy(), member.copy(), np.full(len(member), np.inf))
    _prim(space._replace(columns=space.columns[:, own].copy()), bounds - own.start, state)
    order = np.argsort(state.member)
    return state.parent[order], state.weight[order]


@kernel
def _prim(space: ColumnSpace, bounds: Counts, state: _PrimState) -> None:
    """Prim's algorithm on each cluster, breaking ties as the code of DBCV's authors does.

    Ties matter, because they decide which points are internal. The tree starts at the cluster's
    first row. Among equal edges the earlier row joins first, by the edge that was found first.

    A member that joins is swapped to the end, so that those outside the tree stay contiguous.
    """
    distances = np.empty(len(state.member))
    for cluster in range(len(bounds) - 1):
        start = joining = bounds[cluster]
        for newest in range(bounds[cluster + 1] - 1, start, -1):
            _swap(space, state, joining, newest)
            _distances_from(space, newest, start, distances[start:newest])
            joining = start + _relax_edges(state, start, newest, distances[start:newest])


@subroutine
def _relax_edges(state: _PrimState, start: int, newest: int, distances: Floats) -> int:
    """Update the members outside the tree with their edges to `newest`, which has just joined.

    Returns the position, counted from `start`, of the member that joins next.
    """
    member, core = state.member[start:], state.core[start:]
    parent, weight = state.parent[start:], state.weight[start:]
    own, own_core = state.member[newest], state.core[newest]
    for i in range(len(distances)):
        mutual_reachability = max(distances[i], core[i], own_core)
        parent[i] = own if mutual_reachability < weight[i] else parent[i]
        weight[i] = min(mutual_reachability, weight[i])
    joining, lightest = 0, weight[0]
    for i in range(len(distances)):
        if weight[i] <= lightest and (weight[i] < lightest or member[i] < member[joining]):
            joining, lightest = i, weight[i]
    return joining


@inline
def _swap(space: ColumnSpace, state: _PrimState, a: int, b: int) -> None:
    for j in range(len(space.columns)):
        space.columns[j, a], space.columns[j, b] = space.columns[j, b], space.columns[j, a]
    state.member[a], state.member[b] = state.member[b], state.member[a]
    state.core[a], state.core[b] = state.core[b], state.core[a]
    state.parent[a], state.parent[b] = state.parent[b], state.parent[a]
    state.weight[a], state.weight[b] = state.weight[b], state.weight[a]


# Density separation


def separation(space: ColumnSpace, cluster: Indices, core: Floats, workers: Workers) -> Floats:
    """(C,) each cluster's separation. The points are sorted by cluster, and C is at least 2."""
    if space.norm == PRECOMPUTED:
        task = partial(_separation_by_brute_force, space, cluster, core)
    else:
        task = partial(_separation_by_tree, _prepare_search(space, cluster, core, workers))
    found = np.concatenate(workers.over_blocks(None, task, len(core), _POINTS_PER_TASK))
    least: Floats = np.minimum.reduceat(found, np.flatnonzero(np.diff(cluster, prepend=-1)))
    return least


@kernel
def _separation_by_brute_force(
    space: ColumnSpace, cluster: Indices, core: Floats, start: int, stop: int
) -> Floats:
    """For each point in a range, its least mutual reachability to a point of another cluster."""
    least, distances = np.full(stop - start, np.inf), np.empty(len(core))
    for point in range(start, stop):
        _distances_from(space, point, 0, distances)
        for other in range(len(core)):
            if cluster[other] != cluster[point]:
                mutual_reachability = max(distances[other], core[point], core[other])
                least[point - start] = min(least[point - start], mutual_reachability)
    return least


class _Search(NamedTuple):
    """A k-d tree of the points, for finding the nearest point of another cluster.

    Attributes:
        space: The points, in the tree's order.
        cluster: Their clusters, in the tree's order.
        core: Their core distances, in the tree's order.
        position: Where each point of the original order is in the tree's order.
        tree: The k-d tree.
        clusters_in_node: (nodes, 2) the lowest and the highest cluster number in each node.
    """

    space: ColumnSpace
    cluster: Indices
    core: Floats
    position: Counts
    tree: KDTree
    clusters_in_node: Indices


class _Scratch(NamedTuple):
    """Working memory: a stack of nodes with their lower bounds, and the distances to one leaf."""

    node: Counts
    bound: Floats
    distances: Floats


def _prepare_search(
    space: ColumnSpace, cluster: Indices, core: Floats, workers: Workers
) -> _Search:
    tree, order, points = build_kdtree(space.columns.T.copy(), workers)
    position = np.empty(len(order), np.int64)
    position[order] = np.arange(len(order))
    space, cluster = space._replace(columns=points.T.copy()), cluster[order]
    return _Search(space, cluster, core[order], position, tree, range_in_nodes(tree, cluster))


@kernel
def _separation_by_tree(search: _Search, start: int, stop: int) -> Floats:
    """Like `_separation_by_brute_force`, but each value is the running minimum of its cluster.

    Only a cluster's minimum is wanted, so each search can prune with the result of the one before.
    """
    points, depth = search.position[start:stop], search.tree.depth + 1
    scratch = _Scratch(np.empty(depth, np.int64), np.empty(depth), np.empty(LEAF_SIZE))
    least = np.empty(len(points))
    for i in range(len(points)):
        same_cluster = i > 0 and search.cluster[points[i]] == search.cluster[points[i - 1]]
        best = least[i - 1] if same_cluster else np.inf
        least[i] = _nearest_in_other_cluster(search, points[i], best, scratch)
    return least


@subroutine
def _nearest_in_other_cluster(search: _Search, point: int, best: float, scratch: _Scratch) -> float:
    """The point's least mutual reachability to another cluster, or `best` if that is less.

    The traversal is depth first, and visits the nearer child first.
    """
    tree, own, own_core = search.tree, search.cluster[point], search.core[point]
    scratch.node[0], scratch.bound[0], stacked = 0, 0.0, 1
    while stacked and own_core < best:
        stacked -= 1
        node = scratch.node[stacked]
        if scratch.bound[stacked] >= best:
            continue
        if tree.left[node] < 0:
            start, stop = tree.start[node], tree.stop[node]
            _distances_from(search.space, point, start, scratch.distances[: stop - start])
            for other in range(start, stop):
                if search.cluster[other] != own:
                    distance = scratch.distances[other - start]
                    best = min(best, max(distance, own_core, search.core[other]))
            continue
        near, far = tree.left[node], tree.left[node] + 1
        near_bound, far_bound = _lower_bound(search, point, near), _lower_bound(search, point, far)
        if far_bound < near_bound:
            near, far, near_bound, far_bound = far, near, far_bound, near_bound
        scratch.node[stacked], scratch.bound[stacked] = far, far_bound
        scratch.node[stacked + 1], scratch.bound[stacked + 1] = near, near_bound
        stacked += 2
    return best


@subroutine
def _lower_bound(search: _Search, point: int, node: int) -> float:
    """The minimum distance to a node's box, or infinity if it holds only the point's own cluster.

    The bound holds despite rounding: it takes the same steps as a distance, on no larger numbers.
    """
    space, clusters = search.space, search.clusters_in_node
    if clusters[node, 0] == search.cluster[point] == clusters[node, 1]:
        return np.inf
    low, high = search.tree.corners[2 * node], search.tree.corners[2 * node + 1]
    rdist = 0.0
    for j in range(len(low)):
        own = space.columns[j, point]
        rdist = add_difference(space.norm, rdist, max(low[j] - own, own - high[j], 0.0))
    return _scaled_distance(space, rdist)
