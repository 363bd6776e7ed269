"""hdbscan's estimator. It converts its parameters, and fits a `MultiHDBSCAN`."""

import copy
import math
from collections.abc import Callable
from typing import Any, Self, TypeVar, cast

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_array, check_is_fitted

from rnggraph._runtime.arguments import check_min_cluster_size, whole_number
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.pickling import exported_by
from rnggraph.api.estimator import MultiHDBSCAN
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.hdbscan.fitted import Fitted
from rnggraph.hdbscan.plots import CondensedTree, MinimumSpanningTree, SingleLinkageTree

Value = TypeVar("Value")

# Parameters that would change the result: the only value that is offered, and what to do instead.
_FIXED = {
    "cluster_selection_persistence": (0.0, "raise min_cluster_size or cluster_selection_epsilon"),
    "cluster_selection_epsilon_max": (math.inf, "limit the clusters with max_cluster_size"),
    "branch_detection_data": (False, "detect branches with hdbscan itself"),
    "match_reference_implementation": (False, "lower min_samples by 1 to count as the paper does"),
}


@exported_by("rnggraph.hdbscan")
class HDBSCAN(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """A replacement for `hdbscan.HDBSCAN`, with its parameters in its order.

    `min_samples` does not count the point itself, so the mpts is one more. `core_dist_n_jobs` is
    the number of threads. `p`, under "minkowski", and any other keywords go to the metric.

    `algorithm`, `leaf_size`, `memory`, `approx_min_span_tree`, `gen_min_span_tree` and
    `prediction_data` have no effect: the tree is always exact, and is always kept. `alpha`,
    `cluster_selection_persistence`, `cluster_selection_epsilon_max`, `branch_detection_data` and
    `match_reference_implementation` must keep their defaults.

    Attributes:
        labels_: (n,) each row's cluster, numbered from 0 in order of falling size; -1 for noise.
        probabilities_: (n,) the strength of each row's membership of its cluster.

    Examples:
        >>> import rnggraph.hdbscan as hdbscan
        >>> clusterer = hdbscan.HDBSCAN(3, 1).fit([[0], [1], [2], [10], [11], [12], [32]])
        >>> clusterer.outlier_scores_.tolist()
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.95]
        >>> clusterer.weighted_cluster_medoid(1).tolist()
        [11.0]
    """

    def __init__(
        self,
        min_cluster_size: int = 5,
        min_samples: int | None = None,
        cluster_selection_epsilon: float = 0.0,
        cluster_selection_persistence: float = 0.0,
        max_cluster_size: int | None = 0,
        metric: str | Callable[..., float] = "euclidean",
        alpha: float = 1.0,
        p: float | None = None,
        algorithm: str = "best",
        leaf_size: int = 40,
        memory: Any = None,
        approx_min_span_tree: bool = True,
        gen_min_span_tree: bool = False,
        core_dist_n_jobs: int = 4,
        cluster_selection_method: str = "eom",
        allow_single_cluster: bool = False,
        prediction_data: bool = False,
        branch_detection_data: bool = False,
        match_reference_implementation: bool = False,
        cluster_selection_epsilon_max: float = math.inf,
        **kwargs: Any,
    ) -> None:
        self.min_cluster_size = min_cluster_size
        self.min_samples = min_samples
        self.cluster_selection_epsilon = cluster_selection_epsilon
        self.cluster_selection_persistence = cluster_selection_persistence
        self.max_cluster_size = max_cluster_size
        self.metric = metric
        self.alpha = alpha
        self.p = p
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.memory = memory
        self.approx_min_span_tree = approx_min_span_tree
        self.gen_min_span_tree = gen_min_span_tree
        self.core_dist_n_jobs = core_dist_n_jobs
        self.cluster_selection_method = cluster_selection_method
        self.allow_single_cluster = allow_single_cluster
        self.prediction_data = prediction_data
        self.branch_detection_data = branch_detection_data
        self.match_reference_implementation = match_reference_implementation
        self.cluster_selection_epsilon_max = cluster_selection_epsilon_max
        self._metric_keys = tuple(kwargs)
        self.__dict__.update(kwargs)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_computed": {}}  # type: ignore[no-any-return]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, with those of the metric, so that `clone` keeps them."""
        return dict(super().get_params(deep)) | self._metric_keywords()

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: ARG002
        """Cluster (n, d) rows, or an (n, n) matrix of distances. `y` is ignored."""
        if isinstance(X, Graph):
            raise InputError("X is a graph; give its rows, or fit a rnggraph.MultiHDBSCAN on it")
        for name, (only, remedy) in _FIXED.items():
            if getattr(self, name) != only:
                raise InputError(
                    f"{name} is {getattr(self, name)!r}, which rnggraph does not offer; "
                    f"leave it out, and {remedy}"
                )
        neighbours = check_min_cluster_size(self.min_cluster_size)
        if self.min_samples is not None:
            neighbours = whole_number("min_samples", self.min_samples, at_least=1)
        params = self._metric_keywords()
        if self.metric in ("minkowski", "p") and self.p is not None:
            params["p"] = self.p
        rows = check_array(X, "csr", dtype=None, ensure_all_finite=False, ensure_min_samples=2)
        mpts = min(neighbours + 1, rows.shape[0])
        model = MultiHDBSCAN(
            self.min_cluster_size,
            mpts,
            kmax=mpts,
            cluster_selection_epsilon=self.cluster_selection_epsilon,
            cluster_selection_method=self.cluster_selection_method,
            max_cluster_size=self.max_cluster_size or None,
            allow_single_cluster=self.allow_single_cluster,
            metric=self.metric,
            metric_params=params or None,
            graph="core",
            n_jobs=self.core_dist_n_jobs,
            alpha=self.alpha,
        ).fit(X)
        self._model = model
        self._raw_data = None if self.metric == "precomputed" else rows
        self._computed: dict[str, Any] = {}
        self.labels_, self.probabilities_ = model.labels_.astype(np.int64), model.probabilities_
        return self

    def predict(self, X: Any) -> Counts:
        """(q,) the labels of `approximate_predict`. hdbscan lacks this, but pipelines need it."""
        return fitted(self).predict(X)[0]

    def generate_prediction_data(self) -> None:
        """Does nothing, as any fitted clusterer can predict."""

    def dbscan_clustering(self, cut_distance: float, min_cluster_size: int = 5) -> Counts:
        """(n,) the clusters of DBSCAN* just below one eps, without those that are too small."""
        return self.single_linkage_tree_.get_clusters(cut_distance, min_cluster_size)

    def weighted_cluster_centroid(self, cluster_id: int) -> Floats:
        """(d,) the mean of a cluster, weighted by `probabilities_`."""
        return self._centre("centroid", cluster_id)

    def weighted_cluster_medoid(self, cluster_id: int) -> Floats:
        """(d,) the member with the least sum of distances, weighted by `probabilities_`."""
        return self._centre("medoid", cluster_id)

    @property
    def graph_(self) -> Graph:
        """The `Graph`, which holds every smaller `min_samples` too. hdbscan lacks this."""
        return fitted(self).graph

    @property
    def outlier_scores_(self) -> Floats:
        """(n,) GLOSH scores, as in `Hierarchy.outlier_scores`."""
        return self._once("scores", lambda: fitted(self).outlier_scores())

    @property
    def cluster_persistence_(self) -> Floats:
        """(K,) each cluster's stability, divided by its size and by the largest λ in the tree."""
        return self._once("persistence", lambda: fitted(self).persistence())

    @property
    def relative_validity_(self) -> float:
        """A quick stand-in for the DBCV index, from the minimum spanning tree alone."""
        return self._once("validity", lambda: fitted(self).relative_validity())

    @property
    def exemplars_(self) -> list[Floats]:
        """For each cluster, the coordinates of its `Graph.exemplars`."""
        check_is_fitted(self)
        if (data := self._raw_data) is None:
            raise AttributeError(
                "a precomputed matrix has no coordinates for exemplars_; "
                "graph_.exemplars(labels_) gives their rows"
            )
        return self._once("exemplars", lambda: [data[rows] for rows in fitted(self).exemplars()])

    @property
    def condensed_tree_(self) -> CondensedTree:
        """The condensed tree, with `to_numpy`, `to_pandas`, `to_networkx` and `plot`."""
        return self._once("condensed", lambda: CondensedTree(*fitted(self).condensed_edges()))

    @property
    def single_linkage_tree_(self) -> SingleLinkageTree:
        """The dendrogram, with the same four methods and `get_clusters`."""
        return self._once("linkage", lambda: SingleLinkageTree(fitted(self).linkage(), self._model))

    @property
    def minimum_spanning_tree_(self) -> MinimumSpanningTree:
        """The minimum spanning tree under mutual reachability, with the same four methods."""
        return self._once("mst", lambda: MinimumSpanningTree(fitted(self).mst(), self._raw_data))

    def _metric_keywords(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self._metric_keys}

    def _centre(self, kind: str, cluster_id: int) -> Floats:
        check_is_fitted(self)
        if not 0 <= whole_number("cluster_id", cluster_id) <= self.labels_.max():
            raise InputError(f"cluster_id is {cluster_id}; give a label in labels_ other than -1")
        if self._raw_data is None:
            raise InputError(f"a precomputed matrix has no coordinates for a {kind}")
        model = self._once(
            kind, lambda: copy.copy(self._model).set_params(store_centers=kind).reselect()
        )
        return np.array(getattr(model, f"{kind}s_")[cluster_id])

    def _once(self, name: str, compute: Callable[[], Value]) -> Value:
        """Keep a result until the next fit, as programs read attributes inside loops."""
        check_is_fitted(self)
        if name not in self._computed:
            self._computed[name] = compute()
        return cast(Value, self._computed[name])


def fitted(clusterer: HDBSCAN) -> Fitted:
    """The results behind a clusterer, which must be one of ours, and fitted."""
    if not isinstance(clusterer, HDBSCAN):
        kind = type(clusterer)
        raise InputError(
            f"clusterer is a {kind.__module__}.{kind.__name__}; give an rnggraph.hdbscan.HDBSCAN"
        )
    return clusterer._once("fitted", lambda: Fitted(clusterer._model))  # noqa: SLF001
