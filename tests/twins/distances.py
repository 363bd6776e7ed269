"""Full distance matrices. A missing row is infinitely far from everything, itself included."""

from fractions import Fraction

import numpy as np

EARTH_RADIUS_KM = 6371.0088


def differences(X):
    return (np.abs(column[:, None] - column[None, :]) for column in X.T)


def euclidean(X):
    return np.sqrt(sum(difference * difference for difference in differences(X)))


def manhattan(X):
    return sum(differences(X))


def chebyshev(X):
    largest = 0.0
    for difference in differences(X):
        largest = np.maximum(largest, difference)
    return largest


def cosine(X):
    X = X.astype(np.longdouble)
    norms = np.sqrt((X * X).sum(axis=1))
    return np.maximum(1 - (X @ X.T) / np.outer(norms, norms), 0).astype(float)


def haversine(X):
    radians = np.radians(X.astype(np.longdouble))
    north, east = (np.sin(angle / 2) ** 2 for angle in differences(radians))
    shrink = np.cos(radians[:, 0])
    half_chord = np.sqrt(np.clip(north + np.outer(shrink, shrink) * east, 0, 1))
    return (2 * EARTH_RADIUS_KM * np.arcsin(half_chord)).astype(float)


FORMULAS = {f.__name__: f for f in (euclidean, manhattan, chebyshev, cosine, haversine)}


def usable_rows(X, metric):
    if metric == "precomputed":
        return np.isfinite(X).any(axis=1)
    usable = np.isfinite(X).all(axis=1)
    return usable & (X != 0).any(axis=1) if metric == "cosine" else usable


def distance_matrix(X, metric="euclidean"):
    X = np.asarray(X, dtype=float)
    usable = usable_rows(X, metric)
    block = np.ix_(usable, usable)
    D = np.full((len(X), len(X)), np.inf)
    D[block] = X[block] if metric == "precomputed" else FORMULAS[metric](X[usable])
    return D


def exact_place(row, metric):
    """Equal for rows of exactly one direction (cosine) or one place on the globe (haversine)."""
    values = [Fraction(value) for value in row]
    if metric == "cosine":
        largest = max(map(abs, values))
        return tuple(value / largest for value in values)
    latitude, longitude = values
    return latitude, 0 if abs(latitude) == 90 else longitude % 360
