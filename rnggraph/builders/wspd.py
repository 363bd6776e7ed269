"""RNG** and RNG*, the two supergraphs of the RNG in the paper's Algorithm 1.

Two sets are *well separated* when their balls are farther apart than any mutual reachability within
either. If a has a nearer point than b in b's set, that point then lies in the lune of (a, b). So
the closest pairs of a decomposition into such sets hold the RNG: they are RNG**. RNG* lacks those
that one of the kmax nearest to either end blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Edges, Floats, Indices
from rnggraph.builders.closest_pairs import Sides, measure_sides, new_sides
from rnggraph.builders.finds import as_edges, with_room
from rnggraph.jit import inline, kernel
from rnggraph.space.fair_split import FairSplitTree, add_difference, fair_split_tree, length_of
from rnggraph.space.lunes import neighbour_in_lune
from rnggraph.space.metrics import Space, distance
from rnggraph.space.neighbours import Neighbours, in_list
from rnggraph.threads import Workers, per_thread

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
        if tree.left[first] >= 0 and not _well_separated(job.space.metric, tree, first, second):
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
def _well_separated(metric: int, tree: FairSplitTree, first: int, second: int) -> bool:
    """The paper's test at s = 1, tipped against separation by more than rounding can."""
    measure = 0.0
    for j in range(tree.centre.shape[1]):
        measure = add_difference(metric, measure, tree.centre[first, j] - tree.centre[second, j])
    needed = tree.radius[first] + tree.radius[second] + max(tree.reach[first], tree.reach[second])
    return bool(length_of(metric, measure) >= needed * (1 + 1e-9))


@inline
def _kept(job: _Job, a: int, b: int, length: float) -> bool:
    """Whether a closest pair is missing from the lists, and passes the filter."""
    neighbours, core = job.neighbours, job.core
    if length > max(core[a], core[b]):
        return not neighbour_in_lune(job.space, neighbours, core, job.filters, a, b, length)
    return not (in_list(neighbours, core, a, b, length) or in_list(neighbours, core, b, a, length))
