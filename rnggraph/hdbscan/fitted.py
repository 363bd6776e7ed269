"""The values that hdbscan reports, computed from the graph of a fitted `MultiHDBSCAN`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.sparse import Matrix
from rnggraph.api.conventions import flat_clustering, in_graph_units, rule_in_graph_units
from rnggraph.api.estimator import MultiHDBSCAN
from rnggraph.api.graph import contents_of, workers_of
from rnggraph.api.membership import ratio, read_new
from rnggraph.api.prediction import Predictor, Training
from rnggraph.errors import InputError
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.select import SelectionRule
from rnggraph.neighbors.metrics import EARTH_DIAMETER_KM

_EDGE = [("parent", np.int64), ("child", np.int64), ("lambda_val", float), ("child_size", np.int64)]


class Fitted:
    """One hierarchy and its K selected clusters. Under haversine, results are in radians."""

    def __init__(self, model: MultiHDBSCAN) -> None:
        self.graph = graph = model.graph_
        given = SelectionRule(
            int(model.min_cluster_size),
            model.cluster_selection_method,
            model.allow_single_cluster,
            model.cluster_selection_epsilon,
            model.max_cluster_size,
        )
        rule = rule_in_graph_units(given, graph.metric)
        self._mpts, self._smallest = model.min_samples_, rule.min_cluster_size
        self._unit = EARTH_DIAMETER_KM / 2 if graph.metric == "haversine" else 1.0
        self._hierarchy = graph.hierarchy(self._mpts)
        self._tree = self._hierarchy.condense(self._smallest)
        flat = flat_clustering(contents_of(graph), self._mpts, rule)
        self._labels = flat.labels
        self._training = Training.of(flat.labels, flat.point_eps, flat.birth_eps)
        self._selected = self._hierarchy.select(**vars(rule)).clusters[: len(flat.birth_eps)]
        self._predictor = Predictor(contents_of(graph), {})

    def mst(self) -> Floats:
        """(edges, 3) as in `Hierarchy.mst`."""
        return np.divide(self._hierarchy.mst, [1, 1, self._unit])

    def linkage(self) -> Floats:
        """(n - 1, 4) as in `Hierarchy.linkage`."""
        return np.divide(self._hierarchy.linkage, [1, 1, self._unit, 1])

    def condensed_edges(self) -> tuple[NDArray[np.void], Counts]:
        """A record for each edge of the condensed tree, and the (K,) node of each label.

        The n rows are the nodes from 0, and the clusters those from n. A missing row leaves the
        root at λ = 0.
        """
        tree, n = self._tree, self.graph.n_points
        edges = np.empty(n + len(tree.parent[1:]), _EDGE)
        edges["parent"] = n + np.append(np.maximum(tree.point_cluster, 0), tree.parent[1:])
        edges["child"] = np.append(np.arange(n), n + np.arange(1, len(tree.parent)))
        with np.errstate(divide="ignore"):
            edges["lambda_val"] = self._unit / np.append(tree.point_eps, tree.birth_eps[1:])
        edges["child_size"] = np.append(np.ones(n, np.int64), tree.size[1:])
        order = np.lexsort((edges["lambda_val"], edges["parent"]))
        return edges[order], n + self._selected.astype(np.int64)

    def outlier_scores(self) -> Floats:
        """(n,) GLOSH scores."""
        return self._hierarchy.outlier_scores(self._smallest)

    def exemplars(self) -> list[NDArray[Any]]:
        """The rows of each cluster's exemplars."""
        return self.graph.exemplars(self._labels, mpts=self._mpts, min_cluster_size=self._smallest)

    def persistence(self) -> Floats:
        """(K,) stability / (size x the largest λ). As in hdbscan, 1 if that λ is infinite."""
        least_eps = float(self._tree.point_eps.min())
        if least_eps == 0:
            return np.ones(len(self._selected))
        return self._tree.stability[self._selected] * least_eps / self._sizes()

    def relative_validity(self) -> float:
        """The formula of DBCV, on the edges of the one minimum spanning tree.

        A cluster's sparseness is its heaviest edge, and its separation the lightest edge to another
        cluster. If it has no such edge, hdbscan doubles the tree's heaviest edge; or, for a lone
        cluster, the lightest edge to noise.
        """
        mst = self._hierarchy.mst[np.isfinite(self._hierarchy.mst[:, 2])]
        ends, weight = self._labels[mst[:, :2].astype(int)], mst[:, 2]
        low, high, count = ends.min(axis=1), ends.max(axis=1), len(self._selected)
        sparseness, separation = np.zeros(count), np.full(count, np.inf)
        inside, between = (low == high) & (low != NOISE), (low != high) & (low != NOISE)
        np.maximum.at(sparseness, low[inside], weight[inside])
        np.minimum.at(separation, ends[between], weight[between, None])
        to_noise = weight[(low == NOISE) & (high != NOISE)]
        isolated = to_noise.min() if count == 1 and len(to_noise) else weight.max(initial=0)
        separation[np.isinf(separation)] = 2 * isolated
        larger = np.maximum(separation, sparseness)
        scores = np.divide(separation - sparseness, larger, out=np.zeros(count), where=larger > 0)
        return float(scores @ self._sizes() / len(self._labels))

    def predict(self, points: Any) -> tuple[Counts, Floats]:
        """The (q,) labels of new points, and their strengths on the scale of `probabilities_`."""
        rows, workers = self._rows(points), workers_of(self.graph)
        labels, eps = self._predictor.place(rows, self._training, self._mpts, workers)
        # As in hierarchy/outliers.py, a cluster that lasts to eps 0 uses its least other eps.
        tree = self._tree
        least, positive = np.full(len(tree.parent) + 1, np.inf), tree.point_eps > 0
        np.minimum.at(least, tree.point_cluster[positive], tree.point_eps[positive])
        dense_eps = np.where(tree.death_eps > 0, tree.death_eps, least[:-1])[self._selected]
        strengths = ratio(np.append(dense_eps, 0.0)[labels], eps)
        return labels.astype(np.int64), np.where(labels == NOISE, 0.0, strengths)

    def predict_scores(self, points: Any) -> Floats:
        """(q,) the GLOSH score of each new point, in the cluster through which it joins."""
        tree, count = self._tree, len(self._tree.parent)
        training = Training.of(tree.point_cluster, tree.point_eps, np.full(count, np.inf))
        rows, workers = self._rows(points), workers_of(self.graph)
        cluster, eps = self._predictor.place(rows, training, self._mpts, workers, far=True)
        # A point's score is 1 - (its cluster's least eps) / (its own eps).
        least, finite = np.zeros(count + 1), np.isfinite(tree.point_eps)
        of_point = (1 - self.outlier_scores()[finite]) * tree.point_eps[finite]
        np.maximum.at(least, tree.point_cluster[finite], of_point)
        return 1 - ratio(least[cluster], eps)

    def membership(self, points: Any = None) -> Floats:
        """(q, K) `Graph.membership` of new points, or by default of the fitted ones."""
        if points is None and self.graph.metric == "precomputed":
            raise InputError(
                "a clusterer does not keep a precomputed matrix; call membership_vector(clusterer, "
                "matrix), and if the matrix is sparse first store its diagonal with setdiag(0)"
            )
        rows = None if points is None else self._rows(points)
        return self.graph.membership(
            self._labels, rows, mpts=self._mpts, min_cluster_size=self._smallest
        )

    def _sizes(self) -> Counts:
        return np.bincount(self._labels + 1)[1:]

    def _rows(self, points: Any) -> Matrix:
        return in_graph_units(read_new(contents_of(self.graph), points, None), self.graph.metric)
