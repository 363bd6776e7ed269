"""Jobs that reach every kernel, and are small enough for the Python interpreter."""

import hashlib
import tempfile
from unittest import mock

import numpy as np

import rnggraph
from rnggraph.graphs import candidates
from rnggraph.neighbors import tree_search
from tests import samples


def _digest(*results):
    text = repr(
        [r.to_pydict() if hasattr(r, "to_pydict") else np.asarray(r).tolist() for r in results]
    )
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _graph(X, metric, kind, **options):
    g = rnggraph.build(X, 4, metric, kind, n_jobs=1, **options)
    return _digest(g.edges, g.distances, g.hierarchy(2).mst[:, 2], g.labels(3))


def _points(n, d):
    return samples.draw(samples.mixed_scales, "euclidean", n, d).data


def one_build():
    return _graph(_points(600, 3), "euclidean", "rng")


def everything():
    """A line for each job, so that a difference shows where it is."""
    X = np.vstack([_points(150, 2), _points(150, 2)[:9]])
    lines = {kind: _graph(X, "euclidean", kind) for kind in ("rng", "rng*", "rng**", "core")}
    lines |= {name: _graph(X[:90], name, "rng") for name in ("manhattan", "chebyshev", "cosine")}
    lines["haversine"] = _graph(X[:90] * 20, "haversine", "rng")
    lines["matrix"] = _graph(samples.as_matrix(X[:50]), "precomputed", "rng")
    # Lists of the next rows, in runs of 10, which makes several components. Ten are empty.
    following = np.arange(90)[:, None] + np.arange(1, 4)
    lists = np.where(following // 10 == np.arange(90)[:, None] // 10, following, -1)
    lists[:10] = -1
    lines["given lists"] = _graph(X[:90], "euclidean", "core", neighbors=(lists, None))
    with (
        mock.patch.object(tree_search, "traversal_budget", return_value=0),
        mock.patch.object(candidates, "traversal_budget", return_value=0),
    ):
        lines["brute force"] = _graph(_points(70, 17), "euclidean", "rng")
        lines["integers"] = _graph(np.random.default_rng(0).random((70, 9)), "euclidean", "core")

    after = rnggraph.build(X[:70], n_jobs=1).update(X[70:73])
    lines["update"] = _digest(after.edges, after.update(X[73:75], 0).edges)

    names = [f"point {row}" for row in range(len(X))]
    with tempfile.TemporaryDirectory() as folder:
        rnggraph.build({"id": names, "x": X[:, 0], "y": X[:, 1]}, 4, id_column="id").save(folder)
        g = rnggraph.load(folder)
        h, (a, b) = g.hierarchy(3), names[:2]
        lines["hierarchy"] = _digest(
            h.linkage, h.cut(0.1), h.select(3).probabilities, h.outlier_scores(3), g.edges
        )
        lines["questions"] = _digest(
            g.merge_eps(a, b),
            g.merge_eps(names[:-1], names[1:]),
            g.companions(a, 1.0),
            g.co_membership(a, 3),
            g.path(a, b, 2),
            g.cluster_counts([0.1, 1.0]),
        )
        # These sum floats in whatever order is fastest, so their last bits may differ.
        scores = g.agreement(), g.agreement("ari"), g.validity(3), g.consensus(3).confidence
        lines["analysis"] = _digest(*(np.round(score, 6) for score in scores))
        lines["noise"] = _digest(g.assign_noise(g.labels(3, mpts=3)))
    model = rnggraph.MultiHDBSCAN(3, kmax=4, store_centers="both").fit(X)
    lines["estimator"] = _digest(model.predict(X[::5] + 0.01), model.medoids_)
    return "\n".join(map(str, lines.items()))
