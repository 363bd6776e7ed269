"""RNG** and RNG*, the two supergraphs of the RNG that the paper's Algorithm 1 builds.

1. `_well_separated_pairs` decomposes all pairs of locations into pairs of well-separated sets.
2. `_closest_neighbours` joins the symmetric bichromatic closest neighbours (SBCN) of each pair of
   sets: a in A and b in B, each of them nearest to the other. These edges are RNG**.
3. `_filter` removes each edge that has one of the kmax nearest neighbours of an end in its lune.
   What is left is RNG*.

Two sets are *well separated* when the balls around them are farther apart than any mutual
reachability within either set. A location of B that is nearer to a than b is then lies in the lune
of (a, b), so step 2 loses no edge of the RNG.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.workers import PerThread, Workers
from rnggraph.graphs.edges import (
    EdgeLimit,
    LocationGraph,
    as_edges,
    grown,
    is_knn_edge,
    limit_ties,
    neighbours_and_cores,
)
from rnggraph.graphs.lune import neighbour_in_lune
from rnggraph.neighbors.distances import Space, add_difference, distance, to_rdist
from rnggraph.neighbors.lists import Neighbours, NeighbourSearch
from rnggraph.neighbors.metrics import L2, L_MAX
from rnggraph.neighbors.tree_search import TreeSearch

_TASKS_PER_ROUND = 64  # Fixed, so that edges come in the same order for any number of threads.
_WORK_PER_TASK = 1 << 17  # A task hands back its remaining pairs after about this many steps.
_SMALL_SET = 4  # With a set no larger, discarding members costs as much as comparing every pair.
_ROUNDING = 1 + 1e-9  # Comparisons lean to the safe side by this factor.


class FairSplitTree(NamedTuple):
    """The fair-split tree of Callahan and Kosaraju: 2L - 1 nodes, with the root first.

    A node's box is cut across the middle of its longest side, down to single locations. Lengths
    are norms of differences between `Space.points`, so they obey the triangle inequality.

    Attributes:
        order: (L,) the locations, so that each node is a range.
        start: (nodes,) where each range starts.
        stop: (nodes,) where it ends.
        left: (nodes,) the first child, or -1 for a single location. The second is the next node.
        centre: (nodes, d) the centre of the node's box.
        radius: (nodes,) the length from there to a corner.
        max_mrd: (nodes,) the larger of the diameter and every core distance in the node, which
            bounds the mutual reachability within it.
    """

    order: Indices
    start: Indices
    stop: Indices
    left: Indices
    centre: Floats
    radius: Floats
    max_mrd: Floats


class _Sets(NamedTuple):
    """Working memory for two sets.

    Attributes:
        member: (2, L) the locations of each set.
        least: (2, L) each one's least distance to the other set.
        box: (2, d) the lowest and the highest coordinates of one set.
    """

    member: Indices
    least: Floats
    box: Floats


def algorithm_1(
    search: NeighbourSearch, multiplicity: Counts, kmax: int, workers: Workers, *, filtered: bool
) -> LocationGraph:
    """RNG* if `filtered`, and otherwise RNG**."""
    assert isinstance(search, TreeSearch)
    space, check_ties = search.space, limit_ties(multiplicity, kmax)
    neighbours, core = neighbours_and_cores(search, multiplicity, kmax, workers, check_ties)
    tree, memory = _fair_split_tree(space, core[-1]), PerThread(partial(_new_sets, space))
    k = min(kmax, len(search)) if filtered else 0
    task = partial(_three_steps, space, tree, neighbours, core[-1], k, memory)
    name, d = "rng*" if filtered else "rng**", space.points.shape[1]
    cause = f"{name} nears the complete graph in {d} dimensions, or among ties"
    long_edges = EdgeLimit(len(search), cause).collect(_in_rounds(task, tree, workers))
    return LocationGraph(neighbours, core, long_edges)


def _three_steps(
    space: Space,
    tree: FairSplitTree,
    neighbours: Neighbours,
    core: Floats,
    k: int,
    memory: PerThread[_Sets],
    pairs: Indices,
) -> tuple[Edges, Indices]:
    """One task. Return the long edges between some pairs of nodes, and the pairs left to do."""
    separated, unfinished = _well_separated_pairs(space.norm, tree, pairs.copy())
    edges = as_edges(_closest_neighbours(space, tree, separated, memory.get()))
    return edges.take(_filter(space, neighbours, core, k, edges)), unfinished


def _in_rounds(
    task: "partial[tuple[Edges, Indices]]", tree: FairSplitTree, workers: Workers
) -> Iterator[Edges]:
    """Start from every pair of siblings, and share out again the pairs that each round leaves."""
    size = (tree.stop - tree.start).astype(np.int64)
    siblings = tree.left[tree.left >= 0]
    waiting = np.column_stack([siblings, siblings + 1])
    all_pairs = len(tree.order) * (len(tree.order) - 1) // 2
    while True:
        workers.report("graph", all_pairs - int(size[waiting].prod(axis=1).sum()), all_pairs)
        if not len(waiting):
            return
        left, n_tasks = [], min(_TASKS_PER_ROUND, len(waiting))
        shares = [waiting[first::n_tasks] for first in range(n_tasks)]
        for edges, unfinished in workers.map(None, task, shares):
            left.append(unfinished)
            yield edges
        waiting = np.concatenate(left)


@kernel
def _well_separated_pairs(
    norm: int, tree: FairSplitTree, stack: Indices
) -> tuple[Indices, Indices]:
    """Step 1: split the larger node of each pair until the two are well separated.

    Return those pairs, and the pairs that are left when the task has enough work.
    """
    separated, count = np.empty((256, 2), np.int32), 0
    top, work = len(stack), 0
    while top and work < _WORK_PER_TASK:
        top -= 1
        first, second = stack[top, 0], stack[top, 1]
        if tree.radius[first] < tree.radius[second]:
            first, second = second, first
        work += 1
        if tree.left[first] >= 0 and not _are_well_separated(norm, tree, first, second):
            if top + 2 > len(stack):
                stack = grown(stack, top, 2)
            stack[top, 0], stack[top + 1, 0] = tree.left[first], tree.left[first] + 1
            stack[top, 1] = stack[top + 1, 1] = second
            top += 2
        else:
            if count == len(separated):
                separated = grown(separated, count, 1)
            separated[count, 0], separated[count, 1] = first, second
            count += 1
            work += tree.stop[first] - tree.start[first] + tree.stop[second] - tree.start[second]
    return separated[:count], stack[:top]


@inline
def _are_well_separated(norm: int, tree: FairSplitTree, first: int, second: int) -> bool:
    """The paper's test with s = 1. Sets that pass only within rounding count as not separated."""
    rdist = 0.0
    for j in range(tree.centre.shape[1]):
        rdist = add_difference(norm, rdist, tree.centre[first, j] - tree.centre[second, j])
    within = max(tree.max_mrd[first], tree.max_mrd[second])
    needed = tree.radius[first] + tree.radius[second] + within
    return bool(_length(norm, rdist) >= needed * _ROUNDING)


