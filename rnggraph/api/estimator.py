"""The scikit-learn estimators."""

from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypedDict, Unpack

import numpy as np

from rnggraph._old_pickles import upgraded_estimator
from rnggraph._runtime.arguments import one_of, true_or_false, whole_number
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.column_names import default_names
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.sparse import Matrix, SparseRows, as_dense, take_rows
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers, thread_count
from rnggraph.api import conventions
from rnggraph.api.build import KINDS
from rnggraph.api.centres import centroids, medoid_rows
from rnggraph.api.choice import Choice
from rnggraph.api.conventions import flat_clustering, suggested_mpts
from rnggraph.api.graph import Graph, contents_of
from rnggraph.api.membership import FlatClusters
from rnggraph.api.prediction import Predictor, Training, row_digests
from rnggraph.api.sparse import best_form
from rnggraph.errors import InputError
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.select import METHODS, SelectionRule
from rnggraph.io.read.matching import read_matching
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.tables import given_weights
from rnggraph.neighbors.metric_params import resolve_metric
from rnggraph.neighbors.metrics import METRICS, find_metric
from rnggraph.neighbors.scaling import check_scale

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.neighbors import BallTree, KDTree
    from sklearn.utils.parallel import Parallel
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "the estimator needs scikit-learn 1.6 or later; install it with "
        "pip install 'rnggraph[sklearn]'",
        name="sklearn",
    ) from error

_CENTRES = ("centroid", "medoid", "both")
_ALGORITHMS = ("auto", "brute", "kd_tree", "ball_tree")


class _Settings(TypedDict, total=False):
    """The parameters that can change without building a new graph."""

    min_samples: int | Literal["auto"] | None
    min_cluster_size: int | Literal["auto"]
    cluster_selection_epsilon: float
    cluster_selection_method: str
    max_cluster_size: int | None
    allow_single_cluster: bool


# A min_cluster_size of "auto" decides the other settings too, so they must have these defaults.
_AUTO: dict[str, Any] = {
    "min_cluster_size": "auto",
    "min_samples": None,
    "cluster_selection_epsilon": 0.0,
    "cluster_selection_method": "eom",
    "max_cluster_size": None,
    "allow_single_cluster": False,
}


class _Resolved(NamedTuple):
    """Settings in which nothing is "auto" or left to follow another, and the rule that they give.

    If there is a `choice`, the clusters are its own. It may have combined several settings.
    """

    settings: dict[str, Any]
    rule: SelectionRule
    choice: Choice | None = None

    @property
    def mpts(self) -> int:
        return int(self.settings["min_samples"])


