"""Where scikit-learn's conventions differ from those of `build` and `Hierarchy.select`.

scikit-learn gives haversine its angles in radians, passes sparse matrices and feature names, has
labels of its own for rows that are not finite, and does not label every point when the root of the
condensed tree is selected.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_eps, whole_number
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.column_names import default_names
from rnggraph._runtime.sparse import Matrix, SparseRows, as_dense, is_sparse, sparse_rows
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.selections import condensed, groups_of_every_mpts
from rnggraph.analysis.suggestion import first_choice
from rnggraph.api.build import build
from rnggraph.api.graph import Graph
from rnggraph.errors import DataWarning, InputError
from rnggraph.hierarchy.condense import Clusters, renumbered
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE, to_rows
from rnggraph.hierarchy.select import SelectionRule, select, selected_clusters
from rnggraph.neighbors.metrics import EARTH_DIAMETER_KM, METRICS
from rnggraph.neighbors.scaling import Scaling, fit_scaling
from rnggraph.neighbors.space import embed
from rnggraph.neighbors.sparse import embed_sparse

INFINITE, MISSING = -2, -3  # scikit-learn's labels for rows with infinity and with NaN.

_ANGLES = (("latitude", "π/2", math.pi / 2), ("longitude", "2π", 2 * math.pi))
_FLOAT32_ROUNDING = 1 + 2.0**-23  # π/2 rounded to float32 is slightly more than π/2.


def as_matrix(X: Any, metric: str) -> Matrix:
    """A sparse matrix as `SparseRows`, or an array as the contiguous float64 that kernels take."""
    if is_sparse(X):
        return sparse_rows(X)
    rows = np.require(X, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    # Nothing writes to the coordinates, but numba would compile again for a read-only array.
    return rows if rows.flags.writeable or METRICS[metric].precomputed else rows.copy()


def check_width(width: int, training_points: int) -> None:
    """Refuse a precomputed matrix unless it has one column for each training point."""
    if width != training_points:
        raise InputError(
            f"X has {width} features, but MultiHDBSCAN is expecting {training_points} features as "
            "input: a precomputed matrix needs a column for each training point (NaN for a missing "
            "one), so the matrix given to fit must be square; for coordinates choose another metric"
        )


def scaled(X: Floats, scaling: Scaling | None) -> Floats:
    """The rows with a graph's scaling applied, if it has one."""
    return X if scaling is None else scaling.apply(X)


def in_graph_units(X: Matrix, metric: str) -> Matrix:
    """Convert radians to degrees if the metric is haversine. Other rows are returned unchanged."""
    if metric != "haversine":
        return X
    if X.shape[1] != 2:
        raise InputError(
            f"haversine needs two columns, latitude then longitude, but X has {X.shape[1]} "
            "feature(s); choose those two"
        )
    X = as_dense(X)
    usable = np.asarray(np.isfinite(X).all(axis=1))
    for angles, (name, written, limit) in zip(X.T, _ANGLES, strict=True):
        if (beyond := usable & (np.abs(angles) > limit * _FLOAT32_ROUNDING)).any():
            row = int(beyond.argmax())
            raise InputError(
                f"{name} {angles[row]:g}, at row position {row}, is beyond ±{written}; the "
                "estimator takes latitude then longitude in radians, so convert degrees with "
                "numpy.radians"
            )
    return np.clip(np.degrees(np.where(usable[:, None], X, np.nan)), [-90, -360], [90, 360])


def rule_in_graph_units(rule: SelectionRule, metric: str) -> SelectionRule:
    """Convert the rule's epsilon from radians to kilometres if the metric is haversine."""
    epsilon = rule.cluster_selection_epsilon * _graph_units(metric)
    return replace(rule, cluster_selection_epsilon=epsilon)


def _graph_units(metric: str) -> float:
    """The graph's distance for a distance of 1 in scikit-learn."""
    return EARTH_DIAMETER_KM / 2 if metric == "haversine" else 1.0


def linkage_records(linkage: Floats, metric: str) -> Any:
    """SciPy's linkage matrix as scikit-learn's array of records."""
    left, right, distance, size = linkage.T
    columns = [left, right, distance / _graph_units(metric), size]
    names = ["left_node", "right_node", "value", "cluster_size"]
    fields = list(zip(names, [np.intp, np.intp, np.float64, np.intp], strict=True))
    return np.asarray(np.rec.fromarrays(columns, fields))


def noise_labels(X: Matrix) -> Indices:
    """(n,) scikit-learn's label for each row that is in no cluster: -3, -2, or else -1."""
    labels = np.full(X.shape[0], NOISE, np.int32)
    for label, test in (INFINITE, np.isinf), (MISSING, np.isnan):
        if isinstance(X, SparseRows):
            labels[X.rows()[test(X.values)]] = label
        else:
            labels[test(X).any(axis=1)] = label
    return labels


def cut(graph: Graph, mpts: int, cut_distance: float, min_cluster_size: int) -> Indices:
    """Like `Hierarchy.cut`, but just below the distance, and without the small clusters."""
    eps = check_eps(cut_distance, "cut_distance") * _graph_units(graph.metric)
    smallest = whole_number("min_cluster_size", min_cluster_size, at_least=1)
    labels = graph.hierarchy(mpts).cut(math.nextafter(eps, 0))
    sizes = np.bincount(labels + 1, graph.sample_weight)[1:]  # They fall as the label rises.
    return np.where(labels < np.count_nonzero(sizes >= smallest), labels, NOISE)


