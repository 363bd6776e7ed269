"""Reading back what a plot has drawn."""

import numpy as np
from matplotlib.colors import to_hex


def weights(graph):
    """The points that each row stands for in a picture."""
    given = 1 if graph.sample_weight is None else graph.sample_weight
    return np.isfinite(graph.core_distances(1)) * given


def caption(ax):
    (text,) = (text for text in ax.texts if text.get_gid() == "caption")
    return text.get_text().replace("\n", " ")


def row_colours(ax, graph):
    """The colour of the dot at each row of two columns; "" where it stands for no point."""
    dots = [line for line in ax.lines if line.get_gid() == "points"]
    at = {tuple(xy): line.get_color() for line in dots for xy in line.get_xydata()}
    rows = zip(graph.coordinates, weights(graph), strict=True)
    return np.array([at[tuple(xy)] if weight else "" for xy, weight in rows])


def shapes(collection):
    """Each polygon's path, with its colour."""
    colours = [to_hex(colour) for colour in collection.get_facecolor()]
    return list(zip(collection.get_paths(), colours, strict=True))


def collections(ax, gid):
    return [collection for collection in ax.collections if collection.get_gid() == gid]


def segments(ax):
    """(edges, 2, 2) the lines of `plot.points`."""
    vertices = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    return vertices.reshape(-1, 3, 2)[:, :2]