@kernel
def _closest_neighbours(space: Space, tree: FairSplitTree, pairs: Indices, sets: _Sets) -> Floats:
    """Step 2: the SBCN of each pair of nodes, with all their ties, as rows of (a, b, distance)."""
    edges, count = np.empty((256, 3)), 0
    for first, second in pairs:
        in_first = tree.order[tree.start[first] : tree.stop[first]]
        in_second = tree.order[tree.start[second] : tree.stop[second]]
        rows, columns = _least_distances(space, sets, in_first, in_second)
        for i in range(rows):
            for j in range(columns):
                a, b, length = sets.member[0, i], sets.member[1, j], sets.least[0, i]
                only_pair = rows == columns == 1
                if sets.least[1, j] == length and (only_pair or distance(space, a, b) == length):
                    if count == len(edges):
                        edges = grown(edges, count, 1)
                    edges[count, 0], edges[count, 1], edges[count, 2] = a, b, length
                    count += 1
    return edges[:count]


@kernel
def _filter(space: Space, neighbours: Neighbours, core: Floats, k: int, edges: Edges) -> Flags:
    """Step 3: which edges have none of the k nearest of either end in their lune.

    k-NN edges are dropped too, as the neighbour lists already store them.
    """
    keep = np.empty(len(edges.a), np.bool_)
    for i in range(len(keep)):
        a, b, length = edges.a[i], edges.b[i], edges.distance[i]
        if length > max(core[a], core[b]):
            keep[i] = not (
                neighbour_in_lune(space, neighbours, core, k, b, a, length)
                or neighbour_in_lune(space, neighbours, core, k, a, b, length)
            )
        else:
            keep[i] = not is_knn_edge(neighbours, core, a, b, length)
    return keep


def _new_sets(space: Space) -> _Sets:
    count, d = space.points.shape
    return _Sets(np.empty((2, count), np.int32), np.empty((2, count)), np.empty((2, d)))


