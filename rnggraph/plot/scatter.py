"""The scatter plot of the points, optionally with the edges of the graph or of an MST."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, ScalarFormatter
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import check_mpts, one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph, contents_of, rows_of
from rnggraph.hierarchy.labels import to_rows
from rnggraph.plot import canvas
from rnggraph.plot.numbers import MOST_NUMBERS, write_numbers
from rnggraph.query.ids import Id, Ids
from rnggraph.view.clustering import Clustering, check_graph, suggested_mpts
from rnggraph.view.projection import Projection, given_layout, project

_MOST_EDGES = 100_000
_EDGES_PER_PATH = 500  # One path for all overflows the renderer, and a path for each is slow.
_RASTERISE_ABOVE = 10_000  # More dots or edges than this are a bitmap, even in a vector format.
_LEAST_SIDE_RATIO = 0.3  # Of the shorter side of the axes to the longer.
_THINNEST_LINE = 0.25  # A line that should be thinner is made translucent instead.


def points(
    graph: Graph,
    mpts: int | None = None,
    min_cluster_size: int = 5,
    *,
    method: str = "eom",
    eps: float | None = None,
    edges: str | None = None,
    mark: Id | Ids = (),
    labels: ArrayLike | None = None,
    layout: ArrayLike | None = None,
    numbers: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a scatter plot of the points, in the colours of their clusters.

    Data with more than two columns, or with only a matrix of distances, is projected to two
    dimensions. The caption then says so.

    Args:
        graph: A graph from `build` or `load`.
        mpts: The hierarchy to show. By default, the mpts that `Graph.suggest` ranks first.
        min_cluster_size: The fewest points that count as a cluster.
        method: How clusters are selected, as in `Hierarchy.select`.
        eps: If given, colour the clusters of the cut at this distance, not the selected ones.
        edges: "mst" adds the minimum spanning tree of this mpts, and "rng" the graph's edges.
        mark: The ids of points to circle and label.
        labels: (n,) your own clusters to show, such as the consensus, with -1 for noise.
        layout: (n, 2) your own position for each row, such as a UMAP embedding.
        numbers: Whether to write the labels of the 30 largest clusters on them.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> import rnggraph
        >>> from matplotlib.figure import Figure
        >>> g = rnggraph.build([[0, 0], [1, 0], [0, 1], [9, 9], [9, 8], [8, 9]], kmax=3)
        >>> ax = Figure().subplots()
        >>> rnggraph.plot.points(g, 2, 3, eps=1.5, edges="mst", mark=[0], ax=ax).get_title()
        'mpts 2, ε = 1.5: 2 clusters, 0% noise'
    """
    check_graph(graph)
    kind = None if edges is None else one_of("edges", edges, ("mst", "rng"))
    marked = rows_of(graph, mark).ravel()
    clustering = Clustering(min_cluster_size, method, eps)
    mpts = None if mpts is None else check_mpts(mpts, graph.kmax)
    projection = None if layout is None else given_layout(graph, layout)
    if labels is None:
        mpts, of_location, colour, title = canvas.shown_clusters(graph, mpts, clustering)
        cluster = to_rows(of_location, contents_of(graph).locations, missing=-1)
        names = np.arange(len(colour) - 1)
    else:
        cluster, colour, names, summary = canvas.given_clusters(graph, labels, clustering)
        title = f"Given labels: {summary}"
    projection = projection or project(graph)
    drawn = ~np.isnan(projection.xy[:, 0])

    ax = canvas.axes(ax)
    _draw_dots(ax, projection.xy[drawn], colour[cluster[drawn]])
    about_edges = ""
    if kind is not None:
        mpts = mpts or suggested_mpts(graph, clustering.min_cluster_size)
        about_edges = _draw_edges(ax, projection, graph, kind, mpts)
    about_numbers = (
        _draw_numbers(ax, projection.xy[drawn], cluster[drawn], names) if numbers else ""
    )
    if len(marked := marked[drawn[marked]]):
        _draw_marks(ax, graph.ids[marked].tolist(), projection.xy[marked])
    _format_axes(ax, projection)
    absent = graph.n_points - int(drawn.sum())
    canvas.describe(
        ax,
        graph,
        title,
        "A colour is a cluster, and grey is noise.",
        "Colours repeat." if len(set(colour.tolist())) < len(colour) else "",
        about_numbers,
        about_edges,
        projection.note,
        f"Not drawn: {canvas.counted(absent, 'row')} missing or of weight 0." if absent else "",
    )
    return ax


def _draw_dots(ax: Axes, xy: Floats, colour: Counts) -> None:
    """Draw the points, noise first so that it hides no cluster."""
    size = float(np.clip(22 * canvas.width_in_inches(ax) / np.sqrt(len(xy)), 0.8, 6))
    for index in np.unique(colour):
        ax.plot(  # Several times faster than `ax.scatter`.
            *xy[colour == index].T,
            "o",
            color=canvas.COLOURS[index],
            markersize=size,
            markeredgewidth=0,
            rasterized=len(xy) > _RASTERISE_ABOVE,
            gid="points",
        )


