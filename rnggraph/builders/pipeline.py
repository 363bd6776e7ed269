"""The stages from checked points to a graph of their locations."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Edges, Flags, Floats
from rnggraph.builders.budget import TIES, EdgeBudget, tie_watch
from rnggraph.builders.core import matrix_tree_edges, tree_edges
from rnggraph.builders.rng import unlisted_edges
from rnggraph.builders.rng_of_matrix import unlisted_matrix_edges
from rnggraph.builders.shadows import NEAR_WITNESSES
from rnggraph.builders.wspd import unlisted_closest_pairs
from rnggraph.errors import DataWarning, InputError
from rnggraph.space.embedding import check_resolution, embed, scaled_space
from rnggraph.space.locations import Locations, find_locations, renumber
from rnggraph.space.matrix import checked_matrix, matrix_neighbours
from rnggraph.space.neighbours import Neighbours, core_distances, first_neighbours
from rnggraph.space.search import nearest_neighbours
from rnggraph.space.tree import build_tree
from rnggraph.threads import Workers


class LocationGraph(NamedTuple):
    """A graph of L locations: the neighbours within the last row of `core`, and `unlisted`."""

    locations: Locations
    neighbours: Neighbours
    core: Floats
    unlisted: Edges


def graph_of_coordinates(
    coordinates: Floats, columns: Sequence[str], metric: str, kind: str, kmax: int, workers: Workers
) -> LocationGraph:
    """The graph of (n, d) coordinates."""
    vectors, usable = embed(coordinates, metric, columns)
    _check_rows(usable, kmax, metric)
    locations = find_locations(vectors, usable)
    space = scaled_space(vectors.take(locations.first_row, axis=0), metric, columns)
    tree, order, points = build_tree(space.points, workers)
    space, locations = space._replace(points=points), renumber(locations, order)
    on_ties = None if kind == "core" else tie_watch(locations.multiplicity, kmax)
    searched = nearest_neighbours(space, tree, _list_length(kmax, len(points)), workers, on_ties)
    check_resolution(space, searched, columns)
    core = core_distances(searched, locations.multiplicity, kmax, workers)
    if kind == "core":
        neighbours = first_neighbours(searched, kmax)
        unlisted = tree_edges(space, tree, searched, neighbours, core[-1], workers)
        return LocationGraph(locations, neighbours, core, unlisted)
    if kind == "rng":
        batches, cause = unlisted_edges(space, tree, searched, core[-1], workers), TIES
    else:
        filters = min(kmax, len(points)) if kind == "rng*" else 0
        batches = unlisted_closest_pairs(space, searched, core[-1], filters, workers)
        cause = f"{kind} nears the complete graph in {points.shape[1]} dimensions, or among ties"
    return LocationGraph(locations, searched, core, EdgeBudget(len(points), cause).collect(batches))


def graph_of_matrix(given: Floats, kind: str, kmax: int, workers: Workers) -> LocationGraph:
    """The graph of an (n, n) matrix of distances."""
    matrix, usable = checked_matrix(given)
    _check_rows(usable, kmax, "precomputed")
    locations = find_locations(matrix, usable)
    locations = renumber(locations, np.argsort(locations.first_row).astype(np.int32))
    if len(locations.first_row) < len(matrix):
        matrix = matrix[np.ix_(locations.first_row, locations.first_row)]
    neighbours = matrix_neighbours(matrix, _list_length(kmax, len(matrix)), workers)
    core = core_distances(neighbours, locations.multiplicity, kmax, workers)
    if kind == "core":
        neighbours = first_neighbours(neighbours, kmax)
        unlisted = matrix_tree_edges(matrix, neighbours, core[-1], workers)
    else:
        batches = unlisted_matrix_edges(matrix, neighbours, core[-1], workers)
        unlisted = EdgeBudget(len(matrix), TIES).collect(batches)
    return LocationGraph(locations, neighbours, core, unlisted)


def _list_length(kmax: int, locations: int) -> int:
    """Even a small kmax needs enough neighbours to serve as witnesses."""
    return min(max(kmax, NEAR_WITNESSES + 1), locations)


def _check_rows(usable: Flags, kmax: int, metric: str) -> None:
    rows, count = len(usable), int(usable.sum())
    lack = "a missing or infinite value" + (", or only zeros" if metric == "cosine" else "")
    left_out = f" ({rows - count:,} of {rows:,} have {lack})" if count < rows else ""
    if count < 2:
        raise InputError(
            f"clustering needs at least 2 usable rows, but the data has {count}{left_out} "
            f"and kmax is {kmax}"
        )
    if not 1 <= kmax <= count:
        raise InputError(
            f"kmax is {kmax}, but the data has {count:,} usable rows{left_out}; "
            f"choose a kmax from 1 to {count:,}"
        )
    if count < rows:
        warnings.warn(
            f"{rows - count:,} of {rows:,} rows have {lack}; they join no edge and get label -1",
            DataWarning,
            stacklevel=4,
        )