@subroutine
def _least_distances(space: Space, sets: _Sets, first: Indices, second: Indices) -> tuple[int, int]:
    """Fill `sets` with the members that may be nearest to the other set; return their numbers."""
    a, b = sets.member[0, : len(first)], sets.member[1, : len(second)]
    for i in range(len(a)):
        a[i] = first[i]
    for i in range(len(b)):
        b[i] = second[i]
    pairs = 2 * len(a) * len(b)
    # Go on discarding members for as long as each round halves the number of pairs.
    while min(len(a), len(b)) > _SMALL_SET and 2 * len(a) * len(b) <= pairs:
        pairs = len(a) * len(b)
        a = a[: _discard_dominated(space, a, b, sets.box)]
        b = b[: _discard_dominated(space, b, a, sets.box)]
    for j in range(len(b)):
        sets.least[1, j] = np.inf
    for i in range(len(a)):
        least = np.inf
        for j in range(len(b)):
            length = distance(space, a[i], b[j])
            least, sets.least[1, j] = min(least, length), min(sets.least[1, j], length)
        sets.least[0, i] = least
    return len(a), len(b)


@subroutine
def _discard_dominated(space: Space, members: Indices, others: Indices, box: Floats) -> int:
    """Keep, at the front, the members that may be nearest to one of the `others`; count them.

    The best member is the one nearest to the centre of the others' box. A member is discarded if
    the best is nearer than it to every point of that box.
    """
    _bounding_box(space.points, others, box)
    best, least = members[0], np.inf
    for member in members:
        rdist = 0.0
        for j in range(box.shape[1]):
            difference = space.points[member, j] - 0.5 * (box[0, j] + box[1, j])
            rdist = add_difference(space.norm, rdist, difference)
        if rdist < least:
            best, least = member, rdist
    kept = 0
    for i in range(len(members)):
        members[kept] = members[i]
        kept += not _dominates(space.norm, space.points[best], space.points[members[i]], box)
    return kept


@inline
def _dominates(norm: int, best: Floats, member: Floats, box: Floats) -> bool:
    """Compare the two at the corner of the box that is worst for `best`."""
    from_best = from_member = 0.0
    for j in range(len(member)):
        low, high = box[0, j], box[1, j]
        if norm == L_MAX:  # No single corner is worst, so compare a maximum with a minimum.
            from_best = max(from_best, best[j] - low, high - best[j])
            from_member = max(from_member, low - member[j], member[j] - high)
        else:
            worst = low if best[j] > member[j] else high
            from_best = add_difference(norm, from_best, best[j] - worst)
            from_member = add_difference(norm, from_member, member[j] - worst)
    return from_best * _ROUNDING < from_member


def _fair_split_tree(space: Space, core: Floats) -> FairSplitTree:
    count, d = space.points.shape
    start, stop, left = np.full((3, 2 * count - 1), [[0], [count], [-1]], np.int32)
    radius, max_mrd = np.empty((2, len(left)))
    order = np.arange(count, dtype=np.int32)
    tree = FairSplitTree(order, start, stop, left, np.empty((len(left), d)), radius, max_mrd)
    _split_nodes(space, core, tree, np.empty((2, d)))
    return tree


@kernel
def _split_nodes(space: Space, core: Floats, tree: FairSplitTree, box: Floats) -> None:
    nodes, norm = 1, space.norm
    for node in range(len(tree.left)):
        members = tree.order[tree.start[node] : tree.stop[node]]
        _bounding_box(space.points, members, box)
        longest, to_corner, largest_core = 0, 0.0, 0.0
        for j in range(box.shape[1]):
            centre = tree.centre[node, j] = 0.5 * (box[0, j] + box[1, j])
            to_corner = add_difference(norm, to_corner, max(centre - box[0, j], box[1, j] - centre))
            if box[1, j] - box[0, j] > box[1, longest] - box[0, longest]:
                longest = j
        below = 0
        for i in range(len(members)):
            largest_core = max(largest_core, core[members[i]])
            value = space.points[members[i], longest]
            # The middle of two adjacent floats may round to the higher one.
            if value <= tree.centre[node, longest] and value < box[1, longest]:
                members[below], members[i] = members[i], members[below]
                below += 1
        tree.radius[node] = _length(norm, to_corner)
        core_length = _length(norm, to_rdist(space, largest_core))
        tree.max_mrd[node] = max(2 * tree.radius[node], core_length)
        if len(members) > 1:
            tree.left[node] = nodes
            tree.start[nodes], tree.stop[nodes + 1] = tree.start[node], tree.stop[node]
            tree.stop[nodes] = tree.start[nodes + 1] = tree.start[node] + below
            nodes += 2


@inline
def _length(norm: int, rdist: float) -> float:
    """The norm of a difference, from its reduced distance."""
    return math.sqrt(rdist) if norm == L2 else rdist


@subroutine
def _bounding_box(points: Floats, members: Indices, box: Floats) -> None:
    """Fill the two rows of `box` with the members' lowest and highest coordinates."""
    for j in range(points.shape[1]):
        box[0, j], box[1, j] = np.inf, -np.inf
    for member in members:
        point = points[member]
        for j in range(len(point)):
            box[0, j], box[1, j] = min(box[0, j], point[j]), max(box[1, j], point[j])