def _draw_numbers(ax: Axes, xy: Floats, cluster: Indices, names: Counts) -> str:
    """Number each cluster at its point nearest to its median, which may itself be in a hole."""
    places = {}
    for index, name in enumerate(names[:MOST_NUMBERS]):
        if len(own := xy[cluster == index]):
            nearest = np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()
            places[name] = tuple(own[nearest])
    return write_numbers(ax, places, (0.7, -0.7, 1.7, -1.7), len(names))


def _draw_edges(ax: Axes, projection: Projection, graph: Graph, kind: str, mpts: int) -> str:
    """Draw the edges under the points, and return a sentence about them for the caption."""
    if kind == "mst":
        tree = graph.hierarchy(mpts).mst
        ends, length, name = tree[:, :2].astype(np.int32), tree[:, 2], "minimum spanning tree"
    else:
        ends, length, name = graph.edges, graph.distances, "graph"
    which = canvas.counted(len(ends), "edge")
    if len(ends) > _MOST_EDGES:  # The short ones would be hidden under the points.
        ends = ends[np.argpartition(length, -_MOST_EDGES)[-_MOST_EDGES:]]
        which = f"{_MOST_EDGES:,} longest of the {which}"
    paths = _paths(projection, ends)
    width = _line_width(projection, paths)
    lines = LineCollection(
        paths,
        colors="#666666",
        linewidths=max(width, _THINNEST_LINE),
        alpha=min(width / _THINNEST_LINE, 1),
        rasterized=len(ends) > _RASTERISE_ABOVE,
        zorder=1,
    )
    ax.add_collection(lines, autolim=False)
    return f"Lines are the {which} of the {name}."


def _paths(projection: Projection, ends: Indices) -> list[Floats]:
    """The edges as a few long paths, in which a NaN separates each edge from the next.

    An edge that crosses the side of a map is drawn twice, so that it shows at both sides.
    """
    segments = projection.xy[ends]
    if projection.is_map:
        turn = np.zeros((len(ends), 1, 2))
        turn[:, 0, 0] = 360 * np.round((segments[:, 1, 0] - segments[:, 0, 0]) / 360)
        segments[:, 1:] -= turn
        segments = np.concatenate([segments, (segments + turn)[turn[:, 0, 0] != 0]])
    separated = np.pad(segments, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    starts = range(0, len(separated), _EDGES_PER_PATH)
    return [separated[start : start + _EDGES_PER_PATH].reshape(-1, 2) for start in starts]


def _line_width(projection: Projection, paths: list[Floats]) -> float:
    """A width that falls as the edges' total length grows, so that they never fill the picture."""
    sides = np.nanmax(projection.xy, axis=0) - np.nanmin(projection.xy, axis=0)
    sides[sides == 0] = 1
    length = sum(np.nansum(np.hypot(*(np.diff(path, axis=0) / sides).T)) for path in paths)
    return float(np.clip(100 / (length + 1), 0.01, 0.6))


def _draw_marks(ax: Axes, ids: list[Id], xy: Floats) -> None:
    """Circle and label points. The upper half get their label above, so close labels are apart."""
    colour = canvas.TEXT_COLOUR
    ax.plot(*xy.T, "o", color=colour, markersize=7, fillstyle="none", markeredgewidth=1.3)
    for id_, position, above in zip(ids, xy, xy[:, 1] >= np.median(xy[:, 1]), strict=True):
        ax.annotate(
            str(id_),
            position,
            xytext=(6, 3 if above else -3),
            textcoords="offset points",
            verticalalignment="bottom" if above else "top",
            color=colour,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
            **canvas.PLAIN_TEXT,
        )


def _format_axes(ax: Axes, projection: Projection) -> None:
    ax.set_xlabel(projection.x_label, **canvas.PLAIN_TEXT)
    ax.set_ylabel(projection.y_label, **canvas.PLAIN_TEXT)
    if projection.is_map:
        # Steps that divide 360 give round longitudes beyond the date line too.
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 3, 6, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(_longitude))
    elif isinstance(formatter := ax.xaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_powerlimits((-3, 4))  # Longer numbers would run into each other.
    if projection.aspect is not None:
        # Pad the shorter side, or points along a line would get very narrow axes.
        low, high = np.nanmin(projection.xy, axis=0), np.nanmax(projection.xy, axis=0)
        stretch = np.array([1, projection.aspect])
        least = _LEAST_SIDE_RATIO * (((high - low) * stretch).max() or 1.0) / stretch
        padding = np.maximum(least - (high - low), 0) / 2
        ax.update_datalim([low - padding, high + padding])
        ax.autoscale_view()
        ax.set_aspect(projection.aspect)


def _longitude(x: float, _position: object) -> str:
    return f"{x - 360 * round(x / 360):.9g}".replace("-", "−")
