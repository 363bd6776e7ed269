"""The k-d tree. Building it also reorders the locations, so that each node is a range of them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.limits import LONG_ROW
from rnggraph._runtime.simd import WIDTH
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors.distances import fast_squared_euclidean

LEAF_SIZE = 2 * WIDTH
_SAMPLE_SIZE = 64  # A sample of this size is enough to choose where to split a node.
_ALIGNED_SIZE = 16 * WIDTH  # A node this small is split at a multiple of the leaf size.
# A point is an outlier if its squared distance from its node's mean is this many times the average.
_OUTLIER_RATIO = 9.0
_MOST_TASKS = 64


class KDTree(NamedTuple):
    """Node 0 is the root, and children come after their parent.

    Attributes:
        start: (nodes,) the first location of each node.
        stop: (nodes,) one past its last.
        left: (nodes,) its first child, or -1 for a leaf. The second child is the next node.
        corners: (2 * nodes, d) each node's bounding box, as its lowest and its highest corner.
        depth: The number of levels.
    """

    start: Indices
    stop: Indices
    left: Indices
    corners: Floats
    depth: int


def build_kdtree(points: Floats, workers: Workers) -> tuple[KDTree, Indices, Floats]:
    """The tree, the order that it puts the points in, and the points in that order.

    The points that are given may be overwritten.
    """
    order = np.arange(len(points), dtype=np.int32)
    levels = [np.array([[0, len(points)]], np.int32)]
    while len(ranges := levels[-1][levels[-1][:, 1] - levels[-1][:, 0] > LEAF_SIZE]):
        shares = np.array_split(ranges, min(len(ranges), 1 + points.size // 2**18, _MOST_TASKS))
        results = list(workers.map(None, partial(_split_nodes, points, order), shares))
        for share, (reordered, _) in zip(shares, results, strict=True):
            order[share[0, 0] : share[-1, 1]] = reordered
        middle = np.concatenate([middles for _, middles in results])
        levels.append(np.column_stack([ranges[:, 0], middle, middle, ranges[:, 1]]).reshape(-1, 2))
    start, stop = np.concatenate(levels).T.copy()
    inner = stop - start > LEAF_SIZE
    left = np.where(inner, 2 * np.cumsum(inner) - 1, -1).astype(np.int32)
    points = _reordered(points, order)
    tree = KDTree(start, stop, left, _corners(points, start, stop, left), len(levels))
    return tree, order, points


def _reordered(points: Floats, order: Indices) -> Floats:
    """`points[order]`. Long rows are moved in place, as new memory is slow to write at first."""
    if points.shape[1] < LONG_ROW:
        return points.take(order, axis=0)
    _permute(points, order.copy())
    return points


@kernel
def _permute(points: Floats, order: Indices) -> None:
    """Follow each cycle of `order`, and make it the identity on the way."""
    for first in range(len(order)):
        row = first
        while order[row] != first:
            source = order[row]
            for j in range(points.shape[1]):
                points[row, j], points[source, j] = points[source, j], points[row, j]
            order[row], row = row, source
        order[row] = row


def leaves_in_order(tree: KDTree) -> Indices:
    """The leaves, in the order of their locations."""
    leaves = np.flatnonzero(tree.left < 0).astype(np.int32)
    return leaves[np.argsort(tree.start[leaves])]


@kernel
def range_in_nodes(tree: KDTree, values: Indices) -> Indices:
    """(nodes, 2): the least and the greatest of each node's locations' values."""
    extremes = np.empty((len(tree.left), 2), np.int32)
    for node in range(len(extremes) - 1, -1, -1):
        left = tree.left[node]
        if left >= 0:
            least = min(extremes[left, 0], extremes[left + 1, 0])
            greatest = max(extremes[left, 1], extremes[left + 1, 1])
        else:
            least = greatest = values[tree.start[node]]
            for i in range(tree.start[node] + 1, tree.stop[node]):
                least, greatest = min(least, values[i]), max(greatest, values[i])
        extremes[node, 0], extremes[node, 1] = least, greatest
    return extremes


@kernel
def _corners(points: Floats, start: Indices, stop: Indices, left: Indices) -> Floats:
    corners = np.empty((2 * len(left), points.shape[1]))
    for node in range(len(left) - 1, -1, -1):
        if left[node] >= 0:
            held, first, last = corners, 2 * left[node], 2 * left[node] + 4
        else:
            held, first, last = points, start[node], stop[node]
        low, high = corners[2 * node], corners[2 * node + 1]
        for j in range(len(low)):
            low[j] = high[j] = held[first, j]
        for i in range(first + 1, last):
            for j in range(len(low)):
                low[j], high[j] = min(low[j], held[i, j]), max(high[j], held[i, j])
    return corners


def _split_nodes(points: Floats, order: Indices, ranges: Indices) -> tuple[Indices, Indices]:
    """One task: the new order within some nodes, and where their second children start."""
    first = ranges[0, 0]
    members = order[first : ranges[-1, 1]].copy()
    return members, first + _split(points, members, ranges - first)


@kernel
def _split(points: Floats, order: Indices, ranges: Indices) -> Indices:
    """Split each range of `order` in two, and return where the second parts start.

    A node's far outliers are split off first, because in many dimensions a single one makes a box
    so large that no search can skip it. Otherwise the widest coordinate is cut at its mean.
    """
    largest = 0
    for start, stop in ranges:
        largest = max(largest, stop - start)
    all_keys, spare = np.empty(largest), np.empty(largest, np.int32)
    mean, variance = np.empty(points.shape[1]), np.empty(points.shape[1])
    middles = np.empty(len(ranges), np.int32)
    for node in range(len(ranges)):
        members = order[ranges[node, 0] : ranges[node, 1]]
        size, keys = len(members), all_keys[: len(members)]
        widest = _widest_coordinate(points, members, mean, variance)
        below = size
        if points.shape[1] > 3:
            cut = _OUTLIER_RATIO * _distances_from(mean, points, members, keys)
            below = _partition(members, keys, cut, spare)
        if below == size:
            below = 0
            for i in range(size):
                keys[i] = points[members[i], widest]
                below += keys[i] <= mean[widest]
            if size > _ALIGNED_SIZE and 0 < below < size:
                _partition(members, keys, mean[widest], spare)
            else:
                wanted = below if 0 < below < size else size // 2
                leaves = (wanted + LEAF_SIZE // 2) // LEAF_SIZE
                below = LEAF_SIZE * min(max(leaves, 1), (size - 1) // LEAF_SIZE)
                _select(members, keys, below)
        middles[node] = ranges[node, 0] + below
    return middles


@subroutine
def _widest_coordinate(points: Floats, members: Indices, mean: Floats, variance: Floats) -> int:
    """The coordinate with the largest variance in a sample. Also fill in the sample's `mean`."""
    origin, count = points[members[0]], 0
    for j in range(len(mean)):
        mean[j] = variance[j] = 0.0
    for i in range(0, len(members), 1 + len(members) // _SAMPLE_SIZE):
        point = points[members[i]]
        count += 1
        for j in range(len(mean)):
            mean[j] += point[j] - origin[j]
            variance[j] += (point[j] - origin[j]) * (point[j] - origin[j])
    widest = 0
    for j in range(len(mean)):
        variance[j] -= mean[j] * mean[j] / count
        mean[j] = origin[j] + mean[j] / count
        if variance[j] > variance[widest]:
            widest = j
    return widest


@subroutine
def _distances_from(centre: Floats, points: Floats, members: Indices, squares: Floats) -> float:
    """Fill in each member's squared distance from `centre`, and return their mean."""
    total = 0.0
    for i in range(len(members)):
        squares[i] = fast_squared_euclidean(points[members[i]], centre)
        total += squares[i]
    return total / len(members)


@subroutine
def _partition(members: Indices, keys: Floats, cut: float, spare: Indices) -> int:
    """Move members with `key <= cut` to the front, in order and without a branch; count them."""
    front = back = 0
    for i in range(len(members)):
        members[front] = spare[back] = members[i]
        front += keys[i] <= cut
        back += keys[i] > cut
    for i in range(back):
        members[front + i] = spare[i]
    return front


@inline
def _select(members: Indices, keys: Floats, count: int) -> None:
    """Move the `count` members with the smallest keys to the front (Hoare's selection)."""
    low, high = 0, len(keys) - 1
    while low < high:
        pivot, i, j = keys[count], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                members[i], members[j] = members[j], members[i]
                i, j = i + 1, j - 1
        if j < count:
            low = i
        if count < i:
            high = j
