"""The stages from checked points to a graph of their locations."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats
from rnggraph._runtime.limits import Build, check_build, check_dense, check_shape
from rnggraph._runtime.workers import Workers
from rnggraph.errors import DataWarning, InputError
from rnggraph.graphs.core_sg import matrix_tree_edges, tree_edges
from rnggraph.graphs.edges import TIES, EdgeBudget, tie_watch
from rnggraph.graphs.rng import unlisted_edges, unlisted_matrix_edges
from rnggraph.graphs.witnesses import NEAR_WITNESSES
from rnggraph.graphs.wspd import unlisted_closest_pairs
from rnggraph.neighbors.kdtree import build_kdtree
from rnggraph.neighbors.lists import Neighbours, core_distances, first_neighbours
from rnggraph.neighbors.locations import Locations, find_locations, renumber, weighted
from rnggraph.neighbors.matrix import checked_matrix, matrix_neighbours
from rnggraph.neighbors.scaling import Scaling, fit_scaling
from rnggraph.neighbors.search import nearest_neighbours
from rnggraph.neighbors.space import (
    check_dynamic_range,
    check_resolution,
    embed,
    scaled_space,
    warn_of_dominant_column,
)

_LACK = "a missing or infinite value"


class LocationGraph(NamedTuple):
    """A graph of L locations: the neighbours within the last row of `core`, and `unlisted`."""

    locations: Locations
    neighbours: Neighbours
    core: Floats
    unlisted: Edges
    scaling: Scaling | None = None


def graph_of_coordinates(
    coordinates: Floats,
    columns: Sequence[str],
    metric: str,
    kind: str,
    kmax: int,
    workers: Workers,
    *,
    scale: str | None = None,
    weights: Counts | None = None,
) -> LocationGraph:
    """The graph of (n, d) coordinates."""
    check_shape(len(coordinates), coordinates.shape[1], metric)
    coordinates, scaling = _as_measured(coordinates, columns, scale, weights)
    vectors, usable = embed(coordinates, metric, columns)
    zeros = ", or only zeros" + " once scaled" * bool(scale) if metric == "cosine" else ""
    _check_rows(usable, weights, kmax, _LACK + zeros)
    locations = weighted(find_locations(vectors, usable), weights)
    count = len(locations.first_row)
    check_build(Build(len(vectors), count, vectors.shape[1], kmax, kind, workers.threads))
    space = scaled_space(vectors.take(locations.first_row, axis=0), metric, columns)
    if scaling is None:
        warn_of_dominant_column(space, metric, columns)
    tree, order, points = build_kdtree(space.points, workers)
    space, locations = space._replace(points=points), renumber(locations, order)
    check_dynamic_range(space, tree, columns)
    on_ties = None if kind == "core" else tie_watch(locations.multiplicity, kmax)
    searched = nearest_neighbours(space, tree, _list_length(kmax, len(points)), workers, on_ties)
    check_resolution(space, searched, columns)
    core = core_distances(searched, locations.multiplicity, kmax, workers)
    if kind == "core":
        neighbours = first_neighbours(searched, kmax)
        unlisted = tree_edges(space, tree, searched, neighbours, core[-1], workers)
        return LocationGraph(locations, neighbours, core, unlisted, scaling)
    if kind == "rng":
        batches, cause = unlisted_edges(space, tree, searched, core[-1], workers), TIES
    else:
        filters = min(kmax, len(points)) if kind == "rng*" else 0
        batches = unlisted_closest_pairs(space, searched, core[-1], filters, workers)
        cause = f"{kind} nears the complete graph in {points.shape[1]} dimensions, or among ties"
    unlisted = EdgeBudget(len(points), cause).collect(batches)
    return LocationGraph(locations, searched, core, unlisted, scaling)


def graph_of_matrix(
    given: Floats, kind: str, kmax: int, workers: Workers, *, weights: Counts | None = None
) -> LocationGraph:
    """The graph of an (n, n) matrix of distances."""
    matrix, usable = checked_matrix(given, weights)
    _check_rows(usable, weights, kmax, _LACK)
    locations = weighted(find_locations(matrix, usable), weights)
    check_build(Build(len(matrix), len(locations.first_row), 0, kmax, kind, workers.threads))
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


def _as_measured(
    coordinates: Floats, columns: Sequence[str], scale: str | None, weights: Counts | None
) -> tuple[Floats, Scaling | None]:
    """Scaled if that is asked for. A row of weight 0 is made missing, so nothing looks at it."""
    absent = np.flatnonzero([] if weights is None else weights == 0)
    if scale is None and len(absent) == 0:
        return coordinates, None
    check_dense(coordinates.shape)
    scaling = None if scale is None else fit_scaling(scale, coordinates, columns, weights)
    measured = coordinates.copy() if scaling is None else scaling.apply(coordinates)
    measured[absent] = np.nan
    return measured, scaling


def _list_length(kmax: int, locations: int) -> int:
    """Even a small kmax needs enough neighbours to serve as witnesses."""
    return min(max(kmax, NEAR_WITNESSES + 1), locations)


def _check_rows(usable: Flags, weights: Counts | None, kmax: int, lack: str) -> None:
    rows = len(usable) if weights is None else np.count_nonzero(weights)
    missing = rows - np.count_nonzero(usable)
    count = rows - missing if weights is None else int(weights[usable].sum())
    counted = "" if weights is None else ", counted by their weights"
    left_out = f" ({missing:,} of {rows:,} have {lack})" if missing else ""
    if count < 2:
        raise InputError(
            f"clustering needs at least 2 usable rows{counted}, but the data has "
            f"{count}{left_out} and kmax is {kmax}"
        )
    if not 1 <= kmax <= count:
        raise InputError(
            f"kmax is {kmax}, but the data has {count:,} usable rows{counted}{left_out}; "
            f"choose a kmax from 1 to {count:,}"
        )
    if missing:
        warnings.warn(
            f"{missing:,} of {rows:,} rows have {lack}; they join no edge and get label -1",
            DataWarning,
            stacklevel=4,
        )
