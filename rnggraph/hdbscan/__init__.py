"""The interface of the hdbscan library, so that its programs run after one import is changed.

The modules have hdbscan's names where programs import from them. clusterer.py has the estimator,
prediction.py the functions for new points, and plots.py the three trees. fitted.py computes their
values, and drawing.py draws the trees.

Examples:
    >>> import rnggraph.hdbscan as hdbscan
    >>> clusterer = hdbscan.HDBSCAN(3, min_samples=1).fit([[0], [1], [2], [10], [11], [12]])
    >>> clusterer.labels_.tolist()
    [0, 0, 0, 1, 1, 1]
"""

import importlib.util
from typing import NoReturn

if importlib.util.find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        "rnggraph.hdbscan needs scikit-learn; install it with: pip install 'rnggraph[sklearn]'",
        name="sklearn",
    )

from rnggraph.hdbscan import plots as plots
from rnggraph.hdbscan.clusterer import HDBSCAN
from rnggraph.hdbscan.prediction import (
    all_points_membership_vectors,
    approximate_predict,
    approximate_predict_scores,
    membership_vector,
)

__all__ = [
    "HDBSCAN",
    "all_points_membership_vectors",
    "approximate_predict",
    "approximate_predict_scores",
    "membership_vector",
]

_NOT_OFFERED = {
    name: remedy
    for names, remedy in {
        "hdbscan": "fit an HDBSCAN, and read its attributes",
        "validity validity_index": "rnggraph.dbcv(X, labels) gives that index",
        "RobustSingleLinkage robust_single_linkage": "HDBSCAN.dbscan_clustering is its alpha=1",
        "dist_metrics": "give metric a name that scikit-learn or SciPy has, or a function",
        "flat": "clusterer.graph_.suggest(n_clusters=...) looks for a number of clusters",
        "branches BranchDetector detect_branches_in_clusters approximate_predict_branch": (
            "detect branches with hdbscan itself"
        ),
    }.items()
    for name in names.split()
}


def __getattr__(name: str) -> NoReturn:
    remedy = f"; {_NOT_OFFERED[name]}" if name in _NOT_OFFERED else ""
    raise AttributeError(f"rnggraph.hdbscan does not offer {name!r}{remedy}")
