"""Two coordinates for points that have more, or none."""

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats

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
