"""Labels for new points, at any setting that a graph holds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import xxhash

from rnggraph._runtime.arrays import Counts, Flags, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import WIDTH, first_lane, load
from rnggraph._runtime.workers import Workers
from rnggraph.api.conventions import as_measured, flat_clustering
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.select import SelectionRule
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    Stack,
    add_margin,
    block_batches,
    leaf_rdists,
    load_block,
    min_rdists_to_children,
    new_block,
    new_stack,
    push_children,
    push_root,
    vector_table,
)
from rnggraph.neighbors.distances import Space, distance, to_rdist
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, build_kdtree
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.space import embed, scaled_space

# MERGED prediction.anchors:
# The rule that places a new point, and what it needs to know of a selection.
#
# A new point's core distance is the distance to its mpts-th nearest training point. As eps grows,
# it
# enters the condensed tree through a training point once the two are linked and that point is in
# the
# tree itself: at the larger of their mutual reachability and the training point's `point_eps`. Its
# *anchor* is the one through which it enters first, or among equals the nearest. It takes the
# anchor's label if it enters below the birth of that cluster, and is noise otherwise.
#
# So a training point is its own anchor: no other could bring it in before its own `point_eps`.


class Anchors(NamedTuple):
    """What each of L locations offers a new point.

    Attributes:
        label: (L,) its label, or -1.
        entry: (L,) the eps at which it enters the tree, which is at least its core distance.
        reach: (L,) the eps below which its label holds; 0 for noise.
    """

    label: Indices
    entry: Floats
    reach: Floats


def selected_anchors(graph: Graph, mpts: int, rule: SelectionRule) -> Anchors:
    """Apply a rule to one of the graph's hierarchies."""
    clustering, rows = flat_clustering(graph, mpts, rule), graph._contents.locations.first_row
    label = clustering.labels[rows]
    return Anchors(label, clustering.point_eps[rows], np.append(clustering.reach, 0.0)[label])


def core_of_new(distance: Floats, multiplicity: Counts, mpts: int) -> Floats:
    """(q,) core distances, from (q, k) nearest locations by rising distance."""
    position = np.count_nonzero(np.cumsum(multiplicity, axis=1) < mpts, axis=1)
    core: Floats = distance[np.arange(len(distance)), position]
    return core


# MERGED prediction.by_matrix:
# Placing new points that are given by their distances to every training point.


_ENTRIES_AT_ONCE = 2**18
_ROUNDING = 1e-12  # How far below 0 an entry may be, as a share of the largest in its row.


