"""Checks that the arrays of a stored graph, from a folder or from Neo4j, are safe for kernels.

Kernels do not check their indices. Arrays that pass these checks cannot make a kernel index out of
bounds or loop for ever. Only a checksum can show that their values are also the ones that were
saved. Each check raises `DamageError` unless the statement in its docstring holds.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph._runtime.sparse import SparseRows, from_entries
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.io.saved.damage import DamageError
from rnggraph.neighbors.locations import Locations, weighted


def check_ids(ids: NDArray[Any], rows: int) -> None:
    """There is one id for each row, and no two are equal."""
    _require(ids.shape == (rows,), f"there are {len(ids)} ids for {rows} rows")
    are_text = ids.dtype == object
    distinct = len(set(ids)) == rows if are_text else _increases(ids) or _increases(np.sort(ids))
    _require(distinct, "an id is repeated")


def check_locations(locations: Locations, kmax: int, weights: Counts | None = None) -> None:
    """Rows, their weights and locations agree with each other, and hold at least kmax points."""
    of_row, first_row, multiplicity = locations
    rows, count = len(of_row), len(first_row)
    _check_array("the rows' locations", of_row, np.int32, (rows,))
    _check_array("the first rows", first_row, np.int32, (count,))
    _check_array("the multiplicities", multiplicity, np.int64, (count,))
    _require(_within(of_row, -1, count), "a row's location is out of range")
    _require(_within(first_row, 0, rows), "a location's first row is out of range")
    found_first, found_rows = np.full(count, -1, np.int32), np.zeros(count, np.int64)
    _count_rows(of_row, found_first, found_rows)
    _require(np.array_equal(first_row, found_first), "a location's first row is not its first")
    if weights is not None:
        _check_array("the sample weights", weights, np.int64, (rows,))
        _require(np.all(weights >= (of_row >= 0)), "a sample weight is too small for its row")
        _require(weights.sum(dtype=np.float64) < 2**53, "the sample weights are too large")
    points = found_rows if weights is None else weighted(locations, weights).multiplicity
    _require(np.array_equal(multiplicity, points), "a multiplicity is not that of its rows")
    _require(1 <= kmax <= multiplicity.sum(), f"kmax {kmax} is not within the number of points")


def check_coordinates(coordinates: Floats, locations: Locations) -> None:
    """Only missing rows have a coordinate that is not finite."""
    _require(len(coordinates) == len(locations.of_row), "there is not one point for each row")
    finite = np.isfinite(coordinates)
    _require(finite.all() or finite[locations.of_row >= 0].all(), "a coordinate is not finite")


def checked_sparse(
    rows: Indices, columns: Indices, values: Floats, width: int, locations: Locations
) -> SparseRows:
    """The entries are in order and within the matrix, and finite except in missing rows."""
    shape = len(locations.of_row), width
    _require(_within(rows, 0, shape[0]) and _within(columns, 0, width), "an entry is out of range")
    _require(_increases(rows.astype(np.int64) << 32 | columns), "the entries are not in order")
    _require(np.isfinite(values[locations.of_row[rows] >= 0]).all(), "a coordinate is not finite")
    return from_entries(rows, columns, values, shape)


def check_tree(tree: SpanningTree, count: int) -> None:
    """The tree spans `count` locations, and its edges are sorted by weight."""
    for end in (tree.a, tree.b):
        _check_array("the tree's ends", end, np.int32, (count - 1,))
        _require(_within(end, 0, count), "an end of a tree's edge is out of range")
    _check_array("the tree's weights", tree.weight, np.float64, (count - 1,))
    _require(np.all(tree.weight[1:] >= tree.weight[:-1]), "a tree's weights are not in order")
    _require(np.all(tree.weight[:1] >= 0), "a tree's weight is negative or not a number")
    _require(_forest_size(tree.a, tree.b, count) == count - 1, "a tree has a cycle")


def check_core(core: Floats, tree: SpanningTree) -> None:
    """No edge of the tree (already checked) weighs less than an end's core distance."""
    _check_array("the core distances", core, np.float64, (len(tree.a) + 1,))
    _require(core.min() >= 0, "a core distance is negative or not a number")
    _require(_weights_cover_cores(tree, core), "a tree's edge weighs less than a core distance")


def check_edges(edges: EdgeList, locations: Locations) -> None:
    """The edges are sorted, connect all locations, and join each duplicate to its first row."""
    ends, distance = edges
    of_row, first_row, _ = locations
    _check_array("the edges' distances", distance, np.float64, (len(distance),))
    _check_array("the edges' ends", ends, np.int32, (len(distance), 2))
    _require(distance.min(initial=0) >= 0, "an edge's distance is negative or not a number")
    _require(_within(ends, 0, len(of_row)), "an end of an edge is out of range")
    a, b = ends.T.copy()
    _require(
        np.all(a < b) and _increases(a.astype(np.int64) << 32 | b),
        "the edges are not in order",
    )
    is_first = np.zeros(len(of_row), np.bool_)
    is_first[first_row] = True
    to_duplicate = ~is_first[b]
    _require(
        is_first[a].all() and np.array_equal(of_row[a[to_duplicate]], of_row[b[to_duplicate]]),
        "an edge ends at a missing row, or at a duplicate of another row",
    )
    _require(not distance[to_duplicate].any(), "the edge to a duplicate has a distance above 0")
    unions = _forest_size(a, b, len(of_row))
    _require(unions == np.count_nonzero(of_row >= 0) - 1, "the edges do not connect the points")


def _require(holds: bool | np.bool_, message: str) -> None:
    if not holds:
        raise DamageError(message)


def _check_array(name: str, array: NDArray[Any], dtype: type, shape: tuple[int, ...]) -> None:
    _require(
        array.dtype == dtype and array.shape == shape,
        f"{name} are {array.dtype} of shape {array.shape}, not {dtype.__name__} of shape {shape}",
    )


def _within(values: Indices, start: int, stop: int) -> bool:
    return not values.size or (start <= int(values.min()) and int(values.max()) < stop)


def _increases(values: NDArray[Any]) -> bool:
    return bool(np.all(values[1:] > values[:-1]))


@kernel
def _count_rows(of_row: Indices, first_row: Indices, rows: Counts) -> None:
    for row in range(len(of_row) - 1, -1, -1):
        if of_row[row] >= 0:
            first_row[of_row[row]] = row
            rows[of_row[row]] += 1


@kernel
def _weights_cover_cores(tree: SpanningTree, core: Floats) -> bool:
    enough = True
    for edge in range(len(tree.a)):
        weight = tree.weight[edge]
        enough &= (weight >= core[tree.a[edge]]) & (weight >= core[tree.b[edge]])
    return enough


def _forest_size(a: Indices, b: Indices, count: int) -> int:
    """The number of edges in a spanning forest of these edges, over `count` vertices."""
    # With unsigned indices, numba leaves out its test for a negative index.
    return _count_unions(a.view(np.uint32), b.view(np.uint32), np.arange(count, dtype=np.uint32))


@kernel
def _count_unions(a: NDArray[Any], b: NDArray[Any], parent: NDArray[Any]) -> int:
    """Union-find. Both ends of an edge are linked to their root, so most finds take one step."""
    unions = 0
    for edge in range(len(a)):
        if edge + AHEAD < len(a):
            prefetch(parent, a[edge + AHEAD])
            prefetch(parent, b[edge + AHEAD])
        one, other = find(parent, parent[a[edge]]), find(parent, parent[b[edge]])
        parent[one] = parent[other] = parent[a[edge]] = parent[b[edge]] = min(one, other)
        unions += one != other
    return unions
