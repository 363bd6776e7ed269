"""The scikit-learn estimator."""

from typing import Any, ClassVar, Literal, Self, TypedDict, Unpack

import numpy as np

from rnggraph._old_pickles import upgraded_estimator
from rnggraph._runtime.arguments import one_of, whole_number
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.api import conventions
from rnggraph.api.centres import centroids, medoid_rows
from rnggraph.api.conventions import flat_clustering, suggested_mpts
from rnggraph.api.graph import Graph
from rnggraph.api.prediction import Predictor, row_digests
from rnggraph.errors import InputError
from rnggraph.hierarchy.select import METHODS, SelectionRule
from rnggraph.io.read.tables import given_weights
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import check_scale

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils.parallel import Parallel
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "MultiHDBSCAN needs scikit-learn 1.6 or later; install it with "
        "pip install 'rnggraph[sklearn]'",
        name="sklearn",
    ) from error

_CENTRES = ("centroid", "medoid", "both")


class _Settings(TypedDict, total=False):
    """The parameters that can change without a new search."""

    min_samples: int | Literal["auto"] | None
    min_cluster_size: int
    cluster_selection_epsilon: float
    cluster_selection_method: str
    max_cluster_size: int | None
    allow_single_cluster: bool


@exported_by("rnggraph")
class MultiHDBSCAN(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """HDBSCAN* that keeps the hierarchy of every `min_samples` up to `kmax`.

    Parameters that `sklearn.cluster.HDBSCAN` has too mean what they mean there.

    Args:
        min_cluster_size: The fewest points that count as a cluster.
        min_samples: The mpts of `labels_`, which counts the point itself. None takes
            `min_cluster_size`, and "auto" the best by the rule of `Graph.suggest`, judged on
            the labels that the other parameters give.
        kmax: The largest `min_samples` to keep. It is raised to `min_samples`, and lowered to the
            number of usable rows.
        cluster_selection_epsilon: A cluster born below this distance gives way to its parent.
        cluster_selection_method: "eom" or "leaf".
        max_cluster_size: Excess of mass passes over clusters with more points than this.
        allow_single_cluster: Whether the root may be selected.
        metric: As in `build`, but "haversine" takes radians, for the rows and for the epsilon.
        scale: "standard" or "robust", as in `build`. The epsilon is then in scaled units, while
            the centres and the rows for `predict` are not.
        graph: The kind of `graph_`, as in `build`. All kinds give the same results.
        store_centers: "centroid", "medoid", "both" or None.
        n_jobs: Threads. None is one, unless a `joblib.parallel_config` says otherwise.

    Attributes:
        labels_: (n,) from 0 by falling size; -1 for noise and for a row with a missing value.
        probabilities_: (n,) how firmly each row belongs to its cluster; 0 where the label is -1.
        min_samples_: The mpts that was used.
        graph_: The `Graph`. Under haversine it is in degrees and kilometres, like any other.
        centroids_: (K, d) each cluster's mean, weighted by probability, if it was asked for.
        medoids_: (K, d) the member with the least weighted sum of distances, likewise.

    Examples:
        >>> model = MultiHDBSCAN(3).fit([[0], [1], [2], [10], [11], [12]])
        >>> model.predict([[1.5], [9], [50]]).tolist()
        [0, 1, -1]
    """

    # scikit-learn's metadata routing cannot see into **settings.
    __metadata_request__predict: ClassVar = dict.fromkeys(_Settings.__annotations__)

    def __init__(
        self,
        min_cluster_size: int = 5,
        min_samples: int | Literal["auto"] | None = None,
        *,
        kmax: int = 16,
        cluster_selection_epsilon: float = 0.0,
        cluster_selection_method: str = "eom",
        max_cluster_size: int | None = None,
        allow_single_cluster: bool = False,
        metric: str = "euclidean",
        scale: str | None = None,
        graph: str = "rng",
        store_centers: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.min_cluster_size = min_cluster_size
        self.min_samples = min_samples
        self.kmax = kmax
        self.cluster_selection_epsilon = cluster_selection_epsilon
        self.cluster_selection_method = cluster_selection_method
        self.max_cluster_size = max_cluster_size
        self.allow_single_cluster = allow_single_cluster
        self.metric = metric
        self.scale = scale
        self.graph = graph
        self.store_centers = store_centers
        self.n_jobs = n_jobs

    def __getstate__(self) -> dict[str, Any]:
        # The predictor holds only what can be computed again.
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name != "_predictor"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded_estimator(state))
        if hasattr(self, "_row_digests"):
            self._predictor = Predictor(self.graph_, self._row_digests)

    def __sklearn_tags__(self) -> Any:
        tags, precomputed = super().__sklearn_tags__(), self.metric == "precomputed"
        tags.input_tags.allow_nan = tags.input_tags.sparse = not precomputed
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:  # noqa: ARG002
        """Build the graph of (n, d) rows, or of an (n, n) matrix, and select from it.

        `sample_weight` is a whole number for each row, with the effect of repeating it that often.
        """
        for stale in ("labels_", "centroids_", "medoids_"):
            self.__dict__.pop(stale, None)
        metric = one_of("metric", self.metric, METRICS)
        check_scale(self.scale, metric)
        self._check_centres()
        settings: dict[str, Any] = {name: getattr(self, name) for name in _Settings.__annotations__}
        rule, mpts = _rule(settings, metric), _given_mpts(settings)
        given = self._rows(X, metric, reset=True)
        rows = conventions.in_graph_units(given, metric)
        weights = None if sample_weight is None else given_weights(sample_weight, len(rows))

        self.graph_ = self._build(rows, mpts, weights)
        self.min_samples_ = mpts or suggested_mpts(self.graph_, rule, self._workers())
        self._settings = settings | {"min_samples": self.min_samples_}
        self._row_digests = row_digests(self.graph_, rows)
        self._predictor = Predictor(self.graph_, self._row_digests)
        clustering = flat_clustering(self.graph_, self.min_samples_, rule)
        self.labels_, self.probabilities_ = clustering.labels, clustering.probabilities

        strength = self.probabilities_ if weights is None else self.probabilities_ * weights
        if self.store_centers in ("centroid", "both"):
            self.centroids_ = centroids(given, self.labels_, strength)
        if self.store_centers in ("medoid", "both"):
            measured = conventions.as_measured(rows, self.graph_.scaling)
            chosen = medoid_rows(measured, metric, self.labels_, strength, self._workers())
            self.medoids_ = given[chosen]
        return self

    def labels_for(self, **settings: Unpack[_Settings]) -> Indices:
        """(n,) the training rows' labels under other settings, with no new search.

        Args:
            **settings: Any of `min_samples`, `min_cluster_size`, `cluster_selection_epsilon`,
                `cluster_selection_method`, `max_cluster_size` and `allow_single_cluster`. The rest
                stay as they were fitted, and `min_samples` at `min_samples_`.
        """
        mpts, rule = self._changed(settings)
        return flat_clustering(self.graph_, mpts, rule).labels

    def predict(self, X: Any, **settings: Unpack[_Settings]) -> Indices:
        """(q,) the selected cluster that each new point falls in, or -1. No cluster changes.

        A training point gets its own label back.

        Args:
            X: (q, d) rows; under "precomputed", (q, n) distances to the training points.
            **settings: As in `labels_for`, whose labels these then match.
        """
        mpts, rule = self._changed(settings)
        metric = self.graph_.metric
        rows = conventions.in_graph_units(self._rows(X, metric, reset=False), metric)
        return self._predictor.labels(rows, mpts, rule, self._workers())

    def _check_centres(self) -> None:
        if self.store_centers is not None:
            one_of("store_centers", self.store_centers, _CENTRES)
            if self.metric == "precomputed":
                raise InputError(
                    "a precomputed matrix has no coordinates for centres; leave out store_centers"
                )

    def _rows(self, X: Any, metric: str, *, reset: bool) -> Floats:
        if isinstance(X, np.ma.MaskedArray):  # scikit-learn would use what lies under the mask.
            X = np.ma.filled(X.astype(np.float64), np.nan)
        if metric == "precomputed":
            rows, width = check_array(X, "csr", dtype=None, ensure_all_finite=False).shape
            conventions.check_width(width, rows if reset else self.n_features_in_)
        X = validate_data(
            self, X, reset=reset, accept_sparse="csr", dtype=np.float64, ensure_all_finite=False
        )
        return conventions.dense(X, metric)

    def _build(self, rows: Floats, mpts: int | None, weights: Counts | None) -> Graph:
        kmax = max(whole_number("kmax", self.kmax, at_least=1), mpts or 1)
        points = conventions.usable_points(rows, self.metric, self.scale, weights)
        if points < 2:
            raise InputError(f"X has {points} sample(s) that can be used; clustering needs 2")
        _check_enough_points(mpts or 1, points, self.min_samples)
        return conventions.named_graph(
            rows,
            getattr(self, "feature_names_in_", ()),
            self.metric,
            weights,
            kmax=min(kmax, points),
            graph=self.graph,
            n_jobs=self._workers().threads,
            scale=self.scale,
        )

    def _changed(self, changes: _Settings) -> tuple[int, SelectionRule]:
        """The fitted mpts and rule, with some settings changed."""
        check_is_fitted(self)
        for name in changes:
            one_of("setting", name, self._settings)
        settings = self._settings | dict(changes)
        rule = _rule(settings, self.graph_.metric)
        mpts = _given_mpts(settings) or suggested_mpts(self.graph_, rule, self._workers())
        if mpts > self.graph_.kmax:
            points = int(self.graph_._contents.locations.multiplicity.sum())
            _check_enough_points(mpts, points, settings["min_samples"])
            raise InputError(
                f"min_samples is {mpts}, but the fit kept only those up to {self.graph_.kmax}; "
                f"fit again with a kmax of {mpts} or more"
            )
        return mpts, rule

    def _workers(self) -> Workers:
        n_jobs = Parallel().n_jobs if self.n_jobs is None else self.n_jobs
        return Workers(thread_count(n_jobs))


def _rule(settings: dict[str, Any], metric: str) -> SelectionRule:
    rule = SelectionRule(
        settings["min_cluster_size"],
        one_of("cluster_selection_method", settings["cluster_selection_method"], METHODS),
        settings["allow_single_cluster"],
        settings["cluster_selection_epsilon"],
        settings["max_cluster_size"],
    )
    return conventions.rule_in_graph_units(rule, metric)


def _check_enough_points(mpts: int, points: int, min_samples: object) -> None:
    if mpts > points:
        source = " (from min_cluster_size)" if min_samples is None else ""
        raise InputError(
            f"min_samples is {mpts}{source}, but X has only {points:,} samples that can be "
            "used; choose a smaller one, or 'auto'"
        )


def _given_mpts(settings: dict[str, Any]) -> int | None:
    """None where it is left to the suggestion."""
    min_samples = settings["min_samples"]
    if isinstance(min_samples, str):
        if min_samples == "auto":
            return None
        raise InputError(f"min_samples must be a whole number, 'auto' or None, not {min_samples!r}")
    if min_samples is None:
        return int(settings["min_cluster_size"])
    return whole_number("min_samples", min_samples, at_least=1)
