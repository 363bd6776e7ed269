"""Two coordinates for each point, at which a scatter plot draws it.

Latitude and longitude give a map, and one or two columns are drawn as they are. More columns are
reduced by principal component analysis, and a precomputed matrix is laid out by landmark Isomap.
So is sparse data that is too large to make dense.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rnggraph._runtime.arrays import Counts, Flags, Floats
from rnggraph._runtime.imports import lazy_import
from rnggraph.api.graph import Graph, contents_of
from rnggraph.errors import InputError
from rnggraph.neighbors.metrics import METRICS

# A map is cut at the date line, unless a cut elsewhere makes it narrower by this many degrees.
_LEAST_DEGREES_SAVED = 30.0
# A map's aspect ratio is that of its median latitude, up to this one. At a pole it is infinite.
_HIGHEST_LATITUDE = 80.0
_LANDMARKS = 32
_MOST_CELLS_MADE_DENSE = 2**26


class Projection(NamedTuple):
    """The n rows of a graph in two dimensions.

    Attributes:
        xy: (n, 2) the coordinates; NaN for a missing row, or one of weight 0.
        x_label: The label of the x axis, with its unit.
        y_label: The label of the y axis.
        aspect: The drawn length of a unit of y over that of a unit of x; None if any will do.
        note: A warning for the caption if the picture distorts distances by dropping dimensions.
        is_map: Whether x is a longitude. It goes beyond ±180 if the points span the date line.
    """

    xy: Floats
    x_label: str
    y_label: str
    aspect: float | None
    note: str = ""
    is_map: bool = False


def project(graph: Graph) -> Projection:
    """Place the rows so that distances in the picture resemble those of the graph's metric."""
    drawn = contents_of(graph).locations.of_row >= 0
    is_small = graph.n_points * len(graph.columns) <= _MOST_CELLS_MADE_DENSE
    coordinates = graph.coordinates if is_small else contents_of(graph).coordinates
    if coordinates is None or (METRICS[graph.metric].pairwise and coordinates.shape[1] > 2):
        projection = _from_edges(graph, drawn)
    elif graph.metric == "haversine":
        projection = _map(coordinates[drawn])
    elif coordinates.shape[1] == 1:
        projection = _one_column(graph, coordinates[drawn], drawn)
    elif coordinates.shape[1] == 2:
        projection = _two_columns(graph, coordinates[drawn])
    else:
        projection = _many_columns(graph, coordinates[drawn], drawn)
    xy = np.full((graph.n_points, 2), np.nan)
    xy[drawn] = projection.xy
    return projection._replace(xy=xy)