def usable_points(X: Matrix, metric: str, scale: str | None, weights: Counts | None) -> int:
    """The total weight of the rows that `build` will use, which is the largest kmax it accepts."""
    weights = np.ones(X.shape[0], np.int64) if weights is None else weights
    if not weights.any():
        raise InputError("every sample_weight is zero; give some rows a weight of 1 or more")
    usable: Any
    if isinstance(X, SparseRows):
        usable = weights > 0 if METRICS[metric].precomputed else embed_sparse(X, metric)[1]
    elif METRICS[metric].precomputed:
        finite = np.isfinite(X)
        if np.count_nonzero(weights) > 1:
            np.fill_diagonal(finite, False)
        usable = finite.any(axis=1, where=weights > 0 if X.shape[1] == len(X) else True)
    elif METRICS[metric].no_vector:  # Such as a row that is all zeros after scaling, under cosine.
        columns = default_names(X.shape[1])
        scaling = None if scale is None else fit_scaling(scale, X, columns, weights)
        usable = embed(scaled(X, scaling), metric, columns, warn=False)[1]
    else:
        usable = np.isfinite(X).all(axis=1)
    return int(weights[usable].sum())


def named_graph(
    X: Matrix, names: Sequence[str], metric: str, weights: Counts | None, **options: Any
) -> Graph:
    """Call `build`. If the feature names are distinct, they become the graph's column names."""
    data: Any = X
    options |= {"metric": metric, "sample_weight": weights}
    if not METRICS[metric].precomputed and len(set(names)) == X.shape[1]:
        data = pa.Table.from_arrays([from_numpy(column) for column in as_dense(X).T], list(names))
        options["columns"] = list(names)
    if metric == "haversine" and _could_be_radians(as_dense(X), weights):
        # `build` would warn wrongly, as these have been converted to degrees. All threads share
        # the warning filters, so they are changed only when the warning would be given.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* could be in radians", DataWarning)
            return build(data, **options)
    try:
        return build(data, **options)
    except InputError as error:
        if str(error).endswith("cannot be negative"):  # scikit-learn's checks expect this text.
            error.args = (f"Negative values in data: {error}",)
        raise


def _could_be_radians(degrees: Floats, weights: Counts | None) -> bool:
    """Whether `build` would suspect radians: every point is within about 700 km of 0° N, 0° E."""
    degrees = degrees if weights is None else degrees[weights > 0]
    return not (np.abs(degrees) > [limit for _, _, limit in _ANGLES]).any()


class Clustering(NamedTuple):
    """A flat clustering of n rows into K clusters.

    Attributes:
        labels: (n,) each row's cluster, or -1.
        probabilities: (n,) the strength of each row's membership of its cluster.
        point_eps: (n,) as in `CondensedTree`.
        birth_eps: (K,) a point that connects to a cluster below this eps belongs to it. For the
            root this is the float just above `_root_eps`.
    """

    labels: Indices
    probabilities: Floats
    point_eps: Floats
    birth_eps: Floats


def flat_clustering(contents: Contents, mpts: int, rule: SelectionRule) -> Clustering:
    """Select clusters as scikit-learn does: like `Hierarchy.select`, but for `_root_eps`."""
    clusters = renumbered(condensed(contents, mpts, rule.min_cluster_size))
    selection = select(clusters, rule, contents.locations)
    point_eps = to_rows(clusters.location_eps, contents.locations, missing=np.inf)
    if 0 not in selection.clusters:
        births = clusters.birth_eps[selection.clusters]
        return Clustering(selection.labels, selection.probabilities, point_eps, births)
    eps = _root_eps(clusters, rule)
    kept = point_eps <= eps
    return Clustering(
        np.where(kept, selection.labels, NOISE),
        np.where(kept, selection.probabilities, 0.0),
        point_eps,
        np.full(int(kept.any()), np.nextafter(eps, np.inf)),
    )


def suggested_mpts(contents: Contents, rule: SelectionRule, workers: Workers) -> int:
    """The mpts whose `flat_clustering` ranks first by the score of `Graph.suggest`."""
    task = partial(_location_labels, contents, rule)
    return first_choice(groups_of_every_mpts(contents, task, workers), workers)


def _location_labels(contents: Contents, rule: SelectionRule, mpts: int) -> Indices:
    """(L,) each location's cluster in `flat_clustering`, numbered as in the condensed tree."""
    clusters = condensed(contents, mpts, rule.min_cluster_size)
    selected = selected_clusters(clusters, rule)
    if selected[0] == 0:  # If the root is selected, it holds every location.
        selected[clusters.location_eps > _root_eps(clusters, rule)] = NOISE
    return selected


def _root_eps(clusters: Clusters, rule: SelectionRule) -> float:
    """If the root is selected, the largest eps at which a point can join it and get its label.

    The root is born at infinity, so without a limit it would take in every outlier. As in
    scikit-learn, the limit is `cluster_selection_epsilon`, or if that is 0 the eps at which the
    root dies. It is never more than the heaviest edge of the minimum spanning tree.
    """
    heaviest_edge = max(clusters.death_eps[0], clusters.location_eps.max())
    return float(min(rule.cluster_selection_epsilon or clusters.death_eps[0], heaviest_edge))
