"""From the user's data to its locations and a neighbour search over them.

Everything that can be refused without a search is refused here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.limits import BuildSize, check_build, check_dense, check_shape, check_sparse
from rnggraph._runtime.sparse import SparseRows
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.errors import InputError
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import build_kdtree
from rnggraph.neighbors.lists import NeighbourSearch
from rnggraph.neighbors.locations import Locations, find_locations, renumber, weighted
from rnggraph.neighbors.matrix import MatrixDistances, checked_matrix
from rnggraph.neighbors.metric_params import Params
from rnggraph.neighbors.metrics import L2, METRICS
from rnggraph.neighbors.pairwise import fitted_distances
from rnggraph.neighbors.pairwise_search import PairwiseSearch
from rnggraph.neighbors.quantised import FEWEST_DIMENSIONS, quantise
from rnggraph.neighbors.scaling import Scaling, fit_scaling
from rnggraph.neighbors.space import (
    check_dynamic_range,
    embed,
    scaled_space,
    warn_of_dominant_column,
)
from rnggraph.neighbors.sparse import SparseDistances, embed_sparse, sparse_locations
from rnggraph.neighbors.tree_search import TreeSearch

_NOT_FINITE = "a missing or infinite value"
_COORDINATES_PER_BLOCK = 2**17
_MOST_ROWS_FOR_MATRIX = 12_000


class Prepared(NamedTuple):
    """The locations, a search that numbers them in the same way, and the scaling if any.

    `incomplete` is the locations' precomputed matrix, if it has an infinite entry.
    """

    locations: Locations
    search: NeighbourSearch
    scaling: Scaling | None = None
    incomplete: Floats | None = None
    metric_params: Params | None = None


def prepare_coordinates(
    coordinates: Floats,
    columns: Sequence[str],
    weights: Counts | None,
    metric: str,
    scale: str | Scaling | None,
    kind: str,
    kmax: int,
    workers: Workers,
) -> Prepared:
    """Prepare (n, d) coordinates. The locations are numbered in the order of a k-d tree."""
    locations, vectors, scaling = _distinct_vectors(
        coordinates, columns, weights, metric, scale, kind, kmax, workers
    )
    space = scaled_space(vectors, metric, columns)
    if scaling is None:
        warn_of_dominant_column(space, metric, columns)

    search, order = tree_search(space, columns, workers)
    check_dynamic_range(search.space, search.tree, columns)
    return Prepared(renumber(locations, order), search, scaling)


def prepare_pairwise(
    coordinates: Floats,
    columns: Sequence[str],
    weights: Counts | None,
    metric: str,
    given: Params,
    scale: str | Scaling | None,
    kind: str,
    kmax: int,
    workers: Workers,
) -> Prepared:
    """Prepare (n, d) coordinates for a pairwise metric, and fit its parameters.

    The locations are numbered in the order of their hashes.
    """
    locations, vectors, scaling = _distinct_vectors(
        coordinates, columns, weights, metric, scale, kind, kmax, workers
    )
    distances = fitted_distances(vectors, locations.multiplicity, metric, given, columns)
    return Prepared(
        locations, PairwiseSearch(distances), scaling, metric_params=distances.params or None
    )


def _distinct_vectors(
    coordinates: Floats,
    columns: Sequence[str],
    weights: Counts | None,
    metric: str,
    scale: str | Scaling | None,
    kind: str,
    kmax: int,
    workers: Workers,
) -> tuple[Locations, Floats, Scaling | None]:
    """The locations, and a copy of each one's scaled and embedded row."""
    check_shape(*coordinates.shape, embedded=METRICS[metric].embedding is not None)
    coordinates, scaling = _scaled(coordinates, columns, scale, weights)
    vectors, usable = embed(coordinates, metric, columns)
    _check_rows(usable, weights, kmax, _fault(metric, scale))

    locations = weighted(find_locations(vectors, usable), weights)
    count = len(locations.first_row)
    check_build(BuildSize(len(vectors), count, vectors.shape[1], kmax, kind, workers.threads))
    return locations, vectors.take(locations.first_row, axis=0), scaling


def tree_search(
    space: Space, columns: Sequence[str], workers: Workers
) -> tuple[TreeSearch, Indices]:
    """The exact search of a space, and the order in which it numbers the points."""
    tree, order, points = build_kdtree(space.points, workers)
    space = space._replace(points=points)
    if space.norm == L2 and points.shape[1] >= FEWEST_DIMENSIONS and len(points) > 1:
        space = space._replace(quantised=quantise(points, workers))
    return TreeSearch(space, tree, columns, workers.threads), order


