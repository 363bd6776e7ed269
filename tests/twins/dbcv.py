"""DBCV from a full distance matrix D, row by row, with the authors' rule for ties."""

import numpy as np


def to_40_bits(values):
    """Values that differ only by rounding are tied."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**40), exponent - 40)


def all_points_cores(D, dimensions):
    """In logarithms, where no power overflows."""
    cores = np.zeros(len(D))
    for row, distances in enumerate(D.astype(np.longdouble)):
        if (distances > 0).any():
            total = np.logaddexp.reduce(-dimensions * np.log(distances[distances > 0]))
            cores[row] = np.exp((np.log(np.longdouble(len(D) - 1)) - total) / dimensions)
    return cores


def prim(mrd):
    """(n - 1, 2) edges, grown from row 0. On a tie the earlier row joins, by its earlier edge."""
    outside = np.arange(len(mrd)) > 0
    source, weight, edges = np.zeros(len(mrd), int), mrd[0].copy(), []
    while outside.any():
        joining = np.where(outside, weight, np.inf).argmin()
        edges.append((source[joining], joining))
        outside[joining] = False
        lighter = mrd[joining] < weight
        source[lighter], weight[lighter] = joining, mrd[joining, lighter]
    return np.array(edges)


def dbcv(D, labels, dimensions, tied=to_40_bits):
    usable = np.isfinite(D.diagonal())
    D, labels = tied(D[np.ix_(usable, usable)]), np.asarray(labels)[usable]
    clusters = [np.flatnonzero(labels == label) for label in set(labels[labels >= 0])]
    clusters = [rows for rows in clusters if len(rows) > 1]
    if len(clusters) < 2:
        return 0.0

    core = np.zeros(len(D))
    for rows in clusters:
        core[rows] = tied(all_points_cores(D[np.ix_(rows, rows)], dimensions))
    mrd = np.maximum(D, np.maximum.outer(core, core))

    sparseness, internal = [], []
    for rows in clusters:
        edges = rows[prim(mrd[np.ix_(rows, rows)])]
        inner_rows = np.flatnonzero(np.bincount(edges.ravel()) > 1)
        inner_edges = edges[np.isin(edges, inner_rows).all(axis=1)]
        sparseness.append(max(mrd[a, b] for a, b in (inner_edges if len(inner_edges) else edges)))
        internal.append(inner_rows if len(inner_rows) else rows)

    total = 0.0
    for own, rows in enumerate(clusters):
        others = np.concatenate(internal[:own] + internal[own + 1 :])
        separation = mrd[np.ix_(internal[own], others)].min()
        if larger := max(separation, sparseness[own]):
            total += len(rows) * (separation - sparseness[own]) / larger
    return total / len(D)
