"""From scikit-learn's conventions to those of `build`: radians, row counts and feature names."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.column_names import default_names
from rnggraph._runtime.limits import check_dense
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.selections import condensed, groups_of_every_mpts
from rnggraph.analysis.suggestion import first_choice
from rnggraph.api.build import build
from rnggraph.api.graph import Graph
from rnggraph.errors import DataWarning, InputError
from rnggraph.hierarchy.condense import Clusters, renumbered
from rnggraph.hierarchy.labels import NOISE, to_rows
from rnggraph.hierarchy.select import SelectionRule, select, selected_clusters
from rnggraph.neighbors.metrics import EARTH_DIAMETER_KM
from rnggraph.neighbors.scaling import Scaling, fit_scaling

_ANGLES = (("latitude", "π/2", math.pi / 2), ("longitude", "2π", 2 * math.pi))
_FLOAT32_ROUNDING = 1 + 2.0**-23  # A pole that was once in float32 lies just beyond π/2.


def dense(X: Any, metric: str) -> Floats:
    """An array or a sparse matrix as the float64 array that kernels take."""
    if hasattr(X, "toarray"):
        if metric == "precomputed":
            raise InputError(
                "a precomputed matrix cannot be sparse, as every distance is needed; if those left "
                "out are truly 0, pass matrix.toarray()"
            )
        check_dense(X.shape)
        X = X.toarray()
    rows = np.require(X, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    # Kernels are compiled for writeable coordinates, though nothing writes to them.
    return rows if rows.flags.writeable or metric == "precomputed" else rows.copy()


def check_width(width: int, training_points: int) -> None:
    """Refuse a precomputed matrix that has not one column for each training point."""
    if width != training_points:
        raise InputError(
            f"X has {width} features, but MultiHDBSCAN is expecting {training_points} features as "
            "input: a precomputed matrix has a column for each training point, NaN for a missing "
            "one, so in fit it must be square; for coordinates choose another metric"
        )


def as_measured(X: Floats, scaling: Scaling | None) -> Floats:
    """The rows between which a graph takes its distances."""
    return X if scaling is None else scaling.apply(X)


def in_graph_units(X: Floats, metric: str) -> Floats:
    """Radians as degrees under haversine; any other rows as they are."""
    if metric != "haversine":
        return X
    if X.shape[1] != 2:
        raise InputError(
            f"haversine needs two columns, latitude then longitude, but X has {X.shape[1]} "
            "feature(s); choose those two"
        )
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
    """Under haversine, an epsilon in radians as one in kilometres."""
    radius = EARTH_DIAMETER_KM / 2 if metric == "haversine" else 1.0
    return replace(rule, cluster_selection_epsilon=rule.cluster_selection_epsilon * radius)


def usable_points(X: Floats, metric: str, scale: str | None, weights: Counts | None) -> int:
    """How many points a build will find: the largest kmax that it can take."""
    weights = np.ones(len(X), np.int64) if weights is None else weights
    if not weights.any():
        raise InputError("every sample_weight is zero; give some rows a weight of 1 or more")
    if metric == "cosine" and scale is not None:  # A row at the centre has no direction.
        X = fit_scaling(scale, X, default_names(X.shape[1]), weights).apply(X)
    finite = np.isfinite(X)
    if metric != "precomputed":
        usable = finite.all(axis=1) & (X.any(axis=1) if metric == "cosine" else True)
    else:
        if np.count_nonzero(weights) > 1:
            np.fill_diagonal(finite, False)
        usable = finite.any(axis=1, where=weights > 0 if X.shape[1] == len(X) else True)
    return int(weights[usable].sum())


def named_graph(
    X: Floats, names: Sequence[str], metric: str, weights: Counts | None, **options: Any
) -> Graph:
    """`build` on rows in the graph's units, with the features' names where they can serve."""
    data: Any = X
    options |= {"metric": metric, "sample_weight": weights}
    if metric != "precomputed" and len(set(names)) == X.shape[1]:
        data = pa.Table.from_arrays([from_numpy(column) for column in X.T], list(names))
        options["columns"] = list(names)
    if metric == "haversine" and _could_be_radians(X if weights is None else X[weights > 0]):
        # They are degrees. All threads share the filters, so leave them alone for any other data.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* could be in radians", DataWarning)
            return build(data, **options)
    try:
        return build(data, **options)
    except InputError as error:
        if str(error).endswith("cannot be negative"):  # scikit-learn's checks expect its words.
            error.args = (f"Negative values in data: {error}",)
        raise


def _could_be_radians(degrees: Floats) -> bool:
    """As `build` judges it: only if every place is within about 700 km of 0° N, 0° E."""
    return not (np.abs(degrees) > [limit for _, _, limit in _ANGLES]).any()


# MERGED prediction.clustering:
# A selection as scikit-learn makes it, which differs from `Hierarchy.select` only at the root.


class Clustering(NamedTuple):
    """K clusters of n rows.

    Attributes:
        labels: (n,) each row's cluster, or -1.
        probabilities: (n,) how firmly it belongs there.
        point_eps: (n,) as in the condensed tree.
        reach: (K,) whatever joins a member below this eps is in the cluster.
    """

    labels: Indices
    probabilities: Floats
    point_eps: Floats
    reach: Floats


def flat_clustering(graph: Graph, mpts: int, rule: SelectionRule) -> Clustering:
    """Apply a rule to one of the graph's hierarchies."""
    locations = graph._contents.locations
    clusters = renumbered(condensed(graph._contents, mpts, rule.min_cluster_size))
    selection = select(clusters, rule, locations)
    point_eps = to_rows(clusters.location_eps, locations, missing=np.inf)
    if 0 not in selection.clusters:
        births = clusters.birth_eps[selection.clusters]
        return Clustering(selection.labels, selection.probabilities, point_eps, births)
    eps = _reach_of_root(clusters, rule)
    kept = point_eps <= eps
    return Clustering(
        np.where(kept, selection.labels, NOISE),
        np.where(kept, selection.probabilities, 0.0),
        point_eps,
        np.full(int(kept.any()), np.nextafter(eps, np.inf)),
    )


def suggested_mpts(graph: Graph, rule: SelectionRule, workers: Workers) -> int:
    """The mpts whose `flat_clustering` is best by the rule of `Graph.suggest`."""

    def label(mpts: int) -> Indices:
        clusters = condensed(graph._contents, mpts, rule.min_cluster_size)
        selected = selected_clusters(clusters, rule)
        if selected[0] == 0:  # The root holds every location.
            selected[clusters.location_eps > _reach_of_root(clusters, rule)] = NOISE
        return selected

    return first_choice(groups_of_every_mpts(graph._contents, label, workers), workers)


def _reach_of_root(clusters: Clusters, rule: SelectionRule) -> float:
    """The root is born at infinity, so it would take any outlier.

    As in scikit-learn it keeps the points that last to `cluster_selection_epsilon`, or without one
    to its own end.
    """
    heaviest_edge = max(clusters.death_eps[0], clusters.location_eps.max())
    return float(min(rule.cluster_selection_epsilon or clusters.death_eps[0], heaviest_edge))
