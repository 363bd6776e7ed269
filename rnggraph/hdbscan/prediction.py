"""hdbscan's functions for new points and for soft clustering."""

from typing import Any

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.hdbscan.clusterer import HDBSCAN, fitted


def approximate_predict(clusterer: HDBSCAN, points_to_predict: Any) -> tuple[Counts, Floats]:
    """The (q,) labels of (q, d) new points, and the (q,) strengths of their membership.

    A fitted point gets its own `labels_` and `probabilities_` back.

    Examples:
        >>> import rnggraph.hdbscan as hdbscan
        >>> clusterer = hdbscan.HDBSCAN(3, 1).fit([[0], [1], [2], [10], [11], [12]])
        >>> labels, strengths = hdbscan.approximate_predict(clusterer, [[1], [14], [50]])
        >>> labels.tolist(), strengths.round(2).tolist()
        ([0, 1, -1], [1.0, 0.33, 0.0])
    """
    return fitted(clusterer).predict(points_to_predict)


def approximate_predict_scores(clusterer: HDBSCAN, points_to_predict: Any) -> Floats:
    """(q,) the GLOSH outlier scores of (q, d) new points, like `outlier_scores_`.

    Examples:
        >>> import rnggraph.hdbscan as hdbscan
        >>> clusterer = hdbscan.HDBSCAN(3, 1).fit([[0], [1], [2], [10], [11], [12]])
        >>> hdbscan.approximate_predict_scores(clusterer, [[1], [15]]).tolist()
        [0.0, 0.75]
    """
    return fitted(clusterer).predict_scores(points_to_predict)


def membership_vector(clusterer: HDBSCAN, points_to_predict: Any) -> Floats:
    """(q, K) the soft membership of (q, d) new points in each cluster, as in `Graph.membership`.

    Examples:
        >>> import rnggraph.hdbscan as hdbscan
        >>> clusterer = hdbscan.HDBSCAN(3, 1).fit([[0], [1], [2], [10], [11], [12]])
        >>> hdbscan.membership_vector(clusterer, [[2], [14]]).round(2).tolist()
        [[0.99, 0.01], [0.01, 0.32]]
    """
    return fitted(clusterer).membership(points_to_predict)


def all_points_membership_vectors(clusterer: HDBSCAN) -> Floats:
    """(n, K) the soft membership of the fitted points in each cluster, as in `Graph.membership`.

    Examples:
        >>> import rnggraph.hdbscan as hdbscan
        >>> clusterer = hdbscan.HDBSCAN(3, 1).fit([[0], [1], [2], [10], [11], [12]])
        >>> hdbscan.all_points_membership_vectors(clusterer).argmax(axis=1).tolist()
        [0, 0, 0, 1, 1, 1]
    """
    return fitted(clusterer).membership()