def prepare_space(
    coordinates: NDArray[Any],
    columns: Sequence[str],
    weights: Counts | None,
    metric: str,
    scale: str | Scaling | None,
    kmax: int,
) -> tuple[Locations, Space, Scaling | None]:
    """Prepare (n, d) float32 or float64 coordinates for an approximate graph.

    The locations are numbered in the order of their hashes. The rows are embedded a block at a
    time, so that the space is the only float64 copy of them.
    """
    rows, width = coordinates.shape
    check_shape(rows, width, embedded=False)
    wanted = np.float64 if scale else None
    coordinates, scaling = _scaled(np.asarray(coordinates, wanted), columns, scale, weights)
    # A metric's check must see all the rows together.
    size = rows if METRICS[metric].check else _COORDINATES_PER_BLOCK // width
    vectors, usable = np.empty((rows, 0)), np.empty(rows, bool)
    for start, stop in row_blocks(rows, size):
        block = coordinates[start:stop].astype(np.float64)
        block, usable[start:stop] = embed(block, metric, columns)
        if start == 0:
            vectors = np.empty((rows, block.shape[1]))
        vectors[start:stop] = block
    _check_rows(usable, weights, kmax, _fault(metric, scale))

    locations = weighted(find_locations(vectors, usable), weights)
    for start, stop in row_blocks(len(locations.first_row), size):
        block = coordinates[locations.first_row[start:stop]].astype(np.float64, copy=False)
        vectors[start:stop] = embed(block, metric, columns, warn=False)[0]
    space = scaled_space(vectors[: len(locations.first_row)], metric, columns)
    if scaling is None:
        warn_of_dominant_column(space, metric, columns)
    return locations, space, scaling


def prepare_sparse(
    rows: SparseRows, weights: Counts | None, metric: str, kind: str, kmax: int, workers: Workers
) -> Prepared:
    """Prepare sparse coordinates. The locations are numbered in the order of their hashes."""
    check_sparse(rows.shape[0], len(rows.values), kmax)
    vectors, usable = embed_sparse(rows, metric)
    if weights is not None:
        usable &= weights > 0
    _check_rows(usable, weights, kmax, _fault(metric, None))
    locations = weighted(sparse_locations(vectors, usable), weights)
    distances = SparseDistances(vectors.take(locations.first_row), metric)
    if kind == "core" or len(distances) > _MOST_ROWS_FOR_MATRIX:
        return Prepared(locations, PairwiseSearch(distances))
    # The RNG asks for each distance many times, so they are kept, in at most 1.2 GB.
    return Prepared(locations, PairwiseSearch(MatrixDistances(distances.matrix(workers))))


def prepare_rows(rows: int, weights: Counts | None, kmax: int) -> Locations:
    """The locations of rows that have no coordinates: one for each, unless its weight is 0."""
    usable = np.ones(rows, bool) if weights is None else weights > 0
    _check_rows(usable, weights, kmax, _NOT_FINITE)
    of_row = np.where(usable, np.cumsum(usable) - 1, -1).astype(np.int32)
    first_row = np.flatnonzero(usable).astype(np.int32)
    return weighted(Locations(of_row, first_row, np.ones(len(first_row), np.int64)), weights)


def prepare_matrix(
    given: Floats, weights: Counts | None, kind: str, kmax: int, workers: Workers
) -> Prepared:
    """Prepare an (n, n) matrix of distances. The locations are numbered in the order of rows."""
    matrix, usable = checked_matrix(given, weights, allow_infinity=True)
    _check_rows(usable, weights, kmax, _NOT_FINITE)
    locations = weighted(find_locations(matrix, usable), weights)
    check_build(BuildSize(len(matrix), len(locations.first_row), 0, kmax, kind, workers.threads))
    locations = renumber(locations, np.argsort(locations.first_row).astype(np.int32))
    if len(locations.first_row) < len(matrix):
        matrix = matrix[np.ix_(locations.first_row, locations.first_row)]
    incomplete = matrix if matrix.max() == np.inf else None
    return Prepared(locations, PairwiseSearch(MatrixDistances(matrix)), incomplete=incomplete)


def _scaled(
    coordinates: Floats, columns: Sequence[str], scale: str | Scaling | None, weights: Counts | None
) -> tuple[Floats, Scaling | None]:
    """Scale the columns if that is asked for, and make each row of weight 0 a missing row."""
    absent = np.flatnonzero([] if weights is None else weights == 0)
    if scale is None and len(absent) == 0:
        return coordinates, None
    check_dense(coordinates.shape)
    scaling = fit_scaling(scale, coordinates, columns, weights) if isinstance(scale, str) else scale
    scaled = coordinates.copy() if scaling is None else scaling.apply(coordinates)
    scaled[absent] = np.nan
    return scaled, scaling


def _fault(metric: str, scale: str | Scaling | None) -> str:
    """For messages, what a row that cannot be used has."""
    no_vector = METRICS[metric].no_vector
    return _NOT_FINITE + (no_vector and f", or {no_vector}" + " once scaled" * bool(scale))


def _check_rows(usable: Flags, weights: Counts | None, kmax: int, fault: str) -> None:
    """Refuse too few usable rows, and warn of unusable ones. `fault` says what those have."""
    rows = len(usable) if weights is None else np.count_nonzero(weights)
    missing = rows - np.count_nonzero(usable)
    count = rows - missing if weights is None else int(weights[usable].sum())
    counted = "" if weights is None else ", counted by their weights"
    left_out = f" ({missing:,} of {rows:,} have {fault})" if missing else ""
    if count < 2:
        raise InputError(
            f"clustering needs at least 2 usable rows{counted}, but the data has "
            f"{count}{left_out} and kmax is {kmax}"
        )
    if not 1 <= kmax <= count:
        error = InputError(
            f"kmax is {kmax}, but the data has {count:,} usable rows{counted}{left_out}; "
            f"choose a kmax from 1 to {count:,}"
        )
        vars(error)["largest_kmax"] = int(count)  # `cluster` tries again with this.
        raise error
    if missing:
        warn_user(f"{missing:,} of {rows:,} rows have {fault}; they join no edge and get label -1")
