"""Labels for new points, which leave the clusters of the training points unchanged.

Each new point is labelled on its own:

1. Its core distance is the distance to its mpts-th nearest training point.
2. As eps grows, it *joins* the condensed tree through a training point once the two are connected
   and the training point is itself in a cluster. That happens at the larger of their mutual
   reachability and the training point's `point_eps`. The training point that gives the smallest
   such eps is chosen, and among equals the nearest.
3. The new point takes that training point's label if it joins below the eps at which the labelled
   cluster is born. Otherwise it is noise.

So a training point gets its own label back, as it cannot join below its own `point_eps`.

Under a metric that has a k-d tree, steps 1 and 2 are each a search of it. Otherwise they are array
operations on blocks of distances, which are computed or are given as a matrix.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import xxhash

from rnggraph._runtime.arrays import Counts, Flags, Floats, Floats32, Indices
from rnggraph._runtime.jit import kernel, subroutine
from rnggraph._runtime.simd import WIDTH, first_lane, load, vector_table
from rnggraph._runtime.sparse import Matrix, SparseRows, as_dense, take_rows
from rnggraph._runtime.workers import Workers
from rnggraph.api.conventions import flat_clustering, scaled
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
)
from rnggraph.neighbors.distances import Space, distance_between, to_rdist
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, build_kdtree
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metrics import L_MAX, METRICS
from rnggraph.neighbors.pairwise import distance_blocks
from rnggraph.neighbors.space import embed, scaled_space
from rnggraph.neighbors.sparse import SparseDistances, row_digest

_NEIGHBOURS_AT_ONCE = 2**22  # Bounds the memory of the new points' neighbour lists.
_ROUNDING = 1e-12  # How far below 0 a given distance may be, relative to the largest in its row.
_BOUND_ROW = LEAF_SIZE + 3  # The first row of a table that `leaf_rdists` does not overwrite.


class Training(NamedTuple):
    """Where each of the training points is in one flat clustering.

    Attributes:
        label: Its label, or -1.
        point_eps: The eps at which it joins the condensed tree; at least its core distance.
        birth_eps: The eps at which its labelled cluster is born; 0 for noise.
    """

    label: Indices
    point_eps: Floats
    birth_eps: Floats

    @classmethod
    def of(cls, labels: Indices, point_eps: Floats, births: Floats) -> "Training":
        """From the (K,) eps at which each cluster is born."""
        return cls(labels, point_eps, np.append(births, 0.0)[labels])

    def at(self, rows: Indices) -> "Training":
        """The same for some of the points."""
        return Training(self.label[rows], self.point_eps[rows], self.birth_eps[rows])


class Placed(NamedTuple):
    """Where q new points join the condensed tree.

    Attributes:
        label: (q,) each point's label, or -1.
        eps: (q,) the eps at which it joins; infinite for a missing row.
    """

    label: Indices
    eps: Floats

    @classmethod
    def nowhere(cls, count: int) -> "Placed":
        """Noise that never joins."""
        return cls(np.full(count, NOISE, np.int32), np.full(count, np.inf))


class Predictor:
    """Places new points for one graph. `digests` is from `row_digests`.

    It keeps its search and the last clustering that it used, so that another call with the same
    settings costs only the search. Threads may share it: at worst, two compute the same thing.
    New rows are in the same units as the graph's input.
    """

    def __init__(self, contents: Contents, digests: dict[bytes, int]) -> None:
        self._contents, self._digests = contents, digests
        self._search: _MatrixSearch | _BlockSearch | _TreeSearch | None = None
        self._last: tuple[tuple[int, SelectionRule], Training] | None = None

    def labels(self, X: Matrix, mpts: int, rule: SelectionRule, workers: Workers) -> Indices:
        """(q,) labels in the estimator's clustering."""
        search, last = self._searcher(workers), self._last
        if last is None or last[0] != (mpts, rule):
            flat = flat_clustering(self._contents, mpts, rule)
            training = Training.of(flat.labels, flat.point_eps, flat.birth_eps)
            self._last = last = (mpts, rule), training.at(search.rows)
        return search.place(last[1], mpts, X, workers).label

    def place(
        self, X: Matrix, training: Training, mpts: int, workers: Workers, *, far: bool = False
    ) -> Placed:
        """Place new rows in any clustering of the n training rows.

        The k-d tree leaves the eps of noise far outside the data infinite. `far` computes it too.
        """
        search = self._searcher(workers)
        placed = search.place(training.at(search.rows), mpts, X, workers)
        rows = np.flatnonzero(np.isinf(placed.eps))
        if far and len(rows) and isinstance(search, _TreeSearch):
            search = _BlockSearch(self._contents)
            found = search.place(training.at(search.rows), mpts, take_rows(X, rows), workers)
            placed.label[rows], placed.eps[rows] = found
        return placed

    def _searcher(self, workers: Workers) -> "_MatrixSearch | _BlockSearch | _TreeSearch":
        if self._search is None:
            contents = self._contents
            if METRICS[contents.metric].precomputed:
                self._search = _MatrixSearch(contents.locations, self._digests)
            elif METRICS[contents.metric].pairwise or contents.sparse is not None:
                self._search = _BlockSearch(contents)
            else:
                self._search = _TreeSearch(contents, workers)
        return self._search


