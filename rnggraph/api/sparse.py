"""The steps of `build` for a precomputed matrix that lacks some distances."""

from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.limits import check_listed_pairs
from rnggraph._runtime.sparse import SparseRows
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.approximate import graph_of_distances
from rnggraph.graphs.edges import LocationGraph
from rnggraph.neighbors.given import stored_edges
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
