"""Where each point goes in a flat picture."""

import math
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Flags, Floats
from rnggraph.api.graph import Graph
from rnggraph.neighbors.space import embed
from rnggraph.view.layouts import along_edges, principal_components

# A map is cut at the date line unless another cut makes it narrower by this many degrees.
_WORTH_ANOTHER_CUT = 30.0
_STEEPEST_LATITUDE = 80.0


class Projection(NamedTuple):
    """The n rows of a graph in two dimensions.

    Attributes:
        xy: (n, 2) across and up; NaN for a missing row, or one of weight 0.
        x_label: What runs across, with its unit.
        y_label: What runs up.
        aspect: How much longer a unit of y is to be drawn than a unit of x; None if any will do.
        note: A sentence on what the picture loses; empty unless it is a projection.
        is_map: Whether x is a longitude. It runs on past ±180 where the points span the date line.
    """

    xy: Floats
    x_label: str
    y_label: str
    aspect: float | None
    note: str = ""
    is_map: bool = False


def project(graph: Graph) -> Projection:
    """The picture that keeps most of the distances by which the graph was built."""
    placed = graph._contents.locations.of_row >= 0
    coordinates = graph.coordinates
    if coordinates is None:
        flat = _from_edges(graph, placed)
    elif graph.metric == "haversine":
        flat = _map(coordinates[placed])
    elif coordinates.shape[1] == 1:
        flat = _line(graph, coordinates[placed], placed)
    elif coordinates.shape[1] == 2:
        flat = _plane(graph, coordinates[placed])
    else:
        flat = _from_components(graph, coordinates[placed], placed)
    xy = np.full((graph.n_points, 2), np.nan)
    xy[placed] = flat.xy
    return flat._replace(xy=xy)


def _map(degrees: Floats) -> Projection:
    latitude, longitude = degrees.T
    middle = min(abs(float(np.median(latitude))), _STEEPEST_LATITUDE)
    xy = np.column_stack([_in_one_piece(longitude), latitude])
    aspect = 1 / math.cos(math.radians(middle))
    return Projection(xy, "longitude (°)", "latitude (°)", aspect, is_map=True)


def _in_one_piece(longitude: Floats) -> Floats:
    """Cut the globe along the widest band with no point. The larger side keeps its numbers."""
    longitude = longitude - 360 * np.round(longitude / 360)
    rising = np.sort(longitude)
    gaps = np.diff(rising, append=rising[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < gaps[-1] + _WORTH_ANOTHER_CUT:
        return longitude
    west = longitude <= rising[widest]
    return np.asarray(longitude - 360 * ~west if west.mean() >= 0.5 else longitude + 360 * west)


def _line(graph: Graph, values: Floats, placed: Flags) -> Projection:
    """Points on a line would hide each other, so the sparser ones are lifted."""
    xy = np.column_stack([values, graph.core_distances(graph.kmax)[placed]])
    return Projection(xy, graph.columns[0], f"core distance at mpts {graph.kmax}", None)


def _plane(graph: Graph, coordinates: Floats) -> Projection:
    """The columns keep their own units, and the aspect does any scaling."""
    scaling = graph._contents.scaling
    aspect = 1.0 if scaling is None else float(scaling.spread[0] / scaling.spread[1])
    return Projection(coordinates, graph.columns[0], graph.columns[1], aspect)


def _from_components(graph: Graph, coordinates: Floats, placed: Flags) -> Projection:
    scaling, weights = graph._contents.scaling, graph._contents.sample_weight
    measured, columns = coordinates, "columns"
    if scaling is not None:
        measured, columns = scaling.apply(measured), "scaled columns"
    if graph.metric == "cosine":
        measured, columns = embed(measured, "cosine", graph.columns)[0], f"normalised {columns}"
    xy, shares = principal_components(measured, None if weights is None else weights[placed])
    x_label, y_label = (
        f"principal component {number} ({share:.0%} of the variance)"
        for number, share in enumerate(shares, 1)
    )
    note = (
        f"A projection of {len(graph.columns):,} {columns} that keeps {shares.sum():.0%} of their "
        "variance: points that look close may be far apart."
    )
    return Projection(xy, x_label, y_label, 1.0, note)


def _from_edges(graph: Graph, placed: Flags) -> Projection:
    position = np.cumsum(placed) - 1
    xy = along_edges(int(placed.sum()), position[graph.edges], graph.distances)
    note = (
        "A projection of the distances along the graph's edges, as a matrix has no coordinates: "
        "points that look close may be far apart."
    )
    return Projection(xy, "layout axis 1", "layout axis 2", 1.0, note)
