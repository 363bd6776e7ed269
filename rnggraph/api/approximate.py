"""The steps of `build` for `neighbors=` and `exact=False`, and the warning of a slow search."""

from time import monotonic
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.limits import check_approximate
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress, Workers
from rnggraph.errors import InputError
from rnggraph.graphs.approximate import graph_of_distances, graph_of_pairs
from rnggraph.graphs.edges import LocationGraph
from rnggraph.io.read.source import Points
from rnggraph.io.read.tables import given_weights
from rnggraph.neighbors import given
from rnggraph.neighbors.hnsw import hnsw_lists
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.prepare import prepare_rows, prepare_space
from rnggraph.neighbors.scaling import Scaling
from rnggraph.neighbors.space import check_resolution

_SHORTEST_LISTS = 16  # A search for fewer misses too many of the nearest.
_SLOW_SECONDS, _SECONDS_PER_ESTIMATE = 600, 5


def from_coordinates(
    points: Points, neighbors: Any, metric: str, scale: str | None, kmax: int, workers: Workers
) -> tuple[Locations, LocationGraph, Scaling | None]:
    """The graph of the given neighbour lists, or of faiss's if `neighbors` is None."""
    rows, dimensions = points.coordinates.shape
    lists = None if neighbors is None else given.given_lists(neighbors, rows)
    # With lists of only kmax, the clusters for the largest few mpts are far from the exact ones.
    k = max(2 * kmax, _SHORTEST_LISTS) if lists is None else lists.indices.shape[1]
    check_approximate(rows, dimensions, k, kmax)
    locations, space, scaling = prepare_space(
        points.coordinates, points.columns, points.weights, metric, scale, kmax
    )
    if lists is None:
        own = np.arange(len(space.points), dtype=np.int32)
        found = hnsw_lists(space, min(k, len(own)), workers)
        a, b = given.listed_pairs(found, locations._replace(of_row=own))
        del found
    else:
        given.check_length(lists, points.weights, kmax)
        given.check_distances(lists, locations, are_used=False)
        a, b = given.listed_pairs(lists.indices, locations)
    graph = graph_of_pairs(space, a, b, locations.multiplicity, kmax, workers)
    check_resolution(space, graph.neighbours, points.columns)
    return locations, graph, scaling


def from_lists(
    neighbors: Any, sample_weight: Any, kmax: int, workers: Workers
) -> tuple[Points, Locations, LocationGraph]:
    """The graph of neighbour lists that come without data. Its points have no columns."""
    lists = given.given_lists(neighbors, None)
    assert lists.distances is not None
    rows, k = lists.indices.shape
    weights = None if sample_weight is None else given_weights(sample_weight, rows)
    check_approximate(rows, 0, k, kmax)
    locations = prepare_rows(rows, weights, kmax)
    given.check_length(lists, weights, kmax)
    given.check_distances(lists, locations, are_used=True)
    pairs = given.listed_edges(lists.indices, lists.distances, locations)
    ids, no_attributes = np.arange(rows, dtype=np.int64), pa.Table.from_arrays([], [])
    points = Points(np.empty((rows, 0)), ids, (), no_attributes, weights=weights)
    return points, locations, graph_of_distances(pairs, locations.multiplicity, kmax, workers)


def refuse_without_data(**arguments: object) -> None:
    """Refuse any of these arguments that was given, as each refers to columns of the data."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} refers to columns, but data is None; leave {name} out")


class SearchTimer:
    """A progress function that warns, once, if an exact search will take over ten minutes.

    It extrapolates from the steps done in a few seconds. Two such estimates in a row must agree,
    because one of them may include the compiler's time. It passes each call on to `progress`.
    """

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._start = self._since = monotonic()
        self._done, self._last_estimate, self._warned = 0, 0.0, False

    def __call__(self, stage: str, done: int, total: int) -> None:
        """Take one report of progress."""
        if callable(self._progress):
            self._progress(stage, done, total)
        now = monotonic()
        if done == 0:
            self._since, self._done, self._last_estimate = now, 0, 0.0
        elif done > self._done and now - self._since >= _SECONDS_PER_ESTIMATE:
            left = (total - done) * (now - self._since) / (done - self._done)
            agreed, self._last_estimate = min(left, self._last_estimate), left
            self._since, self._done = now, done
            if agreed and now - self._start + agreed > _SLOW_SECONDS and not self._warned:
                self._warned = True
                warn_user(
                    f"the exact search will take at least {agreed / 60:,.0f} more minutes; "
                    "exact=False (--approximate) is far quicker, and gives an approximate graph"
                )
