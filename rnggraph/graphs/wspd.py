"""RNG** and RNG*, the two supergraphs of the RNG in the paper's Algorithm 1.

Two sets are *well separated* when their balls are farther apart than any mutual reachability within
either. If a has a nearer point than b in b's set, that point then lies in the lune of (a, b). So
the closest pairs of a decomposition into such sets hold the RNG: they are RNG**. RNG* lacks those
that one of the kmax nearest to either end blocks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.workers import Workers, per_thread
from rnggraph.graphs.edges import as_edges, with_room
from rnggraph.graphs.lune import neighbour_in_lune
from rnggraph.neighbors.distances import Space, distance, to_rdist
from rnggraph.neighbors.lists import Neighbours, in_list
from rnggraph.neighbors.metrics import L1, L2, L_MAX

# MERGED space.fair_split:
# The fair-split tree of Callahan and Kosaraju, with a ball around each node.
#
# A node's box is cut across the middle of its longest side, down to single locations.


class FairSplitTree(NamedTuple):
    """2L - 1 nodes, the root first. Lengths are in the units of `Space.points`.

    Attributes:
        order: (L,) the locations, so that each node is a range.
        start: (nodes,) where each range starts.
        stop: (nodes,) where it ends.
        left: (nodes,) the first child, or -1 for a single location. The second is the next node.
        centre: (nodes, d) the centre of the node's box.
        radius: (nodes,) the length from there to a corner.
        reach: (nodes,) the larger of the diameter and every core distance in the node: a bound on
            mutual reachability within it.
    """

    order: Indices
    start: Indices
    stop: Indices
    left: Indices
    centre: Floats
    radius: Floats
    reach: Floats


def fair_split_tree(space: Space, core: Floats) -> FairSplitTree:
    """The tree of all locations, with these (L,) core distances."""
    count, d = space.points.shape
    start, stop, left = np.full((3, 2 * count - 1), [[0], [count], [-1]], np.int32)
    radius, reach = np.empty((2, len(left)))
    order = np.arange(count, dtype=np.int32)
    tree = FairSplitTree(order, start, stop, left, np.empty((len(left), d)), radius, reach)
    _grow(space, core, tree, np.empty((2, d)))
    return tree


@inline
def add_difference(norm: int, measure: float, difference: float) -> float:
    """Add one coordinate's difference to a measure."""
    if norm == L_MAX:
        return max(measure, abs(difference))
    return measure + (abs(difference) if norm == L1 else difference * difference)


@inline
def length_of(norm: int, measure: float) -> float:
    """From a measure to a length that obeys the triangle inequality."""
    return measure if norm != L2 else math.sqrt(measure)


@subroutine
def bound(points: Floats, members: Indices, box: Floats) -> None:
    """Fill the two rows of `box` with the members' lowest and highest coordinates."""
    for j in range(points.shape[1]):
        box[0, j], box[1, j] = np.inf, -np.inf
    for member in members:
        point = points[member]
        for j in range(len(point)):
            box[0, j], box[1, j] = min(box[0, j], point[j]), max(box[1, j], point[j])


@kernel
def _grow(space: Space, core: Floats, tree: FairSplitTree, box: Floats) -> None:
    nodes = 1
    for node in range(len(tree.left)):
        members = tree.order[tree.start[node] : tree.stop[node]]
        bound(space.points, members, box)
        longest, corner, largest_core = 0, 0.0, 0.0
        for j in range(box.shape[1]):
            centre = tree.centre[node, j] = 0.5 * (box[0, j] + box[1, j])
            corner = add_difference(space.norm, corner, max(centre - box[0, j], box[1, j] - centre))
            if box[1, j] - box[0, j] > box[1, longest] - box[0, longest]:
                longest = j
        below = 0
        for i in range(len(members)):
            largest_core = max(largest_core, core[members[i]])
            value = space.points[members[i], longest]
            # Between adjacent floats, the middle may round to the higher.
            if value <= tree.centre[node, longest] and value < box[1, longest]:
                members[below], members[i] = members[i], members[below]
                below += 1
        tree.radius[node] = length_of(space.norm, corner)
        core_length = length_of(space.norm, to_rdist(space, largest_core))
        tree.reach[node] = max(2 * tree.radius[node], core_length)
        if len(members) > 1:
            tree.left[node] = nodes
            tree.start[nodes], tree.stop[nodes + 1] = tree.start[node], tree.stop[node]
            tree.stop[nodes] = tree.start[nodes + 1] = tree.start[node] + below
            nodes += 2