@exported_by("rnggraph")
class MultiHDBSCAN(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """HDBSCAN* as a scikit-learn estimator, with the hierarchy of every `min_samples` up to `kmax`.

    The parameters that it shares with `sklearn.cluster.HDBSCAN` have the same meaning.

    Args:
        min_cluster_size: The fewest points that count as a cluster. "auto" takes the clustering of
            `Graph.choose`, which also decides `min_samples` and the four parameters of selection.
        min_samples: The mpts of `labels_`, which counts the point itself. None means the same as
            `min_cluster_size`. "auto" tries every mpts up to `kmax` with the other parameters, and
            takes the one whose labels rank first by the score of `Graph.suggest`.
        kmax: The largest `min_samples` to keep a hierarchy for. If necessary it is raised to
            `min_samples`, or lowered to the number of usable rows.
        cluster_selection_epsilon: A cluster born below this distance is replaced by its nearest
            ancestor that was not.
        cluster_selection_method: "eom" (excess of mass) or "leaf".
        max_cluster_size: Excess of mass does not select a cluster with more points than this.
        allow_single_cluster: Whether the root of the condensed tree may be selected.
        metric: As in `build`, except that under "haversine" the rows and the epsilon are in
            radians.
        metric_params: The metric's own arguments, as in `build`.
        scale: "standard" or "robust", as in `build`. The epsilon is then in scaled units. The
            centres and the rows for `predict` stay in the units of the input.
        graph: The kind of graph to build, as in `build`. All kinds give the same results.
        store_centers: Which centres of the clusters to compute: "centroid", "medoid", "both" or
            None.
        soft_membership: Whether `probabilities_` has a column for each cluster, as BERTopic needs.
        n_jobs: The number of threads, or -1 for one on each core. None means 1, unless
            `joblib.parallel_config` sets another number.
        alpha: Only 1 is accepted, as the graph holds the spanning trees of no other value.
        algorithm: Has no effect; the search is chosen to suit the data.
        leaf_size: Has no effect.
        copy: Has no effect; the input is never changed.

    Attributes:
        labels_: (n,) each row's cluster, numbered from 0 in order of falling size. Noise and rows
            with a missing value get -1.
        probabilities_: (n,) the strength of each row's membership of its cluster, from 0 to 1. It
            is 0 where the label is -1. With `soft_membership` it is instead the (n, K) result of
            `Graph.membership`.
        min_samples_: The mpts that was used.
        choice_: The `Choice`, with its size and alternatives. It exists only if `min_cluster_size`
            is "auto", and `probabilities_` is then its `confidence`.
        graph_: The `Graph`. Under haversine it is in degrees and kilometres, like any other graph.
        centroids_: (K, d) the mean of each of the K clusters, weighted by probability. It exists
            only if `store_centers` asks for it.
        medoids_: (K, d) the member of each cluster with the least sum of distances to the others,
            weighted by probability. It exists only if `store_centers` asks for it.

    Examples:
        >>> import rnggraph
        >>> model = rnggraph.MultiHDBSCAN(min_cluster_size=3).fit([[0], [1], [2], [10], [11], [12]])
        >>> model.labels_.tolist()
        [0, 0, 0, 1, 1, 1]
        >>> model.predict([[1.5], [9], [50]]).tolist()
        [0, 1, -1]
    """

    # scikit-learn's metadata routing cannot find the keywords in **settings by itself.
    __metadata_request__predict: ClassVar = dict.fromkeys(_Settings.__annotations__)

    # The label that each training row gets when it is in no cluster; one number if all are alike.
    _noise: Indices | int = NOISE

    def __init__(
        self,
        min_cluster_size: int | Literal["auto"] = 5,
        min_samples: int | Literal["auto"] | None = None,
        *,
        kmax: int = 16,
        cluster_selection_epsilon: float = 0.0,
        cluster_selection_method: str = "eom",
        max_cluster_size: int | None = None,
        allow_single_cluster: bool = False,
        metric: str | Callable[..., float] = "euclidean",
        metric_params: dict[str, Any] | None = None,
        scale: str | None = None,
        graph: str = "rng",
        store_centers: str | None = None,
        soft_membership: bool = False,
        n_jobs: int | None = None,
        alpha: float = 1.0,
        algorithm: str = "auto",
        leaf_size: int = 40,
        copy: bool | Literal["warn"] = True,
    ) -> None:
        self.min_cluster_size = min_cluster_size
        self.min_samples = min_samples
        self.kmax = kmax
        self.cluster_selection_epsilon = cluster_selection_epsilon
        self.cluster_selection_method = cluster_selection_method
        self.max_cluster_size = max_cluster_size
        self.allow_single_cluster = allow_single_cluster
        self.metric = metric
        self.metric_params = metric_params
        self.scale = scale
        self.graph = graph
        self.store_centers = store_centers
        self.soft_membership = soft_membership
        self.n_jobs = n_jobs
        self.alpha = alpha
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.copy = copy

    def __getstate__(self) -> dict[str, Any]:
        # The predictor holds only what can be computed again.
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name != "_predictor"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle lacks the parameters that were added since.
        super().__setstate__(vars(MultiHDBSCAN()) | upgraded_estimator(state))
        if hasattr(self, "_row_digests"):
            self._predictor = Predictor(contents_of(self.graph_), self._row_digests)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Only `fit` may refuse a parameter, so here `metric` could be anything.
        precomputed = any(m.precomputed and m.name == self.metric for m in METRICS.values())
        tags.input_tags.allow_nan, tags.input_tags.sparse = not precomputed, True
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:  # noqa: ARG002
        """Build the graph, and select clusters from the hierarchy of `min_samples`.

        Args:
            X: (n, d) rows, or an (n, n) matrix of distances if the metric is "precomputed". Or a
                `Graph`, which is used as it is, with its own metric, scaling, weights and kmax.
            y: Ignored. scikit-learn's interface requires it.
            sample_weight: (n,) whole numbers. The results are those of repeating each row that many
                times.

        Returns:
            This estimator, fitted.
        """
        for stale in ("labels_", "centroids_", "medoids_"):
            self.__dict__.pop(stale, None)
        if isinstance(X, Graph):
            metric = self._metric_of(X)
        else:
            metric = resolve_metric(self.metric, self.metric_params)[0]
        self._check_parameters(metric)
        settings: dict[str, Any] = {name: getattr(self, name) for name in _Settings.__annotations__}
        mpts = None
        if not _is_auto(settings):
            _rule(settings, metric)  # So that a mistake is reported before the build.
            mpts = _given_mpts(settings)
        if isinstance(X, Graph):
            self._use_graph(X, sample_weight)
            given = None
        else:
            given = self._rows(X, metric, reset=True)
            rows = conventions.in_graph_units(given, metric)
            weights = None if sample_weight is None else given_weights(sample_weight, rows.shape[0])
            self.graph_ = self._build(rows, metric, mpts, weights)
            self._row_digests = row_digests(contents_of(self.graph_), rows)
            self._noise = self._noise_labels(given)
        self._predictor = Predictor(contents_of(self.graph_), self._row_digests)
        self._select(self._resolve(settings), given)
        return self

    def reselect(self, **settings: Unpack[_Settings]) -> Self:
        """Switch the fitted estimator to other settings, with no new search.

        The settings become its parameters, its attributes become those of a new fit, and `predict`
        follows them. Unless it is given, `min_samples` becomes the number `min_samples_`. Any
        setting also replaces a `min_cluster_size` of "auto" with the chosen size and method.

        Args:
            **settings: As in `labels_for`.

        Returns:
            This estimator.

        Examples:
            >>> import rnggraph
            >>> model = rnggraph.MultiHDBSCAN(3).fit([[0], [1], [2], [10], [11], [12], [30], [31]])
            >>> model.reselect(min_samples=1, min_cluster_size=2).labels_.tolist()
            [0, 0, 0, 1, 1, 1, 2, 2]
            >>> model.predict([[30.5]]).tolist()
            [2]
        """
        resolved = self._changed(settings)
        self._check_parameters(self.graph_.metric)
        # Left as None or "auto", min_samples could give a new fit another mpts.
        implied = resolved.settings if hasattr(self, "choice_") else {"min_samples": resolved.mpts}
        self._select(resolved)
        self.set_params(**(_AUTO if resolved.choice else implied) | dict(settings))
        return self

    def labels_for(self, **settings: Unpack[_Settings]) -> Indices:
        """Label the training rows under other settings, from the graph that `fit` built.

        Args:
            **settings: Any of `min_samples`, `min_cluster_size`, `cluster_selection_epsilon`,
                `cluster_selection_method`, `max_cluster_size` and `allow_single_cluster`. Those
                left out keep their values from the fit; that of `min_samples` is `min_samples_`.

        Returns:
            (n,) the labels that a new fit with those settings would give.

        Examples:
            >>> import rnggraph
            >>> model = rnggraph.MultiHDBSCAN(3).fit([[0], [1], [2], [10], [11], [12], [30], [31]])
            >>> model.labels_for(min_samples=1, min_cluster_size=2).tolist()
            [0, 0, 0, 1, 1, 1, 2, 2]
        """
        return _marked(self._clusters(self._changed(settings))[0], self._noise)

    def dbscan_clustering(self, cut_distance: float, min_cluster_size: int = 5) -> Indices:
        """The clusters of DBSCAN* at one eps, for the mpts `min_samples_`.

        Args:
            cut_distance: The eps, in the units of `cluster_selection_epsilon`. As in scikit-learn,
                only edges that are lighter than this connect points.
            min_cluster_size: A cluster with fewer points than this is noise.

        Returns:
            (n,) labels, numbered like `labels_`.

        Examples:
            >>> import rnggraph
            >>> model = rnggraph.MultiHDBSCAN(2).fit([[0], [1], [2], [10], [11], [30]])
            >>> model.dbscan_clustering(1.5, min_cluster_size=3).tolist()
            [0, 0, 0, -1, -1, -1]
        """
        check_is_fitted(self)
        labels = conventions.cut(self.graph_, self.min_samples_, cut_distance, min_cluster_size)
        return _marked(labels, self._noise)

    def predict(self, X: Any, **settings: Unpack[_Settings]) -> Indices:
        """Assign new points to the existing clusters, which do not change.

        Args:
            X: (q, d) rows, or if the metric is "precomputed" their (q, n) distances to the
                training points.
            **settings: As in `labels_for`. The clusters are then those of `labels_for(**settings)`.

        Returns:
            (q,) each point's cluster, or -1 for noise. A training point gets its own label back.
        """
        resolved, workers = self._changed(settings), self._workers()
        metric = self.graph_.metric
        given = self._rows(X, metric, reset=False)
        rows = conventions.in_graph_units(given, metric)
        if resolved.choice is None:
            labels = self._predictor.labels(rows, resolved.mpts, resolved.rule, workers)
        else:
            training = self._training(resolved) if settings else Training(*self._fitted_training)
            labels = self._predictor.place(rows, training, resolved.mpts, workers).label
        return _marked(labels, self._noise_labels(given))

    def _check_parameters(self, metric: str) -> None:
        """Check the parameters that are not in `_Settings`."""
        check_scale(self.scale, metric)
        whole_number("kmax", self.kmax, at_least=1)
        one_of("graph", self.graph, KINDS)
        one_of("algorithm", self.algorithm, _ALGORITHMS)
        whole_number("leaf_size", self.leaf_size, at_least=1)
        self._workers()
        if self.copy != "warn":  # That is the default of scikit-learn 1.9.
            true_or_false("copy", self.copy)
        true_or_false("soft_membership", self.soft_membership)
        if not isinstance(self.alpha, Real) or self.alpha != 1:
            raise InputError(
                f"alpha is {self.alpha!r}, but the graph holds the hierarchies of alpha=1 only; "
                "leave it out, and change min_samples to get more or less noise"
            )
        if self.soft_membership and METRICS[metric].precomputed:
            raise InputError(
                "soft_membership needs distances, and a precomputed matrix is not kept; leave it "
                "out, and after the fit call graph_.membership(labels_, matrix)"
            )
        if self.store_centers is not None:
            one_of("store_centers", self.store_centers, _CENTRES)
            if METRICS[metric].precomputed:
                raise InputError(
                    "a precomputed matrix has no coordinates for centres; leave out store_centers"
                )

    def _metric_of(self, graph: Graph) -> str:
        """A given graph's metric. Haversine must be asked for, because it changes the units."""
        haversine = graph.metric == "haversine"
        name = find_metric(self.metric).name
        if name == graph.metric or (name == "euclidean" and not haversine):
            return graph.metric
        units = ", under which the estimator takes radians" * haversine
        raise InputError(
            f"metric is {self.metric!r}, but the graph was built with another; "
            f"give metric={graph.metric!r}{units}"
        )

    def _use_graph(self, graph: Graph, sample_weight: Any) -> None:
        fixed = {
            "sample_weight": sample_weight,
            "scale": self.scale,
            "metric_params": self.metric_params,
        }
        for name, value in fixed.items():
            if value is not None:
                raise InputError(f"{name} cannot change a built graph; give it to build instead")
        precomputed = METRICS[graph.metric].precomputed
        self.n_features_in_ = graph.n_points if precomputed else len(graph.columns)
        self.__dict__.pop("feature_names_in_", None)
        if not precomputed and graph.columns != tuple(default_names(len(graph.columns))):
            self.feature_names_in_ = np.array(graph.columns, object)
        self.graph_, self._row_digests, self._noise = graph, {}, NOISE

    def _clusters(self, resolved: _Resolved) -> tuple[Indices, Floats]:
        """The (n,) labels, in which all noise is -1, and their probabilities."""
        if resolved.choice is not None:
            return resolved.choice.labels, resolved.choice.confidence.copy()
        return flat_clustering(contents_of(self.graph_), resolved.mpts, resolved.rule)[:2]

    def _training(self, resolved: _Resolved) -> Training:
        labels, smallest = self._clusters(resolved)[0], resolved.rule.min_cluster_size
        return FlatClusters(contents_of(self.graph_), labels, resolved.mpts, smallest).training()

    def _select(self, resolved: _Resolved, given: Matrix | None = None) -> None:
        """Set the attributes that depend on the settings. `given` are the rows that `fit` got."""
        contents, mpts = contents_of(self.graph_), resolved.mpts
        if np.isinf(contents.core[mpts - 1]).mean() > 0.5:
            warn_user(
                f"most rows are noise, as they have distances to fewer than {mpts - 1} other rows; "
                "give the matrix more neighbours for each row, or lower min_samples"
            )
        labels, probabilities = self._clusters(resolved)
        if self.store_centers is not None:
            self._store_centres(labels, probabilities, given)
        if self.soft_membership:
            probabilities = self.graph_.membership(
                labels, mpts=mpts, min_cluster_size=resolved.rule.min_cluster_size
            )
        for stale in ("choice_", "_fitted_training"):
            self.__dict__.pop(stale, None)
        if resolved.choice is not None:
            # A plain tuple, so that a pickle names no internal class.
            self._fitted_training: tuple[Any, ...] = tuple(self._training(resolved))
            self.choice_ = resolved.choice
        self.min_samples_, self._settings = resolved.mpts, resolved.settings
        self.labels_, self.probabilities_ = _marked(labels, self._noise), probabilities
        self.probabilities_[self.labels_ == conventions.MISSING] = np.nan

    def _store_centres(self, labels: Indices, probabilities: Floats, given: Matrix | None) -> None:
        graph = self.graph_
        rows = contents_of(graph).sparse or contents_of(graph).coordinates
        weights = graph.sample_weight
        assert rows is not None
        if given is None:
            given = np.radians(as_dense(rows)) if graph.metric == "haversine" else rows
        strength = probabilities if weights is None else probabilities * weights
        if self.store_centers in ("centroid", "both"):
            self.centroids_ = centroids(given, labels, strength)
        if self.store_centers in ("medoid", "both"):
            chosen = medoid_rows(contents_of(graph), labels, strength, self._workers())
            self.medoids_ = as_dense(take_rows(given, chosen))

    def _noise_labels(self, X: Matrix) -> Indices | int:  # noqa: ARG002
        """The label of each row, should it be in no cluster."""
        return NOISE

    def _rows(self, X: Any, metric: str, *, reset: bool) -> Matrix:
        if isinstance(X, np.ma.MaskedArray):  # scikit-learn would ignore the mask.
            X = np.ma.filled(X.astype(np.float64), np.nan)
        if METRICS[metric].precomputed:
            rows, width = check_array(X, "csr", dtype=None, ensure_all_finite=False).shape
            conventions.check_width(width, rows if reset else self.n_features_in_)
        elif metric == "gower" and not reset and (words := contents_of(self.graph_).categories()):
            return read_matching(X, self.graph_.columns, ReadOptions(), words)
        try:
            X = validate_data(
                self, X, reset=reset, accept_sparse="csr", dtype=np.float64, ensure_all_finite=False
            )
        except ValueError as error:
            if "could not convert string" not in str(error):
                raise
            raise InputError(
                f"X must hold only numbers ({error}); leave out the columns of words, or fit on "
                "the graph from rnggraph.build(X, metric='gower')"
            ) from error
        matrix = conventions.as_matrix(X, metric)
        if reset and isinstance(matrix, SparseRows) and not METRICS[metric].precomputed:
            params = resolve_metric(self.metric, self.metric_params)[1]
            return best_form(matrix, metric, params, self.scale, self.graph)
        return matrix

    def _build(self, rows: Matrix, metric: str, mpts: int | None, weights: Counts | None) -> Graph:
        kmax = max(int(self.kmax), mpts or 1)
        points = conventions.usable_points(rows, metric, self.scale, weights)
        if points < 2:
            raise InputError(f"X has {points} sample(s) that can be used; clustering needs 2")
        _check_enough_points(mpts or 1, points, self.min_samples)
        return conventions.named_graph(
            rows,
            getattr(self, "feature_names_in_", ()),
            metric,
            weights,
            metric_params=resolve_metric(self.metric, self.metric_params)[1],
            kmax=min(kmax, points),
            graph=self.graph,
            n_jobs=self._workers().threads,
            scale=self.scale,
        )

    def _changed(self, changes: _Settings) -> _Resolved:
        """The settings of the fit, after applying `changes`."""
        check_is_fitted(self)
        for name in changes:
            one_of("setting", name, self._settings)
        if not changes and hasattr(self, "choice_"):
            return _resolved_choice(self.choice_)
        unchanged = _AUTO if _is_auto(dict(changes)) else self._settings
        return self._resolve(unchanged | dict(changes))

    def _resolve(self, settings: dict[str, Any]) -> _Resolved:
        if _is_auto(settings):
            return _resolved_choice(self.graph_.choose())
        rule = _rule(settings, self.graph_.metric)
        return _Resolved(settings | {"min_samples": self._mpts(settings, rule)}, rule)

    def _mpts(self, settings: dict[str, Any], rule: SelectionRule) -> int:
        contents = contents_of(self.graph_)
        mpts = _given_mpts(settings) or suggested_mpts(contents, rule, self._workers())
        if mpts > self.graph_.kmax:
            points = int(contents.locations.multiplicity.sum())
            _check_enough_points(mpts, points, settings["min_samples"])
            raise InputError(
                f"min_samples is {mpts}, but the fitted graph has a kmax of {self.graph_.kmax}; "
                f"fit again with a kmax of {mpts} or more"
            )
        return mpts

    def _workers(self) -> Workers:
        n_jobs = Parallel().n_jobs if self.n_jobs is None else self.n_jobs
        return Workers(thread_count(n_jobs))


@exported_by("rnggraph")
class HDBSCAN(MultiHDBSCAN):
    """A replacement for `sklearn.cluster.HDBSCAN`: `MultiHDBSCAN` with scikit-learn's conventions.

    The parameters are those of `MultiHDBSCAN`, in scikit-learn's order, and `graph` defaults to
    "core", which is the quickest to build. A row with infinity gets the label -2. A row with NaN
    gets the label -3 and the probability NaN.

    Examples:
        >>> from rnggraph import HDBSCAN
        >>> HDBSCAN(min_cluster_size=3).fit_predict([[0], [1], [2], [10], [11], [12]]).tolist()
        [0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        min_cluster_size: int | Literal["auto"] = 5,
        min_samples: int | Literal["auto"] | None = None,
        cluster_selection_epsilon: float = 0.0,
        max_cluster_size: int | None = None,
        metric: str | Callable[..., float] = "euclidean",
        metric_params: dict[str, Any] | None = None,
        alpha: float = 1.0,
        algorithm: str = "auto",
        leaf_size: int = 40,
        n_jobs: int | None = None,
        cluster_selection_method: str = "eom",
        allow_single_cluster: bool = False,
        store_centers: str | None = None,
        copy: bool | Literal["warn"] = True,
        *,
        kmax: int = 16,
        scale: str | None = None,
        graph: str = "core",
        soft_membership: bool = False,
    ) -> None:
        super().__init__(
            min_cluster_size,
            min_samples,
            kmax=kmax,
            cluster_selection_epsilon=cluster_selection_epsilon,
            cluster_selection_method=cluster_selection_method,
            max_cluster_size=max_cluster_size,
            allow_single_cluster=allow_single_cluster,
            metric=metric,
            metric_params=metric_params,
            scale=scale,
            graph=graph,
            store_centers=store_centers,
            soft_membership=soft_membership,
            n_jobs=n_jobs,
            alpha=alpha,
            algorithm=algorithm,
            leaf_size=leaf_size,
            copy=copy,
        )

    @property
    def _single_linkage_tree_(self) -> Any:
        """Private in scikit-learn, but programs read it to draw a dendrogram."""
        linkage = self.graph_.hierarchy(self.min_samples_).linkage
        return conventions.linkage_records(linkage, self.graph_.metric)

    def _check_parameters(self, metric: str) -> None:
        super()._check_parameters(metric)
        tree = {"kd_tree": KDTree, "ball_tree": BallTree}.get(self.algorithm)
        if tree is not None and self.metric not in tree.valid_metrics:
            raise InputError(
                f"{self.metric} is not a valid metric for algorithm={self.algorithm!r} in "
                "scikit-learn; leave out algorithm, which changes no result"
            )

    def _noise_labels(self, X: Matrix) -> Indices | int:
        precomputed = METRICS[self.graph_.metric].precomputed
        return NOISE if precomputed else conventions.noise_labels(X)


def _marked(labels: Indices, noise: Indices | int) -> Indices:
    return np.where(labels == NOISE, noise, labels)


def _is_auto(settings: dict[str, Any]) -> bool:
    """Whether `min_cluster_size` is "auto". If so, any setting that it would ignore is refused."""
    size = settings.get("min_cluster_size")
    if not isinstance(size, str):
        return False
    if size != "auto":
        raise InputError(f"min_cluster_size must be a whole number or 'auto', not {size!r}")
    for name, value in settings.items():
        if value != _AUTO[name] and (name, value) != ("min_samples", "auto"):
            raise InputError(
                f"{name} is {value!r}, but min_cluster_size='auto' decides that too; "
                "leave it out, or give min_cluster_size a number"
            )
    return True


def _resolved_choice(choice: Choice) -> _Resolved:
    """A choice with no single setting gets the defaults of `Graph.predict`."""
    settings = _AUTO | {
        "min_cluster_size": choice.min_cluster_size or 5,
        "min_samples": choice.mpts or min(5, choice.graph.kmax),
        "cluster_selection_method": choice.method or "eom",
    }
    return _Resolved(settings, _rule(settings, choice.graph.metric), choice)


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
    """The mpts that the settings ask for, or None if it is to be chosen automatically."""
    min_samples = settings["min_samples"]
    if isinstance(min_samples, str):
        if min_samples == "auto":
            return None
        raise InputError(f"min_samples must be a whole number, 'auto' or None, not {min_samples!r}")
    if min_samples is None:
        return int(settings["min_cluster_size"])
    return whole_number("min_samples", min_samples, at_least=1)
