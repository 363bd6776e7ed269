"""The steps of `build` for a precomputed matrix that lacks some distances."""

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.limits import check_listed_pairs
from rnggraph._runtime.sparse import SparseRows
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.approximate import graph_of_distances
from rnggraph.graphs.edges import LocationGraph
from rnggraph.neighbors.given import finite_edges, stored_edges
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.prepare import prepare_rows


def from_sparse_matrix(
    matrix: SparseRows, weights: Counts | None, kmax: int, workers: Workers
) -> tuple[Locations, LocationGraph]:
    """The core graph of the stored distances. Every other pair is infinitely far apart."""
    locations = prepare_rows(matrix.shape[0], weights, kmax)
    check_listed_pairs(matrix.shape[0], len(matrix.values), kmax)
    pairs = stored_edges(matrix, locations)
    return locations, graph_of_distances(pairs, locations.multiplicity, kmax, workers)


def from_finite_entries(
    matrix: Floats, locations: Locations, kmax: int, workers: Workers
) -> LocationGraph:
    """The core graph of a checked (L, L) matrix that has infinite entries."""
    check_listed_pairs(len(matrix), np.count_nonzero(matrix < np.inf) // 2, kmax)
    return graph_of_distances(finite_edges(matrix), locations.multiplicity, kmax, workers)