class MatrixIndex:
    """The locations of a graph that was built from a precomputed matrix.

    A build evens out rounding between the two halves of a matrix, which can turn a tie. So the rows
    as they were given are known by their digests, and each stands for its training point.
    """

    def __init__(self, locations: Locations, digests: dict[bytes, int]) -> None:
        self._locations = locations
        self._location_of = digests

    def placer(self, anchors: Anchors, mpts: int) -> Callable[[Floats, Workers], Indices]:
        """A function from (q, n) distances to (q,) labels."""
        return partial(self._place, anchors, mpts)

    def _place(self, anchors: Anchors, mpts: int, X: Floats, workers: Workers) -> Indices:
        size = max(1, _ENTRIES_AT_ONCE // X.shape[1])
        return np.concatenate(
            workers.over_blocks(None, partial(self._block, anchors, mpts, X), len(X), size)
        )

    def _block(self, anchors: Anchors, mpts: int, X: Floats, start: int, stop: int) -> Indices:
        digests = (xxhash.xxh3_128_digest(row.data) for row in X[start:stop])
        known = np.array([self._location_of.get(digest, -1) for digest in digests])
        labels: Indices = np.where(known >= 0, anchors.label[known], NOISE).astype(np.int32)
        distance = X[start:stop, self._locations.first_row]
        rows = np.flatnonzero((known < 0) & np.isfinite(distance).any(axis=1))
        distance = distance[rows]

        def refuse(wrong: Flags, fault: str) -> None:
            if wrong.any():
                row, location = np.argwhere(wrong)[0]
                raise InputError(
                    f"entry [{start + rows[row]}, {self._locations.first_row[location]}] of the "
                    f"matrix is {distance[row, location]:.10g}, but a distance {fault}"
                )

        refuse(~np.isfinite(distance), "must be finite; a missing row has none that is")
        refuse(distance < -_ROUNDING * distance.max(axis=1, keepdims=True), "cannot be negative")
        labels[rows] = self._labels(anchors, mpts, np.maximum(distance, 0.0))
        return labels

    def _labels(self, anchors: Anchors, mpts: int, distance: Floats) -> Indices:
        k = min(mpts, distance.shape[1])
        near = np.argpartition(distance, k - 1, axis=1)[:, :k]
        near = np.take_along_axis(near, np.take_along_axis(distance, near, 1).argsort(axis=1), 1)
        lengths = np.take_along_axis(distance, near, 1)
        core = core_of_new(lengths, self._locations.multiplicity[near], mpts)
        eps = np.maximum(np.maximum(distance, anchors.entry), core[:, None])
        label = np.where(eps < anchors.reach, anchors.label, NOISE)
        best = np.ones(distance.shape, bool)
        for key in (eps, distance, label):
            best &= key == np.where(best, key, np.inf).min(axis=1, keepdims=True)
        chosen: Indices = label[np.arange(len(label)), best.argmax(axis=1)]
        return chosen


# MERGED prediction.walk:
# The locations through which new points enter the condensed tree first.
#
# Sixteen new points walk the tree together. Their float32 measures only rule locations out;
# whatever
# is kept is decided by the float64 distance that the graph was built with.


_WORST = LEAF_SIZE + 3  # The table's last row: the measure of the worst that each lane has kept.


class NewPoints(NamedTuple):
    """q points in the units of the tree's space.

    Attributes:
        space: Their vectors, near ones at near indices.
        core: (q,) their core distances.
    """

    space: Space
    core: Floats


class Found(NamedTuple):
    """Each new point's first k anchors, as (q, k) arrays sorted by these fields in turn.

    Attributes:
        eps: Where it enters through that anchor.
        distance: The plain distance.
        label: The anchor's label, or -1 beyond its reach.
    """

    eps: Floats
    distance: Floats
    label: Indices


def first_anchors(
    space: Space,
    tree: KDTree,
    anchors: Anchors,
    new: NewPoints,
    batches: list[Indices],
    k: int,
    workers: Workers,
) -> Found:
    """Search for the first k of each new point. `batches` are the new points' packets."""
    shape = len(new.core), k
    found = Found(np.full(shape, np.inf), np.full(shape, np.inf), np.full(shape, -1, np.int32))

    def search(ranges: Indices) -> None:
        pair = space._replace(points=np.empty((2, space.points.shape[1])))
        memory = new_block(space), new_stack(tree), vector_table(_WORST + 1), pair
        _search(space, tree, anchors, new, ranges, found, memory)

    list(workers.map(None, search, batches))
    return found


@kernel
def _search(
    space: Space,
    tree: KDTree,
    anchors: Anchors,
    new: NewPoints,
    ranges: Indices,
    found: Found,
    memory: tuple[QueryBlock, Stack, Floats32, Space],
) -> None:
    """An anchor's eps is at least its distance, so a bound on the one bounds the other."""
    queries, stack, table, pair = memory
    for batch in range(len(ranges)):
        first, last = ranges[batch, 0], ranges[batch, 1]
        load_block(new.space, queries, first, last)
        for lane in range(WIDTH):
            table[_WORST, lane] = MAX_RDIST if first + lane < last else -np.inf
        top = push_root(stack)
        while top:
            top -= 1
            node = stack.node[top]
            bound = add_margin(queries, load(table, _WORST))
            if not load(stack.min_rdist, top) <= bound:
                continue
            if tree.left[node] >= 0:
                gaps = min_rdists_to_children(space, tree, queries, tree.left[node])
                top = push_children(stack, top, tree.left[node], gaps, bound)
                continue
            start, stop = tree.start[node], tree.stop[node]
            leaf_rdists(space, queries, start, stop, table, 0)
            for location in range(start, stop):
                bound = add_margin(queries, load(table, _WORST))
                lanes = load(table, location - start) <= bound
                while lanes:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    length = _distance(new.space, first + lane, space, location, pair)
                    worst = _offer(found, first + lane, new.core, anchors, location, length)
                    if worst < np.inf:
                        table[_WORST, lane] = to_rdist(space, worst)


@inline
def _distance(new: Space, point: int, space: Space, location: int, pair: Space) -> float:
    """`distance` takes both ends from one space, so they are copied into a space of two."""
    for j in range(pair.points.shape[1]):
        pair.points[0, j], pair.points[1, j] = new.points[point, j], space.points[location, j]
    return distance(pair, 0, 1)


@subroutine
def _offer(
    found: Found, point: int, core: Floats, anchors: Anchors, location: int, length: float
) -> float:
    """Sort a location into a point's list if it belongs there; return the list's last eps."""
    levels, lengths, labels = found.eps[point], found.distance[point], found.label[point]
    eps = max(core[point], anchors.entry[location], length)
    label = anchors.label[location] if eps < anchors.reach[location] else NOISE
    slot = len(labels)
    while slot and (eps, length, label) < (levels[slot - 1], lengths[slot - 1], labels[slot - 1]):
        slot -= 1
        if slot + 1 < len(labels):
            levels[slot + 1], lengths[slot + 1] = levels[slot], lengths[slot]
            labels[slot + 1] = labels[slot]
        levels[slot], lengths[slot], labels[slot] = eps, length, label
    return float(levels[-1])


# MERGED prediction.by_tree:
# Placing new points that have coordinates, by two walks of a tree of the training points.


_NORMS = {"manhattan": 1.0, "chebyshev": np.inf}
_NEIGHBOURS_AT_ONCE = 2**22


class TreeIndex:
    """The locations of a graph that was built from coordinates."""

    def __init__(self, contents: Contents, workers: Workers) -> None:
        assert contents.coordinates is not None
        self._metric, self._columns = contents.metric, contents.columns
        self._scaling = contents.scaling
        vectors = self._embed(contents.coordinates[contents.locations.first_row])[0]
        # A space holds 0 for a constant column, so a new point's value counts from the constant.
        self._origin = np.where((vectors == vectors[0]).all(axis=0), vectors[0], 0.0)
        space = scaled_space(vectors, self._metric, self._columns)
        self._tree, self._order, points = build_kdtree(space.points, workers)
        self._space = space._replace(points=points)
        self._multiplicity = contents.locations.multiplicity[self._order]
        # As anchors, these make a plain search for neighbours, labelled with their own numbers.
        own = np.arange(len(points), dtype=np.int32)
        self._locations = Anchors(own, np.zeros(len(own)), np.full(len(own), np.inf))

    def placer(self, anchors: Anchors, mpts: int) -> Callable[[Floats, Workers], Indices]:
        """A function from (q, d) coordinates to their (q,) labels."""
        return partial(self._place, Anchors._make(field[self._order] for field in anchors), mpts)

    def _place(self, anchors: Anchors, mpts: int, X: Floats, workers: Workers) -> Indices:
        vectors, usable = self._embed(X)
        with np.errstate(over="ignore", invalid="ignore"):
            points = (vectors - self._origin) / self._space.unit
            rows = np.flatnonzero(usable & self._near(points))
        labels = np.full(len(X), NOISE, np.int32)
        size = max(1024, _NEIGHBOURS_AT_ONCE // mpts)
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            labels[block] = self._labels(anchors, mpts, points[block], workers)
        return labels

    def _near(self, points: Floats) -> Flags:
        """The others are beyond every reach, and their measures might overflow."""
        (low, high), norm = self._tree.corners[:2], _NORMS.get(self._metric, 2.0)
        gaps = np.linalg.norm(points - np.clip(points, low, high), norm, axis=1)
        near: Flags = gaps <= 2 * np.linalg.norm(high - low, norm)
        return near

    def _labels(self, anchors: Anchors, mpts: int, points: Floats, workers: Workers) -> Indices:
        own_tree, order, points = build_kdtree(
            points, workers
        )  # Only to pack near points together.
        new = NewPoints(self._space._replace(points=points), np.zeros(len(points)))
        batches = block_batches(new.space, own_tree)
        search = partial(first_anchors, self._space, self._tree)
        nearest = search(self._locations, new, batches, min(mpts, len(self._order)), workers)
        core = core_of_new(nearest.distance, self._multiplicity[nearest.label], mpts)
        labels = np.empty(len(points), np.int32)
        labels[order] = search(anchors, new._replace(core=core), batches, 1, workers).label[:, 0]
        return labels

    def _embed(self, coordinates: Floats) -> tuple[Floats, Flags]:
        return embed(
            as_measured(coordinates, self._scaling), self._metric, self._columns, warn=False
        )


class Predictor:
    """Places new points among those of `graph`, which was built from `X`.

    It keeps its tree and its last selection, so that the next point costs only a search. Threads
    may share it: at worst two of them prepare the same thing.
    """

    def __init__(self, graph: Graph, digests: dict[bytes, int]) -> None:
        self._graph = graph
        self._matrix = None
        if graph.metric == "precomputed":
            self._matrix = MatrixIndex(graph._contents.locations, digests)
        self._tree: TreeIndex | None = None
        self._last: tuple[object, Callable[[Floats, Workers], Indices]] | None = None

    def labels(self, X: Floats, mpts: int, rule: SelectionRule, workers: Workers) -> Indices:
        """(q,) labels for rows in the units of the graph."""
        last = self._last
        if last is None or last[0] != (mpts, rule):
            anchors = selected_anchors(self._graph, mpts, rule)
            self._last = last = (mpts, rule), self._index(workers).placer(anchors, mpts)
        return last[1](X, workers)

    def _index(self, workers: Workers) -> MatrixIndex | TreeIndex:
        if self._matrix is not None:
            return self._matrix
        if self._tree is None:
            self._tree = TreeIndex(self._graph._contents, workers)
        return self._tree


def row_digests(graph: Graph, X: Floats) -> dict[bytes, int]:
    """The location of each training row of a precomputed matrix, by the row's digest."""
    if graph.metric != "precomputed":
        return {}
    of_row = graph._contents.locations.of_row
    rows = np.flatnonzero(of_row >= 0)
    return {xxhash.xxh3_128_digest(X[row].data): int(of_row[row]) for row in rows}