def given_layout(graph: Graph, layout: ArrayLike) -> Projection:
    """Check a user's (n, 2) positions. A row with no finite position is not drawn."""
    wanted = f"layout must be an x and a y for each row, of shape ({graph.n_points}, 2)"
    try:
        xy = np.ma.filled(np.ma.array(np.asanyarray(layout), np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}; this {type(layout).__name__} is not numbers") from None
    if xy.shape != (graph.n_points, 2):
        raise InputError(f"{wanted}, not {xy.shape}")
    xy[~np.isfinite(xy).all(axis=1) | (contents_of(graph).locations.of_row < 0)] = np.nan
    if np.isnan(xy).all():
        raise InputError(f"{wanted}; none of its points has a finite position")
    return Projection(xy, "layout axis 1", "layout axis 2", 1.0, "The layout is as given.")


def _map(degrees: Floats) -> Projection:
    """The equirectangular projection, true to scale at the median latitude."""
    latitude, longitude = degrees.T
    middle = min(abs(float(np.median(latitude))), _HIGHEST_LATITUDE)
    xy = np.column_stack([_unwrapped(longitude), latitude])
    aspect = 1 / math.cos(math.radians(middle))
    return Projection(xy, "longitude (°)", "latitude (°)", aspect, is_map=True)


def _unwrapped(longitude: Floats) -> Floats:
    """Shift longitudes by 360°, so that the map is cut in the widest band that has no point.

    The side of that band with fewer points is the one that moves.
    """
    longitude = longitude - 360 * np.round(longitude / 360)
    rising = np.sort(longitude)
    gaps = np.diff(rising, append=rising[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < gaps[-1] + _LEAST_DEGREES_SAVED:
        return longitude
    west = longitude <= rising[widest]
    return np.asarray(longitude - 360 * ~west if west.mean() >= 0.5 else longitude + 360 * west)


def _one_column(graph: Graph, values: Floats, drawn: Flags) -> Projection:
    """Points on one line would hide each other, so y is the core distance."""
    xy = np.column_stack([values, graph.core_distances(graph.kmax)[drawn]])
    return Projection(xy, graph.columns[0], f"core distance at mpts {graph.kmax}", None)


def _two_columns(graph: Graph, coordinates: Floats) -> Projection:
    """The axes keep the columns' own units. Any scaling is shown by the aspect ratio."""
    scaling = graph.scaling
    aspect = 1.0 if scaling is None else float(scaling.spread[0] / scaling.spread[1])
    return Projection(coordinates, graph.columns[0], graph.columns[1], aspect)


def _many_columns(graph: Graph, coordinates: Floats, drawn: Flags) -> Projection:
    """The first two principal components of the vectors on which distances were computed."""
    vectors, columns, weights = coordinates, "columns", graph.sample_weight
    if graph.scaling is not None:
        vectors, columns = graph.scaling.apply(vectors), "scaled columns"
    if (embedding := METRICS[graph.metric].embedding) is not None:
        with np.errstate(all="ignore"):
            vectors, columns = embedding(vectors), f"normalised {columns}"
    xy, shares = _principal_components(vectors, None if weights is None else weights[drawn])
    x_label, y_label = (
        f"principal component {number} ({share:.0%} of the variance)"
        for number, share in enumerate(shares, 1)
    )
    note = (
        f"A projection of {len(graph.columns):,} {columns} that keeps {shares.sum():.0%} of their "
        "variance: points that look close may be far apart."
    )
    return Projection(xy, x_label, y_label, 1.0, note)


def _from_edges(graph: Graph, drawn: Flags) -> Projection:
    """A layout from the edges' distances, for a precomputed matrix or a metric with no norm."""
    position = np.cumsum(drawn) - 1
    xy = _landmark_isomap(int(drawn.sum()), position[graph.edges], graph.distances)
    cause = ", as a matrix has no coordinates" * METRICS[graph.metric].precomputed
    note = (
        f"A projection of the distances along the graph's edges{cause}: "
        "points that look close may be far apart."
    )
    return Projection(xy, "layout axis 1", "layout axis 2", 1.0, note)


def _principal_components(points: Floats, weights: Counts | None) -> tuple[Floats, Floats]:
    """The (n, 2) first two components of (n, d) points, and their (2,) shares of the variance."""
    centred = points - points[0]  # First, so that a large constant column cannot overflow a sum.
    centred -= np.average(centred, axis=0, weights=weights)
    unit = max(centred.max(), -centred.min())
    if unit == 0:
        return np.zeros((len(points), 2)), np.zeros(2)
    centred /= unit
    weighted = centred if weights is None else centred * np.sqrt(weights)[:, None]
    if len(points) < points.shape[1]:
        _, singular_values, rows = np.linalg.svd(weighted, full_matrices=False)
        variances, axes = np.square(singular_values), rows[:2].T
    else:
        variances, axes = _top_eigenvectors(weighted.T @ weighted)
    return centred @ _fix_signs(axes) * unit, variances[:2] / variances.sum()


def _landmark_isomap(count: int, ends: Counts, lengths: Floats) -> Floats:
    """(count, 2) positions whose distances approximate the shortest paths in a graph.

    A few landmarks are placed by classical multidimensional scaling. Every other vertex is then
    placed by its distances to the landmarks.
    """
    landmarks, distances = _landmark_distances(count, ends, lengths)
    unit = distances.max()
    if unit == 0:
        return np.zeros((count, 2))
    squares = np.square(distances / unit)
    squares -= squares[:, landmarks].mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    variances, axes = _top_eigenvectors(-0.5 * squares[:, landmarks])
    real = variances[:2] > 1e-12 * variances[0]  # Points on a line have no second axis.
    axes = _fix_signs(axes) * real / np.sqrt(np.where(real, variances[:2], 1.0))
    return np.asarray(-0.5 * unit * squares.T @ axes)


def _landmark_distances(count: int, ends: Counts, lengths: Floats) -> tuple[list[int], Floats]:
    """Landmarks by farthest-point sampling, and their (landmarks, count) shortest-path lengths.

    Where no path exists, the length is twice the longest one found.
    """
    with lazy_import():
        import igraph  # Slow to load, and only a precomputed matrix needs it.

    finite = np.isfinite(lengths)
    network = igraph.Graph(count, ends[finite].tolist(), edge_attrs={"length": lengths[finite]})
    landmarks, rows, nearest = [], [], np.full(count, np.inf)
    for _ in range(min(_LANDMARKS, count)):
        landmarks.append(int(np.argmax(nearest)))
        rows.append(network.distances(landmarks[-1], weights="length")[0])
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows, np.float64)
    connected = np.isfinite(distances)
    return landmarks, np.where(connected, distances, 2 * distances[connected].max())


def _top_eigenvectors(symmetric: Floats) -> tuple[Floats, Floats]:
    """All eigenvalues, largest first and clipped at 0, and the eigenvectors of the first two."""
    values, vectors = np.linalg.eigh(symmetric)
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1][:, :2]


def _fix_signs(axes: Floats) -> Floats:
    """Make the largest entry of each axis positive, so that every machine draws the same."""
    return np.asarray(axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))
