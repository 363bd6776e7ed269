"""From data to a graph."""

import os
from collections.abc import Iterable
from typing import Any

from rnggraph._runtime.arguments import one_of, whole_number
from rnggraph._runtime.workers import Progress, Workers, thread_count
from rnggraph.api.graph import Graph, expanded
from rnggraph.errors import InputError
from rnggraph.graphs.edges import ListedEdges
from rnggraph.graphs.pipeline import graph_of_coordinates, graph_of_matrix
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.mst import spanning_trees
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points
from rnggraph.io.saved.reading import read_contents
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import check_scale

KINDS = ("rng", "rng*", "rng**", "core")
_DETECT = ReadOptions()


def build(
    data: Any,
    kmax: int = 16,
    metric: str = "euclidean",
    graph: str = "rng",
    columns: Iterable[str | int] | str | int | None = None,
    id_column: str | int | None = None,
    n_jobs: int | None = -1,
    *,
    scale: str | None = None,
    sample_weight: Any = None,
    read: ReadOptions = _DETECT,
    progress: Progress | None = None,
) -> Graph:
    """Build the graph that holds the HDBSCAN* hierarchy of every mpts from 1 to kmax.

    Args:
        data: An (n, d) array; a pandas, Polars or Arrow table; or a path or an open binary file.
            It is never changed. A row with a missing value keeps its place and gets label -1.
        kmax: The largest mpts. mpts counts the point itself, as scikit-learn's `min_samples` does.
        metric: "euclidean", "cosine", "haversine" (latitude and longitude in degrees, distances in
            kilometres), "manhattan", "chebyshev", or "precomputed" for an (n, n) matrix.
        graph: "rng" is the relative neighbourhood graph under mutual reachability for kmax. "core"
            is the quickest to build, and "rng*" and "rng**" are the paper's supergraphs of the
            RNG. All four give the same hierarchies.
        columns: The coordinate columns, by name or position. By default, all the numeric ones.
        id_column: The column that names the points. By default they are named 0 to n - 1.
        n_jobs: Threads; -1 is one for each core. Results are the same for any number.
        scale: For columns in different units. "standard" takes off each one's mean and divides
            by its standard deviation; "robust" uses the median and the interquartile range. All
            distances are then in scaled units.
        sample_weight: A whole number for each row, or the name of a column of them. The results
            are those of repeating each row that often; one of weight 0 gets label -1.
        read: Whatever about a file is not to be detected.
        progress: Called on this thread with a stage's name, the steps done and the steps in all.

    Raises:
        InputError: The data or an argument cannot be used as given.
        LimitError: The graph would be too large.
    """
    kmax = whole_number("kmax", kmax)
    precomputed = one_of("metric", metric, METRICS) == "precomputed"
    kind = one_of("graph", graph, KINDS)
    if precomputed and kind in ("rng*", "rng**"):
        raise InputError(
            f"graph {kind!r} splits space into boxes, so it needs coordinates; "
            "for a precomputed matrix choose 'rng' or 'core'"
        )
    check_scale(scale, metric)
    workers = Workers(thread_count(n_jobs), progress)
    points = read_points(
        data,
        columns=columns,
        id_column=id_column,
        sample_weight=sample_weight,
        precomputed=precomputed,
        options=read,
    )
    given, weights = points.coordinates, points.weights
    locations, neighbours, core, unlisted, scaling = (
        graph_of_matrix(given, kind, kmax, workers, weights=weights)
        if precomputed
        else graph_of_coordinates(
            given, points.columns, metric, kind, kmax, workers, scale=scale, weights=weights
        )
    )
    contents = Contents(
        metric=metric,
        kind=kind,
        ids=points.ids,
        id_column=points.id_column,
        columns=points.columns,
        coordinates=None if precomputed else given.copy(),
        attributes=points.attributes,
        locations=locations,
        core=list(core),
        trees=spanning_trees(neighbours, core, unlisted, workers),
        edge_list=ListedEdges(neighbours, core[-1], unlisted, locations),
        scaling=scaling,
        sample_weight=weights,
    )
    return Graph(contents, n_jobs)


# MERGED loading:
# From a saved folder to a graph.


def load(path: str | os.PathLike[str], *, n_jobs: int | None = -1) -> Graph:
    """Open a graph that `Graph.save` wrote. No search is repeated, and no pickle is run.

    The edges, and the tree and core distances of each mpts, are read and checked when first used.
    The graph goes on working if its folder is then deleted or saved over.

    Args:
        path: The graph's folder.
        n_jobs: Threads for the graph's own work; -1 is one for each core.

    Raises:
        FileNotFoundError: The path names nothing. This is an `InputError` too.
        SavedGraphError: It is not a saved graph, is damaged, or needs a newer rnggraph.
    """
    thread_count(n_jobs)
    return Graph(read_contents(expanded(path)), n_jobs)
