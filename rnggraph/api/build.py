"""Ways to get a `Graph`: `build` it or `load` it. `cluster` builds one and chooses a clustering."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rnggraph._runtime.arguments import check_n_clusters, one_of, true_or_false, whole_number
from rnggraph._runtime.progress import takes_progress
from rnggraph._runtime.workers import Progress, Workers, thread_count
from rnggraph.api.approximate import SearchTimer, from_coordinates, from_lists, refuse_without_data
from rnggraph.api.graph import Graph, expanded
from rnggraph.api.sparse import from_finite_entries, from_sparse_matrix, in_best_form
from rnggraph.errors import InputError
from rnggraph.graphs.core_sg import core_sg
from rnggraph.graphs.edges import ListedEdges, LocationGraph
from rnggraph.graphs.rng import relative_neighbourhood_graph
from rnggraph.graphs.wspd import algorithm_1
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.mst import spanning_trees
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points
from rnggraph.io.read.source import Points
from rnggraph.io.saved.reading import read_contents
from rnggraph.neighbors.hnsw import import_faiss
from rnggraph.neighbors.lists import NeighbourSearch
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metric_params import Params, resolve_metric
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.prepare import (
    prepare_coordinates,
    prepare_matrix,
    prepare_pairwise,
    prepare_sparse,
)
from rnggraph.neighbors.scaling import Scaling, check_scale

if TYPE_CHECKING:
    from rnggraph.api.choice import Choice

_GRAPHS: dict[str, Callable[..., LocationGraph]] = {
    "rng": relative_neighbourhood_graph,
    "rng*": partial(algorithm_1, filtered=True),
    "rng**": partial(algorithm_1, filtered=False),
    "core": core_sg,
}
KINDS = tuple(_GRAPHS)
_DETECT = ReadOptions()

Shortcut = Callable[[NeighbourSearch, Locations], LocationGraph | None]
"""Finds the graph with less work than a build, or returns None if it cannot."""


@takes_progress
def build(
    data: Any,
    kmax: int = 16,
    metric: str | Callable[..., float] = "euclidean",
    graph: str = "rng",
    columns: Iterable[str | int] | str | int | None = None,
    id_column: str | int | None = None,
    n_jobs: int | None = -1,
    *,
    metric_params: Mapping[str, Any] | None = None,
    scale: str | None = None,
    sample_weight: Any = None,
    neighbors: Any = None,
    exact: bool = True,
    read: ReadOptions = _DETECT,
    progress: Progress | None = None,
) -> Graph:
    """Build the graph that holds the HDBSCAN* hierarchy of every mpts from 1 to kmax.

    Args:
        data: An (n, d) array or sparse matrix; a pandas, Polars or Arrow table; or a file, given by
            its path or opened in binary mode. It is never changed. A row with a missing value keeps
            its position in every result, and gets the label -1.
        kmax: The largest mpts. mpts counts the point itself, as scikit-learn's `min_samples` does.
        metric: "euclidean", "cosine", "haversine" (latitude and longitude in degrees, distances in
            kilometres), or any other name that scikit-learn or SciPy has; "gower" for columns of
            numbers and of words; a function of two rows; or "precomputed" for an (n, n) matrix.
            In that, an entry that is infinite or that a sparse matrix leaves out means "no edge".
        graph: Which graph to build. "rng" is the relative neighbourhood graph under mutual
            reachability at mpts = kmax. "rng*" and "rng**" are the paper's supergraphs of it, and
            "core" is the quickest to build. All four give the same hierarchies. "rng" gives "core"
            for a matrix with such entries, and for sparse data of over 2**32 cells.
        columns: The coordinate columns, by name or position. By default, all the numeric ones.
        id_column: The column that holds the points' ids. By default the ids are 0 to n - 1.
        n_jobs: The number of threads, or -1 for one on each core. It does not affect the results.
        metric_params: The metric's parameters, such as `{"p": 3}` for "minkowski", or a function's
            keyword arguments.
        scale: How to scale columns that are in different units. "standard" subtracts each column's
            mean and divides by its standard deviation; "robust" uses the median and the
            interquartile range. All distances are then in scaled units.
        sample_weight: (n,) whole numbers, or the name of a column of them. The results are those
            of repeating each row that many times. A row of weight 0 gets the label -1.
        neighbors: `(indices, distances)`, two (n, k) arrays of neighbours that another library
            found, with the index -1 for a gap. A list may hold its own point or not. The distances
            are computed again from `data`, so they may be None; or else `data` may be None. The
            graph is then "core", and `Graph.approximate` is True.
        exact: If False, faiss finds approximate `neighbors`, which is far quicker for very many
            points in many dimensions. It needs `pip install 'rnggraph[approximate]'`.
        read: Options for reading a file, such as its delimiter. Those left out are detected.
        progress: True draws a bar, on a terminal or in a notebook. A function is called on the
            calling thread as the work goes on, with the name of the stage, the number of steps
            done and the total number of steps.

    Returns:
        The graph, with a minimum spanning tree for each mpts.

    Raises:
        InputError: The data or an argument cannot be used as it was given.
        LimitError: The graph would be too large.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> g
        <Graph: rng, 6 points, euclidean, kmax 3>
        >>> g.labels(min_cluster_size=3, mpts=2).tolist()
        [0, 0, 0, 1, 1, 1]
        >>> rnggraph.build([[0], [1], [5], [7]], kmax=2, neighbors=([[1], [0], [3], [2]], None))
        <Graph: approximate core, 4 points, euclidean, kmax 2>
    """
    kmax = whole_number("kmax", kmax)
    metric, params = resolve_metric(metric, metric_params)
    precomputed = METRICS[metric].precomputed
    kind = one_of("graph", graph, KINDS)
    approximate = _is_approximate(data, precomputed, kind, neighbors, exact)
    if precomputed and kind in ("rng*", "rng**"):
        raise InputError(
            f"graph {kind!r} splits space into boxes, so it needs coordinates; "
            "for a precomputed matrix choose 'rng' or 'core'"
        )
    if METRICS[metric].pairwise and data is not None and (approximate or kind in ("rng*", "rng**")):
        raise InputError(
            f"the metric {metric!r} is computed for every pair of rows, so it gives only the exact "
            "graphs 'rng' and 'core'; choose one, and leave out neighbors and exact (--approximate)"
        )
    check_scale(scale, metric)
    workers = Workers(thread_count(n_jobs), progress)
    if data is None and neighbors is not None:
        refuse_without_data(columns=columns, id_column=id_column, scale=scale)
        metric, scaling = "precomputed", None
        points, locations, found = from_lists(neighbors, sample_weight, kmax, workers)
    else:
        points = read_points(
            data,
            columns=columns,
            id_column=id_column,
            sample_weight=sample_weight,
            precomputed=precomputed,
            keep_float32=approximate,
            categories=metric == "gower",
            keep_sparse=True,
            options=read,
        )
        points, kind = in_best_form(points, metric, params, scale, kind, approximate=approximate)
        if not approximate:
            return Graph(exact_contents(points, metric, params, scale, kind, kmax, workers), n_jobs)
        locations, found, scaling = from_coordinates(
            points, neighbors, metric, scale, kmax, workers
        )
    contents = _contents(points, metric, "core", locations, found, workers)
    return Graph(replace(contents, scaling=scaling, approximate=True), n_jobs)


def exact_contents(
    points: Points,
    metric: str,
    params: Params,
    scale: str | Scaling | None,
    kind: str,
    kmax: int,
    workers: Workers,
    shortcut: Shortcut | None = None,
) -> Contents:
    """The exact graph of points that have been read. `scale` may be a scaling that is fitted."""
    locations, found, scaling, kind, fitted = _exact_graph(
        points, metric, params, scale, kind, kmax, workers, shortcut
    )
    contents = _contents(points, metric, kind, locations, found, workers)
    return replace(contents, scaling=scaling, metric_params=fitted)


def _contents(
    points: Points,
    metric: str,
    kind: str,
    locations: Locations,
    found: LocationGraph,
    workers: Workers,
) -> Contents:
    """Find the MSTs, and gather them with the rows and the edges."""
    neighbours, core, long_edges = found
    precomputed = METRICS[metric].precomputed
    return Contents(
        metric=metric,
        kind=kind,
        ids=points.ids,
        id_column=points.id_column,
        columns=points.columns,
        coordinates=None if precomputed or points.sparse else points.coordinates.astype(np.float64),
        attributes=points.attributes,
        locations=locations,
        core=list(core),
        trees=spanning_trees(neighbours, core, long_edges, workers),
        edge_list=ListedEdges(neighbours, core[-1], long_edges, locations, workers.threads),
        sample_weight=points.weights,
        sparse=None if precomputed else points.sparse,
    )


def _is_approximate(data: Any, precomputed: bool, kind: str, neighbors: Any, exact: Any) -> bool:
    """Whether an approximate graph is asked for. Refuse the arguments that rule one out."""
    exact = true_or_false("exact", exact)
    if data is None and neighbors is None:
        raise InputError(
            "the data is of type NoneType; give an array, a table, a path or a file, "
            "or give neighbour lists alone as neighbors=(indices, distances)"
        )
    if exact and neighbors is None:
        return False
    option = "exact=False (--approximate)" if neighbors is None else "neighbors"
    if kind in ("rng*", "rng**"):
        raise InputError(f"{option} gives the graph 'core', not {kind!r}; leave out one of them")
    if precomputed and data is not None:
        raise InputError(f"a precomputed matrix needs no search; leave out {option}")
    if neighbors is None:
        import_faiss()  # So that a missing extra is reported before a long read.
    return True


def _exact_graph(
    points: Points,
    metric: str,
    params: Params,
    scale: str | Scaling | None,
    kind: str,
    kmax: int,
    workers: Workers,
    shortcut: Shortcut | None,
) -> tuple[Locations, LocationGraph, Scaling | None, str, Params | None]:
    """Also return the graph's kind, and the metric's fitted parameters.

    The search's copy of the points is freed when this returns.
    """
    given, columns, weights = points.coordinates, points.columns, points.weights
    if METRICS[metric].precomputed:
        # Without every distance the RNG would join all pairs of components, so it is not built.
        if points.sparse is not None:
            return *from_sparse_matrix(points.sparse, weights, kmax, workers), None, "core", None
        prepared = prepare_matrix(given, weights, kind, kmax, workers)
    elif points.sparse is not None:
        prepared = prepare_sparse(points.sparse, weights, metric, kind, kmax, workers)
    elif METRICS[metric].pairwise:
        params = params | {"categories": points.categories} if points.categories else params
        prepared = prepare_pairwise(
            given, columns, weights, metric, params, scale, kind, kmax, workers
        )
    else:
        prepared = prepare_coordinates(given, columns, weights, metric, scale, kind, kmax, workers)
        workers = Workers(workers.threads, SearchTimer(workers.progress))
    locations, search, scaling, incomplete, fitted = prepared
    if incomplete is not None:
        return (
            locations,
            from_finite_entries(incomplete, locations, kmax, workers),
            None,
            "core",
            None,
        )
    found = shortcut(search, locations) if shortcut else None
    found = found or _GRAPHS[kind](search, locations.multiplicity, kmax, workers)
    return locations, found, scaling, kind, fitted


@takes_progress
def cluster(
    data: Any, *, n_clusters: int | None = None, progress: Progress | None = None, **options: Any
) -> "Choice":
    """Find clusters with no parameters: `build` a graph, and let `Graph.choose` pick from it.

    Args:
        data: As in `build`: an array, a table or a file.
        n_clusters: As in `Graph.choose`.
        progress: As in `build`.
        **options: Any other arguments of `build`, such as `metric`, `columns` or `scale`.
            By default `kmax` is 16, or the number of usable rows if that is less.

    Returns:
        The (n,) `labels`, in which noise is -1, with their `alternatives` and the `graph`.

    Examples:
        >>> import rnggraph
        >>> choice = rnggraph.cluster([[x] for x in [*range(20), *range(100, 120)]])
        >>> choice.labels[[0, 19, 20, 39]].tolist()
        [0, 0, 1, 1]
    """
    n_clusters = check_n_clusters(n_clusters)
    for name in ("min_cluster_size", "min_samples", "mpts", "method"):
        if name in options:
            raise InputError(
                f"cluster chooses the parameters itself, so leave out {name}; "
                "to set them, use rnggraph.build(data).labels(min_cluster_size, mpts)"
            )
    try:
        graph = build(data, progress=progress, **options)
    except InputError as error:
        largest = vars(error).get("largest_kmax")
        # An open file or an Arrow stream cannot be read again.
        is_stream = hasattr(type(data), "read") or hasattr(type(data), "read_all")
        if largest is None or "kmax" in options or is_stream:
            raise
        graph = build(data, largest, progress=progress, **options)
    return graph.choose(n_clusters, progress=progress)


def load(path: str | os.PathLike[str], *, n_jobs: int | None = -1) -> Graph:
    """Open a graph that `Graph.save` wrote. This repeats no search, and unpickles nothing.

    The edges, and the spanning tree and core distances of each mpts, are read and checked when they
    are first used. The graph goes on working even if its folder is then deleted or overwritten.

    Args:
        path: The graph's folder.
        n_jobs: The number of threads that the graph's methods use, or -1 for one on each core.

    Returns:
        A graph that gives the same answers as the one that was saved.

    Raises:
        FileNotFoundError: Nothing exists at `path`. The error is also an `InputError`.
        SavedGraphError: The folder is not a saved graph, is damaged, or needs a newer rnggraph.

    Examples:
        >>> import tempfile
        >>> import rnggraph
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rnggraph.build([[0], [1], [3], [7]], kmax=2).save(f"{folder}/graph")
        ...     print(rnggraph.load(f"{folder}/graph"))
        <Graph: rng, 4 points, euclidean, kmax 2>
    """
    thread_count(n_jobs)  # Refuses a bad value now, rather than at its first use.
    return Graph(read_contents(expanded(path)), n_jobs)