def _core_distances(distance: Floats, multiplicity: Counts, mpts: int) -> Floats:
    """(q,) core distances, from the (q, k) nearest locations in order of rising distance."""
    position = np.count_nonzero(np.cumsum(multiplicity, axis=1) < mpts, axis=1)
    core: Floats = distance[np.arange(len(distance)), position]
    return core


def row_digests(contents: Contents, X: Matrix) -> dict[bytes, int]:
    """The location of each row of a precomputed matrix, by a hash of the row; else empty.

    `build` makes the matrix exactly symmetric, so the distances in the graph may differ by rounding
    from those that were given, and that can break a tie the other way. Recognising the given rows
    ensures that they get their own labels back.
    """
    of_row = contents.locations.of_row
    rows = np.flatnonzero(of_row >= 0) if METRICS[contents.metric].precomputed else ()
    return {digest: int(of_row[row]) for row in rows if (digest := _digest(X, int(row)))}


def _digest(X: Matrix, row: int) -> bytes:
    """It is empty for a sparse row with no entry, which could be any point's."""
    if isinstance(X, SparseRows):
        return row_digest(X, row) if X.starts[row] < X.starts[row + 1] else b""
    return xxhash.xxh3_128_digest(X[row].data)


def _in_blocks(
    task: Callable[[int, int], Placed], rows: int, columns: int, workers: Workers
) -> Placed:
    """Join the results of `task(start, stop)`, each of which holds `columns` distances a row."""
    parts = workers.over_blocks(None, task, rows, distance_blocks(rows, columns)[0][1])
    return Placed(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _place_by_distances(
    training: Training, multiplicity: Counts, mpts: int, distance: Floats
) -> Placed:
    """Place points by their (q, L) distances to the training locations."""
    k = min(mpts, distance.shape[1])
    near = np.argpartition(distance, k - 1, axis=1)[:, :k]
    near = np.take_along_axis(near, np.take_along_axis(distance, near, 1).argsort(axis=1), 1)
    core = _core_distances(np.take_along_axis(distance, near, 1), multiplicity[near], mpts)
    eps = np.maximum(np.maximum(distance, training.point_eps), core[:, None])
    least = eps.min(axis=1)
    point, location = np.nonzero(eps == least[:, None])
    label = np.where(least[point] < training.birth_eps[location], training.label[location], NOISE)
    order = np.lexsort((label, distance[point, location], point))  # The rest breaks the ties.
    return Placed(label[order[np.searchsorted(point, np.arange(len(least)))]], least)


class _BlockSearch:
    """Places new rows by their distances to every training location, under any metric.

    Attributes:
        rows: (L,) a training row of each location, in the order in which `place` needs them.
    """

    def __init__(self, contents: Contents) -> None:
        self.rows = contents.locations.first_row
        self._multiplicity = contents.locations.multiplicity
        self._distances = contents.distances("prediction")

    def place(self, training: Training, mpts: int, X: Matrix, workers: Workers) -> Placed:
        task = partial(self._place_block, training, mpts, X)
        return _in_blocks(task, X.shape[0], len(self.rows), workers)

    def _place_block(
        self, training: Training, mpts: int, X: Matrix, start: int, stop: int
    ) -> Placed:
        block = take_rows(X, slice(start, stop))
        if isinstance(self._distances, SparseDistances):
            distance = self._distances.from_new_if_near(block, self.rows, mpts, training.point_eps)
        else:
            distance = self._distances.from_new(as_dense(block), self.rows)
        return _place_by_distances(training, self._multiplicity, mpts, distance)


class _MatrixSearch:
    """Places new points that are given as (q, n) distances to the training points.

    Attributes:
        rows: (L,) a training row of each location, in the order in which `place` needs them.
    """

    def __init__(self, locations: Locations, digests: dict[bytes, int]) -> None:
        self.rows = locations.first_row
        self._multiplicity = locations.multiplicity
        self._location_of = digests

    def place(self, training: Training, mpts: int, X: Matrix, workers: Workers) -> Placed:
        task = partial(self._place_block, training, mpts, X)
        return _in_blocks(task, X.shape[0], X.shape[1], workers)

    def _place_block(
        self, training: Training, mpts: int, X: Matrix, start: int, stop: int
    ) -> Placed:
        digests = (_digest(X, row) for row in range(start, stop))
        known = np.array([self._location_of.get(digest, -1) for digest in digests])
        placed, old = Placed.nowhere(len(known)), known >= 0
        placed.label[old], placed.eps[old] = training.at(known[old])[:2]
        distance = as_dense(take_rows(X, slice(start, stop)), np.inf)[:, self.rows]
        new = np.flatnonzero(~old & np.isfinite(distance).any(axis=1))
        distance = distance[new]

        def refuse(wrong: Flags, requirement: str) -> None:
            if wrong.any():
                row, location = np.argwhere(wrong)[0]
                raise InputError(
                    f"entry [{start + new[row]}, {self.rows[location]}] of the matrix is "
                    f"{distance[row, location]:.10g}, but a distance {requirement}"
                )

        refuse(np.isnan(distance), "must be a number, unless its whole row is missing")
        largest = distance.max(axis=1, keepdims=True, where=distance < np.inf, initial=0)
        refuse(distance < -_ROUNDING * largest, "cannot be negative")
        placed.label[new], placed.eps[new] = _place_by_distances(
            training, self._multiplicity, mpts, np.maximum(distance, 0.0)
        )
        return placed


class _NewPoints(NamedTuple):
    """q new points.

    Attributes:
        space: Their vectors, scaled like the training points', in the order of a k-d tree.
        core: (q,) their core distances.
    """

    space: Space
    core: Floats


class _Joins(NamedTuple):
    """For each new point, the k training locations through which it joins the tree first.

    Each field is a (q, k) array. A row is sorted by the first field, then the second and third.

    Attributes:
        eps: The eps at which the point joins through that location.
        distance: The distance to that location.
        label: The label that the point would get from it.
    """

    eps: Floats
    distance: Floats
    label: Indices


class _TreeSearch:
    """Places new points that are given as (q, d) coordinates.

    Attributes:
        rows: (L,) a training row of each location, in the order of the k-d tree.
    """

    def __init__(self, contents: Contents, workers: Workers) -> None:
        assert contents.coordinates is not None
        self._contents = contents
        vectors = self._embed(contents.coordinates[contents.locations.first_row])[0]
        # `scaled_space` sets a constant column to 0, so new points must be shifted to match.
        self._origin = np.where((vectors == vectors[0]).all(axis=0), vectors[0], 0.0)
        space = scaled_space(vectors, contents.metric, contents.columns)
        self._tree, order, points = build_kdtree(space.points, workers)
        self._space = space._replace(points=points)
        self.rows = contents.locations.first_row[order]
        self._multiplicity = contents.locations.multiplicity[order]
        # With this and core distances of 0, `_first_joins` is a k-NN search that gives indices.
        own = np.arange(len(points), dtype=np.int32)
        self._own_labels = Training(own, np.zeros(len(own)), np.full(len(own), np.inf))

    def place(self, training: Training, mpts: int, X: Matrix, workers: Workers) -> Placed:
        vectors, usable = self._embed(as_dense(X))
        with np.errstate(over="ignore", invalid="ignore"):
            points = (vectors - self._origin) / self._space.unit
            rows = np.flatnonzero(usable & self._is_near(points))
        placed = Placed.nowhere(X.shape[0])
        size = max(1024, _NEIGHBOURS_AT_ONCE // mpts)
        for start in range(0, len(rows), size):
            some = rows[start : start + size]
            found = self._place_near(training, mpts, points[some], workers)
            placed.label[some], placed.eps[some] = found
        return placed

    def _embed(self, coordinates: Floats) -> tuple[Floats, Flags]:
        graph = self._contents
        return embed(scaled(coordinates, graph.scaling), graph.metric, graph.columns, warn=False)

    def _is_near(self, points: Floats) -> Flags:
        """Which points are within two diameters of the box around the training points.

        The others are certainly noise, and their reduced distances could overflow float32.
        """
        low, high = self._tree.corners[:2]
        norm = np.inf if self._space.norm == L_MAX else float(self._space.norm)
        to_box = np.linalg.norm(points - np.clip(points, low, high), norm, axis=1)
        near: Flags = to_box <= 2 * np.linalg.norm(high - low, norm)
        return near

    def _place_near(
        self, training: Training, mpts: int, points: Floats, workers: Workers
    ) -> Placed:
        # This second tree only sorts the new points, so that those of a query block are close.
        own_tree, order, points = build_kdtree(points, workers)
        space = self._space._replace(points=points)
        batches = block_batches(space, own_tree)

        def search(labelled: Training, core: Floats, k: int) -> _Joins:
            new = _NewPoints(space, core)
            task = partial(_first_joins, self._space, self._tree, labelled, new, k)
            parts = zip(*workers.map(None, task, batches), strict=True)
            return _Joins(*(np.concatenate(field) for field in parts))

        nearest = search(self._own_labels, np.zeros(len(points)), min(mpts, len(self.rows)))
        core = _core_distances(nearest.distance, self._multiplicity[nearest.label], mpts)
        first, placed = search(training, core, 1), Placed.nowhere(len(points))
        placed.label[order], placed.eps[order] = first.label[:, 0], first.eps[:, 0]
        return placed


def _first_joins(
    space: Space, tree: KDTree, training: Training, new: _NewPoints, k: int, blocks: Indices
) -> _Joins:
    """The first k joins of the new points in some consecutive query blocks, (start, stop, _)."""
    shape = blocks[-1, 1] - blocks[0, 0], k
    joins = _Joins(np.full(shape, np.inf), np.full(shape, np.inf), np.full(shape, -1, np.int32))
    memory = new_block(space), new_stack(tree), vector_table(_BOUND_ROW + 1)
    _traverse(space, tree, training, new, blocks, joins, memory)
    return joins


@kernel
def _traverse(
    space: Space,
    tree: KDTree,
    training: Training,
    new: _NewPoints,
    blocks: Indices,
    joins: _Joins,
    memory: tuple[QueryBlock, Stack, Floats32],
) -> None:
    """Fill `joins` by one traversal of the k-d tree for each query block.

    A point joins through a location at an eps that is at least their distance. So a location or a
    node can be skipped if it is farther away than the last eps in the point's list, which
    `table[_BOUND_ROW]` holds as a reduced distance. float32 serves only to skip: what is kept is
    decided by the float64 distance, as in the build.
    """
    queries, stack, table = memory
    for block in range(len(blocks)):
        first, last = blocks[block, 0], blocks[block, 1]
        load_block(new.space, queries, first, last)
        for lane in range(WIDTH):
            table[_BOUND_ROW, lane] = MAX_RDIST if first + lane < last else -np.inf
        top = push_root(stack)
        while top:
            top -= 1
            node = stack.node[top]
            bound = add_margin(queries, load(table, _BOUND_ROW))
            if not load(stack.min_rdist, top) <= bound:
                continue
            if tree.left[node] >= 0:
                min_rdists = min_rdists_to_children(space, tree, queries, tree.left[node])
                top = push_children(stack, top, tree.left[node], min_rdists, bound)
                continue
            start, stop = tree.start[node], tree.stop[node]
            leaf_rdists(space, queries, start, stop, table, 0)
            for location in range(start, stop):
                bound = add_margin(queries, load(table, _BOUND_ROW))
                lanes = load(table, location - start) <= bound  # One bit for each query.
                while lanes:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    point = first + lane
                    length = distance_between(
                        space, new.space.points[point], space.points[location]
                    )
                    eps = max(new.core[point], training.point_eps[location], length)
                    in_cluster = eps < training.birth_eps[location]
                    label = training.label[location] if in_cluster else NOISE
                    last_eps = _insert(joins, point - blocks[0, 0], eps, length, label)
                    if last_eps < np.inf:
                        table[_BOUND_ROW, lane] = to_rdist(space, last_eps)


@subroutine
def _insert(joins: _Joins, row: int, eps: float, length: float, label: int) -> float:
    """Insert a join into a sorted row, if it comes before the last; return the row's last eps."""
    epsilons, lengths, labels = joins.eps[row], joins.distance[row], joins.label[row]
    slot = len(labels)
    while slot and (eps, length, label) < (epsilons[slot - 1], lengths[slot - 1], labels[slot - 1]):
        slot -= 1
        if slot + 1 < len(labels):
            epsilons[slot + 1], lengths[slot + 1] = epsilons[slot], lengths[slot]
            labels[slot + 1] = labels[slot]
        epsilons[slot], lengths[slot], labels[slot] = eps, length, label
    return float(epsilons[-1])
