"""Density separation: the least mutual reachability from a cluster's points to any other's."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph.analysis.dbcv.cloud import LISTED, Cloud, distance_to_box, distances_from
from rnggraph.arrays import Counts, Floats, Indices
from rnggraph.jit import kernel, step
from rnggraph.space.tree import LEAF_SIZE, Tree, build_tree, range_in_nodes
from rnggraph.threads import Workers


class _Search(NamedTuple):
    """Points in a tree's order, where each went, and each node's least and greatest cluster."""

    cloud: Cloud
    cluster: Indices
    core: Floats
    position: Counts
    tree: Tree
    clusters_in_node: Indices


class _Scratch(NamedTuple):
    """The nodes that wait, how near each may be, and the distances to one leaf."""

    node: Counts
    bound: Floats
    distances: Floats


def separation(cloud: Cloud, cluster: Indices, core: Floats, workers: Workers) -> Floats:
    """(C,) for points that are sorted by cluster, and in at least two clusters."""
    if cloud.metric == LISTED:
        find = partial(_scan, cloud, cluster, core)
    else:
        find = partial(_reach_others, _search(cloud, cluster, core, workers))
    reach = np.concatenate(workers.over_blocks(None, find, len(core), 1024))
    least: Floats = np.minimum.reduceat(reach, np.flatnonzero(np.diff(cluster, prepend=-1)))
    return least


def _search(cloud: Cloud, cluster: Indices, core: Floats, workers: Workers) -> _Search:
    tree, order, points = build_tree(cloud.columns.T.copy(), workers)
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


@step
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


@step
def _bound(search: _Search, point: int, node: int) -> float:
    held, corners = search.clusters_in_node, search.tree.corners
    if held[node, 0] == search.cluster[point] == held[node, 1]:
        return np.inf
    return distance_to_box(search.cloud, point, corners[2 * node], corners[2 * node + 1])
