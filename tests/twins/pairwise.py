"""The metrics that have no k-d tree, and correlation: one pair at a time, from the textbooks."""

import math

import numpy as np


def _counts(u, v):
    """How many columns are true in both rows, in just one, and in neither."""
    u, v = u != 0, v != 0
    return int((u & v).sum()), int((u ^ v).sum()), int((~u & ~v).sum())


def _of_counts(formula):
    return lambda u, v: formula(*_counts(u, v)) if _counts(u, v)[1] else 0.0


def yule(u, v):
    both, _, neither = _counts(u, v)
    discordant = int(((u != 0) & (v == 0)).sum() * ((u == 0) & (v != 0)).sum())
    return discordant and 2 * discordant / (both * neither + discordant)


def jensenshannon(u, v):
    p, q = u / u.sum(), v / v.sum()
    pairs = zip([*p, *q], [*(p + q) / 2] * 2, strict=True)
    return math.sqrt(max(sum(x * math.log(x / mean) for x, mean in pairs if x) / 2, 0))


def gower(u, v, ranges, categorical):
    return np.mean(
        [u[j] != v[j] if j in categorical else abs(u[j] - v[j]) / ranges[j] for j in range(len(u))]
    )


FORMULAS = {
    "braycurtis": lambda u, v: abs(u - v).sum() / abs(u + v).sum(),
    "canberra": lambda u, v: (abs(u - v)[u != v] / (abs(u) + abs(v))[u != v]).sum(),
    "correlation": lambda u, v: 1 - np.corrcoef(u, v)[0, 1],
    "dice": _of_counts(lambda both, one, _: one / (2 * both + one)),
    "gower": gower,
    "hamming": lambda u, v: (u != v).mean(),
    "jaccard": _of_counts(lambda both, one, _: one / (both + one)),
    "jensenshannon": jensenshannon,
    "mahalanobis": lambda u, v, VI: math.sqrt((u - v) @ VI @ (u - v)),
    "minkowski": lambda u, v, p, w=1: (np.multiply(w, abs(u - v) ** p)).sum() ** (1 / p),
    "rogerstanimoto": _of_counts(lambda both, one, neither: 2 * one / (both + 2 * one + neither)),
    "russellrao": _of_counts(lambda both, one, neither: (one + neither) / (both + one + neither)),
    "seuclidean": lambda u, v, V: math.sqrt(((u - v) ** 2 / V).sum()),
    "sokalsneath": _of_counts(lambda both, one, _: 2 * one / (both + 2 * one)),
    "sqeuclidean": lambda u, v: ((u - v) ** 2).sum(),
    "yule": yule,
}


def distance_matrix(X, metric, **params):
    formula = FORMULAS.get(metric, metric)
    return np.array([[formula(u, v, **params) if (u != v).any() else 0.0 for v in X] for u in X])
