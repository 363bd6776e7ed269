"""Where each point goes in a flat picture."""

import math
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Flags, Floats
from rnggraph.api.graph import Graph
from rnggraph.neighbors.space import embed

# MERGED view.layouts:
# Two coordinates for points that have more, or none.


_LANDMARKS = 32


def principal_components(points: Floats, weights: Counts | None = None) -> tuple[Floats, Floats]:
    """(n, d) points along their two axes of most variance, and the (2,) shares of it."""
    centred = points - points[0]  # First, so that a large constant column cannot overflow a sum.
    centred -= np.average(centred, axis=0, weights=weights)
    unit = max(centred.max(), -centred.min())
    if unit == 0:
        return np.zeros((len(points), 2)), np.zeros(2)
    centred /= unit
    spread = centred if weights is None else centred * np.sqrt(weights)[:, None]
    if len(points) < points.shape[1]:
        _, lengths, rows = np.linalg.svd(spread, full_matrices=False)
        variances, axes = np.square(lengths), rows[:2].T
    else:
        variances, axes = _leading(spread.T @ spread)
    return centred @ _signed(axes) * unit, variances[:2] / variances.sum()


def along_edges(count: int, ends: Counts, lengths: Floats) -> Floats:
    """(count, 2) places whose distances are near those along the edges of a graph.

    This is landmark Isomap: classical scaling of a few points that are far from each other, and
    every other point placed by its distances to those.
    """
    landmarks, distances = _reach_of_landmarks(count, ends, lengths)
    unit = distances.max()
    if unit == 0:
        return np.zeros((count, 2))
    squares = np.square(distances / unit)
    squares -= squares[:, landmarks].mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    variances, axes = _leading(-0.5 * squares[:, landmarks])
    real = variances[:2] > 1e-12 * variances[0]  # Points on a line have no second axis.
    axes = _signed(axes) * real / np.sqrt(np.where(real, variances[:2], 1.0))
    return np.asarray(-0.5 * unit * squares.T @ axes)


def _reach_of_landmarks(count: int, ends: Counts, lengths: Floats) -> tuple[list[int], Floats]:
    """Some points, each the farthest from those before, and their (landmarks, count) distances."""
    import igraph  # Slow to load, and only a precomputed matrix needs it.

    finite = np.isfinite(lengths)
    network = igraph.Graph(count, ends[finite].tolist(), edge_attrs={"length": lengths[finite]})
    landmarks, rows, nearest = [], [], np.full(count, np.inf)
    for _ in range(min(_LANDMARKS, count)):
        landmarks.append(int(np.argmax(nearest)))
        rows.append(network.distances(landmarks[-1], weights="length")[0])
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows, np.float64)
    joined = np.isfinite(distances)
    return landmarks, np.where(joined, distances, 2 * distances[joined].max())


def _leading(symmetric: Floats) -> tuple[Floats, Floats]:
    """All eigenvalues, falling and none below 0, and the eigenvectors of the first two."""
    values, vectors = np.linalg.eigh(symmetric)
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1][:, :2]


def _signed(axes: Floats) -> Floats:
    """Each axis with its largest entry positive, so that every machine draws the same picture."""
    return np.asarray(axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))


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