# MERGED builders.closest_pairs:
# Symmetric bichromatic closest neighbours: a in A and b in B, each a nearest to the other.


_FEW = 4  # With no more than this on one side, thinning costs as much as measuring every pair.


class Sides(NamedTuple):
    """Two sets, as rows of `member`, with each member's least distance to the other set."""

    member: Indices
    least: Floats
    box: Floats


def new_sides(space: Space) -> Sides:
    """Room for any two sets."""
    count, d = space.points.shape
    return Sides(np.empty((2, count), np.int32), np.empty((2, count)), np.empty((2, d)))


@subroutine
def measure_sides(space: Space, sides: Sides, first: Indices, second: Indices) -> tuple[int, int]:
    """Fill in `sides` with those members that may be in a closest pair; return their numbers.

    The pairs are then those whose distance is the `least` of both ends.
    """
    a, b = sides.member[0, : len(first)], sides.member[1, : len(second)]
    for i in range(len(a)):
        a[i] = first[i]
    for i in range(len(b)):
        b[i] = second[i]
    pairs = 2 * len(a) * len(b)
    while min(len(a), len(b)) > _FEW and 2 * len(a) * len(b) <= pairs:
        pairs = len(a) * len(b)
        a = a[: _thin(space, a, b, sides.box)]
        b = b[: _thin(space, b, a, sides.box)]
    for j in range(len(b)):
        sides.least[1, j] = np.inf
    for i in range(len(a)):
        least = np.inf
        for j in range(len(b)):
            length = distance(space, a[i], b[j])
            least, sides.least[1, j] = min(least, length), min(sides.least[1, j], length)
        sides.least[0, i] = least
    return len(a), len(b)


@subroutine
def _thin(space: Space, members: Indices, others: Indices, box: Floats) -> int:
    """Drop each member that the most central one beats at every point of the others' box."""
    bound(space.points, others, box)
    champion, least = members[0], np.inf
    for member in members:
        measure = 0.0
        for j in range(box.shape[1]):
            difference = space.points[member, j] - 0.5 * (box[0, j] + box[1, j])
            measure = add_difference(space.norm, measure, difference)
        if measure < least:
            champion, least = member, measure
    kept = 0
    for i in range(len(members)):
        members[kept] = members[i]
        kept += not _beats(space.norm, space.points[champion], space.points[members[i]], box)
    return kept


@inline
def _beats(norm: int, champion: Floats, member: Floats, box: Floats) -> bool:
    """Compare the two at the corner of the box that is worst for the champion."""
    won = lost = 0.0
    for j in range(len(member)):
        low, high = box[0, j], box[1, j]
        if norm == L_MAX:  # No one corner is worst, so take each at its own.
            won = max(won, champion[j] - low, high - champion[j])
            lost = max(lost, low - member[j], member[j] - high)
        else:
            worst = low if champion[j] > member[j] else high
            won = add_difference(norm, won, champion[j] - worst)
            lost = add_difference(norm, lost, member[j] - worst)
    return won * (1 + 1e-9) < lost


_TASKS = 64  # In each round. It is fixed, so that edges come in one order for any threads.
_STEPS = 1 << 18  # A task hands back what is left after about this many distances.


