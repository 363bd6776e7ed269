"""The points themselves, with the graph or a spanning tree over them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, ScalarFormatter

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.labels import to_rows
from rnggraph.plot import canvas
from rnggraph.plot.canvas import COLOURS, coloured
from rnggraph.query.ids import Id, Ids
from rnggraph.view.clustering import Clustering, check_graph
from rnggraph.view.projection import Projection, project

_MOST_EDGES = 100_000
_EDGES_A_PATH = 500  # One path for all overflows the renderer, and a path for each is slow.
_MOST_AS_VECTORS = 10_000
_NARROWEST = 0.3
_THINNEST = 0.25


def points(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    edges: str | None = None,
    mark: Id | Ids = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw the points in the colours of their clusters. More than two columns are projected.

    Args:
        graph: From `build` or `load`.
        mpts: By default, the first of `Graph.suggest`.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: Colour the clusters at this distance, in place of the selected ones.
        edges: "mst" adds the minimum spanning tree for this mpts, and "rng" the graph's own edges.
        mark: Ids of points to ring and name.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    kind = None if edges is None else one_of("edges", edges, ("mst", "rng"))
    marked = graph._points(mark).ravel()
    clusters = coloured(graph, mpts, Clustering(min_cluster_size, method, eps))
    flat = project(graph)
    placed = ~np.isnan(flat.xy[:, 0])
    colour = to_rows(clusters.colour[clusters.labels], graph._contents.locations, missing=-1)

    ax = canvas.axes(ax)
    _dots(ax, flat.xy[placed], colour[placed])
    about_edges = "" if kind is None else _edges(ax, flat, graph, kind, clusters.mpts)
    if len(marked := marked[placed[marked]]):
        _names(ax, graph.ids[marked].tolist(), flat.xy[marked])
    _frame(ax, flat)
    absent = graph.n_points - int(placed.sum())
    canvas.describe(
        ax,
        clusters.summary,
        "A colour is a cluster, and grey is noise.",
        "Colours repeat." if len(set(clusters.colour.tolist())) < len(clusters.colour) else "",
        about_edges,
        flat.note,
        f"Not drawn: {canvas.counted(absent, 'row')} missing or of weight 0." if absent else "",
    )
    return ax


def _dots(ax: Axes, xy: Floats, colour: Counts) -> None:
    """The markers of a line are drawn several times faster than a scatter. Noise goes lowest."""
    size = float(np.clip(22 * canvas.inches_across(ax) / np.sqrt(len(xy)), 0.8, 6))
    for place in np.unique(colour):
        ax.plot(
            *xy[colour == place].T,
            "o",
            color=COLOURS[place],
            markersize=size,
            markeredgewidth=0,
            rasterized=len(xy) > _MOST_AS_VECTORS,
            gid="points",
        )


def _edges(ax: Axes, flat: Projection, graph: Graph, kind: str, mpts: int) -> str:
    """Draw the edges under the points, and say what they are."""
    if kind == "mst":
        tree = graph.hierarchy(mpts).mst
        ends, length, name = tree[:, :2].astype(np.int32), tree[:, 2], "minimum spanning tree"
    else:
        ends, length, name = graph.edges, graph.distances, "graph"
    which = canvas.counted(len(ends), "edge")
    if len(ends) > _MOST_EDGES:  # The short ones would be hidden under the points.
        ends = ends[np.argpartition(length, -_MOST_EDGES)[-_MOST_EDGES:]]
        which = f"{_MOST_EDGES:,} longest of the {which}"
    paths = _paths(flat, ends)
    ink = _ink(flat, paths)
    lines = LineCollection(
        paths,
        colors="#666666",
        linewidths=max(ink, _THINNEST),
        alpha=min(ink / _THINNEST, 1),
        rasterized=len(ends) > _MOST_AS_VECTORS,
        zorder=1,
    )
    ax.add_collection(lines, autolim=False)
    return f"Lines are the {which} of the {name}."


def _paths(flat: Projection, ends: Indices) -> list[Floats]:
    """Runs of edges, with a NaN after each. One across a map's cut leaves by both sides."""
    segments = flat.xy[ends]
    if flat.is_map:
        turn = np.zeros((len(ends), 1, 2))
        turn[:, 0, 0] = 360 * np.round((segments[:, 1, 0] - segments[:, 0, 0]) / 360)
        segments[:, 1:] -= turn
        segments = np.concatenate([segments, (segments + turn)[turn[:, 0, 0] != 0]])
    broken = np.pad(segments, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    starts = range(0, len(broken), _EDGES_A_PATH)
    return [broken[start : start + _EDGES_A_PATH].reshape(-1, 2) for start in starts]


def _ink(flat: Projection, paths: list[Floats]) -> float:
    """A line width that falls as the lines' total length grows, so they never fill the picture."""
    extent = np.nanmax(flat.xy, axis=0) - np.nanmin(flat.xy, axis=0)
    extent[extent == 0] = 1
    frames = sum(np.nansum(np.hypot(*(np.diff(path, axis=0) / extent).T)) for path in paths)
    return float(np.clip(100 / (frames + 1), 0.01, 0.6))


def _names(ax: Axes, ids: list[Id], xy: Floats) -> None:
    """Each name faces away from the others, so that two close points can both be read."""
    ax.plot(*xy.T, "o", color=canvas.INK, markersize=7, fillstyle="none", markeredgewidth=1.3)
    for id_, place, above in zip(ids, xy, xy[:, 1] >= np.median(xy[:, 1]), strict=True):
        ax.annotate(
            str(id_),
            place,
            xytext=(6, 3 if above else -3),
            textcoords="offset points",
            verticalalignment="bottom" if above else "top",
            color=canvas.INK,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
            **canvas.AS_TEXT,
        )


def _frame(ax: Axes, flat: Projection) -> None:
    ax.set_xlabel(flat.x_label, **canvas.AS_TEXT)
    ax.set_ylabel(flat.y_label, **canvas.AS_TEXT)
    if flat.is_map:
        # Steps that divide 360 stay round beyond the date line.
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 3, 6, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(_longitude))
    elif isinstance(across := ax.xaxis.get_major_formatter(), ScalarFormatter):
        across.set_powerlimits((-3, 4))  # Longer numbers would run into each other.
    if flat.aspect is not None:
        # Points along a line would otherwise get a sliver of a frame.
        low, high = np.nanmin(flat.xy, axis=0), np.nanmax(flat.xy, axis=0)
        stretch = np.array([1, flat.aspect])
        least = _NARROWEST * (((high - low) * stretch).max() or 1.0) / stretch
        spare = np.maximum(least - (high - low), 0) / 2
        ax.update_datalim([low - spare, high + spare])
        ax.autoscale_view()
        ax.set_aspect(flat.aspect)


def _longitude(x: float, _position: object) -> str:
    return f"{x - 360 * round(x / 360):.9g}".replace("-", "−")
