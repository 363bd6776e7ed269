"""The density-based validity (DBCV) of a user's labels, and of each mpts of a graph."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rnggraph.analysis.dbcv.score import score
from rnggraph.analysis.dbcv.sites import find_sites
from rnggraph.analysis.selections import selected_locations
from rnggraph.arguments import check_min_cluster_size, one_of, whole_number
from rnggraph.arrays import Floats, Indices
from rnggraph.contents import Contents
from rnggraph.errors import DataWarning, InputError
from rnggraph.hierarchy.numbering import NOISE, to_rows
from rnggraph.inputs.reading import read_points
from rnggraph.space.metrics import METRIC_CODES
from rnggraph.threads import Workers, thread_count

_OF_COORDINATES = ("sqeuclidean", *METRIC_CODES)
_LABELS = "give a whole number for each row, and -1 for noise"


def dbcv(
    X: Any,
    labels: ArrayLike,
    metric: str = "sqeuclidean",
    *,
    dimensions: int | None = None,
    sample_weight: Any = None,
    sample_size: int | None = None,
    n_jobs: int | None = -1,
) -> float:
    """Density-based clustering validation: from -1 to 1, high for dense clusters far apart.

    Noise counts as 0, and so do clusters of one point. With fewer than two clusters the index is 0.

    >>> round(dbcv([[0], [1], [2], [10], [11], [12]], [0, 0, 0, 1, 1, 1]), 3)
    0.984

    Args:
        X: An (n, d) array or table, or an (n, n) matrix. Rows with a missing value are left out.
        labels: (n,) whole numbers. A negative one is noise.
        metric: "sqeuclidean", which the index's authors use, or any metric of `build`.
        dimensions: The exponent of the density: by default d. A precomputed matrix needs it.
        sample_weight: As in `build`: how many points each row stands for.
        sample_size: Measure a cluster with more distinct points than this on a seeded sample of
            that many. By default all are measured, in time by the square of a cluster's size.
        n_jobs: Threads; -1 is one for each core. The result is the same for any number.

    Raises:
        InputError: The data or an argument cannot be used as given.
    """
    precomputed = one_of("metric", metric, (*_OF_COORDINATES, "precomputed")) == "precomputed"
    if dimensions is not None:
        dimensions = min(whole_number("dimensions", dimensions, at_least=1), 2**62)
    elif precomputed:
        raise InputError(
            "DBCV's density depends on the number of dimensions, which a precomputed matrix does "
            "not tell; give it as dimensions="
        )
    sample_size, workers = _check_sample_size(sample_size), Workers(thread_count(n_jobs))
    points = read_points(X, sample_weight=sample_weight, precomputed=precomputed)
    numbered = _numbered(labels, len(points.coordinates))
    sites = find_sites(points.coordinates, points.weights, metric, points.columns, warn=True)
    if lost := np.count_nonzero((sites.location < 0) & (sites.weight > 0) & (numbered != NOISE)):
        zeros = ", or only zeros" if metric == "cosine" else ""
        warnings.warn(
            f"{lost:,} of the rows in clusters have a missing or infinite value{zeros}; "
            "they are left out",
            DataWarning,
            stacklevel=2,
        )
    return score(sites, numbered, dimensions or len(points.columns), sample_size, workers)


def validity(
    contents: Contents,
    min_cluster_size: int,
    mpts: Sequence[int],
    metric: str | None,
    sample_size: int | None,
    workers: Workers,
) -> Floats:
    """`dbcv` of the clusters that excess of mass selects at each of `mpts`."""
    smallest, sample_size = (
        check_min_cluster_size(min_cluster_size),
        _check_sample_size(sample_size),
    )
    coordinates, scaling = contents.coordinates, contents.scaling
    if coordinates is None:
        raise InputError(
            "DBCV needs the distances within each cluster, and a graph does not keep a precomputed "
            "matrix; call rnggraph.dbcv(matrix, labels, 'precomputed', dimensions=...)"
        )
    if metric is None:
        metric = "sqeuclidean" if contents.metric == "euclidean" else contents.metric
    # Latitude and longitude mean nothing once they are scaled.
    sites = find_sites(
        coordinates if scaling is None or metric == "haversine" else scaling.apply(coordinates),
        contents.sample_weight,
        one_of("metric", metric, _OF_COORDINATES),
        contents.columns,
        warn=metric != contents.metric,  # Under its own metric the build has said it all.
    )
    scores = np.empty(len(mpts))
    for done, one in enumerate(mpts):
        workers.report("validity", done, len(mpts))
        labels = to_rows(selected_locations(contents, one, smallest), contents.locations, NOISE)
        scores[done] = score(sites, labels, len(contents.columns), sample_size, workers)
    workers.report("validity", len(mpts), len(mpts))
    return scores


def _check_sample_size(value: object) -> int | None:
    if value is None:
        return None
    return min(whole_number("sample_size", value, at_least=2), 2**62)


def _numbered(labels: ArrayLike, rows: int) -> Indices:
    """(rows,) the same clusters, numbered below `rows`, and -1 for noise."""
    try:
        given = np.asarray(labels)
        given = np.array(given.tolist()) if given.dtype == object else given
    except ValueError as error:
        raise InputError(f"labels is not an array ({error}); {_LABELS}") from None
    if given.shape != (rows,):
        raise InputError(f"labels has the shape {given.shape}, but X has {rows:,} rows; {_LABELS}")
    if given.dtype.kind not in "biuf":
        raise InputError(f"labels holds text, or other things that are not numbers; {_LABELS}")
    if given.dtype.kind == "f" and (wrong := np.isinf(given) | (given != np.floor(given))).any():
        row = int(wrong.argmax())
        raise InputError(f"labels has {given[row]} at row position {row}; {_LABELS}")
    return np.where(given < 0, NOISE, np.unique(given, return_inverse=True)[1]).astype(np.int32)
