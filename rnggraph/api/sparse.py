"""The steps of `build` for sparse coordinates, and for a matrix that lacks some distances."""

import math
from dataclasses import replace

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.limits import check_sparse
from rnggraph._runtime.sparse import SparseRows
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers
from rnggraph.errors import LimitError
from rnggraph.graphs.approximate import graph_of_distances
from rnggraph.graphs.edges import LocationGraph
from rnggraph.io.read.source import Points
from rnggraph.neighbors.given import finite_edges, stored_edges
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metric_params import Params
from rnggraph.neighbors.prepare import prepare_rows
from rnggraph.neighbors.sparse import LARGEST_VALUE, SMALLEST_VALUE, SPARSE_METRICS

# Data that is no wider than this, or that stores a larger share of its cells, is made dense.
_NARROW, _LARGEST_SHARE = 1024, 0.1
# For more rows than this the RNG is slow to find. Data with few cells is then made dense, and data
# with too many for any dense copy gets the core graph.
_MOST_ROWS_FOR_RNG = 4096
_MOST_CELLS_FOR_DENSE_RNG, _MOST_CELLS_FOR_RNG = 2**26, 2**32


def best_form(
    rows: SparseRows,
    metric: str,
    params: Params,
    scale: str | None,
    kind: str,
    *,
    approximate: bool = False,
) -> SparseRows | Floats:
    """The same sparse coordinates, or a dense copy where that is quicker or is needed."""
    cells, sizes = math.prod(rows.shape), np.abs(rows.values)
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if rows.width <= _NARROW or len(sizes) > _LARGEST_SHARE * cells:
        return rows.dense()
    if kind == "rng" and rows.shape[0] > _MOST_ROWS_FOR_RNG and cells <= _MOST_CELLS_FOR_DENSE_RNG:
        return rows.dense()
    obstacles = {
        f"a metric other than {', '.join(SPARSE_METRICS)}": metric not in SPARSE_METRICS,
        "metric_params": bool(params),
        "scale": scale is not None,
        f"graph {kind!r}": kind not in ("rng", "core"),
        "an approximate graph": approximate,
        f"a value outside {SMALLEST_VALUE:g} to {LARGEST_VALUE:g}": bool(
            ((sizes < SMALLEST_VALUE) | (sizes > LARGEST_VALUE)).any()
        ),
    }
    obstacle = next((name for name, applies in obstacles.items() if applies), None)
    try:
        return rows if obstacle is None else rows.dense()
    except LimitError as error:
        raise LimitError(f"sparse data must be made dense for {obstacle}, but {error}") from None


def in_best_form(
    points: Points, metric: str, params: Params, scale: str | None, kind: str, *, approximate: bool
) -> tuple[Points, str]:
    """The points with their coordinates in `best_form`, and the kind of graph to build."""
    if points.sparse is None or metric == "precomputed":
        return points, kind
    rows = best_form(points.sparse, metric, params, scale, kind, approximate=approximate)
    if not isinstance(rows, SparseRows):
        return replace(points, coordinates=rows, sparse=None), kind
    if kind == "rng" and rows.shape[0] > _MOST_ROWS_FOR_RNG:
        if math.prod(rows.shape) > _MOST_CELLS_FOR_RNG:
            return points, "core"
        warn_user(
            f"the RNG of {rows.shape[0]:,} sparse rows is slow to find; graph='core' (--graph "
            "core) gives the same hierarchies far sooner"
        )
    return points, kind


def from_sparse_matrix(
    matrix: SparseRows, weights: Counts | None, kmax: int, workers: Workers
) -> tuple[Locations, LocationGraph]:
    """The core graph of the stored distances. Every other pair is infinitely far apart."""
    locations = prepare_rows(matrix.shape[0], weights, kmax)
    check_sparse(matrix.shape[0], len(matrix.values), kmax)
    pairs = stored_edges(matrix, locations)
    return locations, graph_of_distances(pairs, locations.multiplicity, kmax, workers)


def from_finite_entries(
    matrix: Floats, locations: Locations, kmax: int, workers: Workers
) -> LocationGraph:
    """The core graph of a checked (L, L) matrix that has infinite entries."""
    check_sparse(len(matrix), int(np.count_nonzero(matrix < np.inf)) // 2, kmax)
    return graph_of_distances(finite_edges(matrix), locations.multiplicity, kmax, workers)