class _Job(NamedTuple):
    """What a task reads. The first `filters` neighbours of each end may block an edge."""

    space: Space
    tree: FairSplitTree
    neighbours: Neighbours
    core: Floats
    filters: int


def unlisted_closest_pairs(
    space: Space, neighbours: Neighbours, core: Floats, filters: int, workers: Workers
) -> Iterator[Edges]:
    """The edges that no list holds, a batch at a time: RNG** for 0 `filters`, RNG* for kmax."""
    tree = fair_split_tree(space, core)
    job, sides = _Job(space, tree, neighbours, core, filters), per_thread(lambda: new_sides(space))
    size = (tree.stop - tree.start).astype(np.int64)
    siblings = tree.left[tree.left >= 0]
    waiting = np.column_stack([siblings, siblings + 1])
    all_pairs = len(core) * (len(core) - 1) // 2

    def decompose(pairs: Indices) -> tuple[Floats, Indices]:
        return _decompose(job, sides(), pairs.copy())

    while True:
        workers.report("graph", all_pairs - int(size[waiting].prod(axis=1).sum()), all_pairs)
        if not len(waiting):
            return
        left = []
        tasks = [waiting[first::_TASKS] for first in range(min(_TASKS, len(waiting)))]
        for found, rest in workers.map(None, decompose, tasks):
            left.append(rest)
            yield as_edges(found)
        waiting = np.concatenate(left)


@kernel
def _decompose(job: _Job, sides: Sides, stack: Indices) -> tuple[Floats, Indices]:
    """Split pairs of nodes until they are well separated; return the edges and the pairs left."""
    tree, top, steps = job.tree, len(stack), 0
    found, count = np.empty((256, 3)), 0
    while top and steps < _STEPS:
        top -= 1
        first, second = stack[top, 0], stack[top, 1]
        if tree.radius[first] < tree.radius[second]:
            first, second = second, first
        steps += 1
        if tree.left[first] >= 0 and not _well_separated(job.space.norm, tree, first, second):
            if top + 2 > len(stack):
                stack = with_room(stack, top, 2)
            stack[top, 0], stack[top + 1, 0] = tree.left[first], tree.left[first] + 1
            stack[top, 1] = stack[top + 1, 1] = second
            top += 2
            continue
        in_first = tree.order[tree.start[first] : tree.stop[first]]
        in_second = tree.order[tree.start[second] : tree.stop[second]]
        rows, columns = measure_sides(job.space, sides, in_first, in_second)
        steps += len(in_first) + len(in_second) + rows * columns
        for i in range(rows):
            for j in range(columns):
                a, b, length = sides.member[0, i], sides.member[1, j], sides.least[0, i]
                closest = sides.least[1, j] == length
                if closest and _kept(job, a, b, length) and distance(job.space, a, b) == length:
                    if count == len(found):
                        found = with_room(found, count, 1)
                    found[count, 0], found[count, 1], found[count, 2] = a, b, length
                    count += 1
    return found[:count], stack[:top]


@inline
def _well_separated(norm: int, tree: FairSplitTree, first: int, second: int) -> bool:
    """The paper's test at s = 1, tipped against separation by more than rounding can."""
    measure = 0.0
    for j in range(tree.centre.shape[1]):
        measure = add_difference(norm, measure, tree.centre[first, j] - tree.centre[second, j])
    needed = tree.radius[first] + tree.radius[second] + max(tree.reach[first], tree.reach[second])
    return bool(length_of(norm, measure) >= needed * (1 + 1e-9))


@inline
def _kept(job: _Job, a: int, b: int, length: float) -> bool:
    """Whether a closest pair is missing from the lists, and passes the filter."""
    neighbours, core = job.neighbours, job.core
    if length > max(core[a], core[b]):
        return not neighbour_in_lune(job.space, neighbours, core, job.filters, a, b, length)
    return not (in_list(neighbours, core, a, b, length) or in_list(neighbours, core, b, a, length))
