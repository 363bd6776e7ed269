"""Seeded data sets that are hard to get exactly right, and the distances to check them against."""

import warnings
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy import sparse

import rnggraph
from rnggraph.errors import DataWarning
from tests.twins import distances
from tests.twins.graph import mutual_reachability

METRICS = ("euclidean", "manhattan", "chebyshev", "cosine", "haversine", "precomputed")
CHORD_METRICS = ("cosine", "haversine")


def blobs(rng, n=None, d=None):
    n, d = n or rng.integers(30, 90), d or rng.integers(2, 7)
    centres, spreads = rng.normal(0, 6, (6, d)), rng.uniform(0.2, 1.5, (6, 1))
    members = rng.integers(6, size=n)
    return centres[members] + spreads[members] * rng.normal(size=(n, d))


def grid(rng):
    """A lattice with holes: many ties and no duplicates."""
    sides = [(9, 9), (5, 4, 4), (3, 3, 3, 3)][rng.integers(3)]
    cells = np.argwhere(np.ones(sides))
    return rng.permutation(cells)[: rng.integers(25, 70)]


def small_integers(rng):
    return rng.integers(-2, 3, (rng.integers(30, 80), rng.integers(1, 4)))


def one_hot(rng):
    n = rng.integers(20, 70)
    return np.hstack([np.eye(k)[rng.integers(k, size=n)] for k in rng.integers(2, 9, size=2)])


def on_a_line(rng, gaps):
    return rng.permutation(np.column_stack([np.ones(len(gaps)), np.cumsum(gaps)]))


def equal_gaps(rng):
    """Even runs of points, with equal gaps between the runs, so that clusters split many ways."""
    gaps = np.ones(rng.integers(20, 60))
    gaps[:: rng.integers(4, 9)] = 3
    return on_a_line(rng, gaps)


def growing_gaps(rng):
    return on_a_line(rng, rng.choice([1.05, 1.3, 2.0]) ** np.arange(rng.integers(15, 40)))


def piles(rng):
    X = blobs(rng, n=rng.integers(8, 25))
    return rng.permutation(np.repeat(X, rng.choice([1, 1, 1, 2, 3, 5, 14], len(X)), axis=0))


def all_equal(rng):
    return np.tile(rng.normal(size=3), (rng.integers(2, 20), 1))


def few_rows(rng):
    return rng.integers(1, 4, (rng.integers(2, 6), 2))


def missing_rows(rng):
    X = piles(rng)
    X[[0, len(X) // 2, -1], [0, 1, 0]] = np.nan, np.inf, -np.inf
    return X


def far_outliers(rng, n, d):
    """Strays at every scale up to a billion times the clusters', which swamp a float32."""
    X = blobs(rng, n, d)
    X[:24] *= np.repeat(10.0 ** np.arange(2, 10), 3)[:, None]
    return rng.permutation(X)


def large_offset(rng, n, d):
    """Two groups far from the origin and from each other: no one shift centres both."""
    return blobs(rng, n, d) + rng.choice([1e7, 3e8], (n, 1))


def lattices(rng, n, d):
    """Islands of tenths: exact ties, duplicates, and near-ties in the last bit."""
    islands = rng.integers(0, 40, (8, d))[rng.integers(8, size=n)]
    return (islands + rng.integers(0, max(2, 36 // d), (n, d))) / 10


def mixed_scales(rng, n, d):
    """Many small clusters of very unequal density, so that long edges are common."""
    members = rng.integers(60, size=n)
    spreads = 10.0 ** rng.uniform(-7, -0.5, (60, 1))
    return rng.normal(size=(60, d))[members] + spreads[members] * rng.normal(size=(n, d))


def on_the_globe(X):
    """Two columns, shrunk if need be to fit the range of latitudes."""
    X = X[:, [0, -1]] if np.isfinite(X).all() else X[:, :2]
    return X * min(1, 90 / np.abs(X[np.isfinite(X)]).max(initial=1))


def as_matrix(X):
    """Squared distances, which break the triangle inequality; a missing row is NaN throughout."""
    D = distances.distance_matrix(X) ** 2
    return np.where(np.isfinite(D), D, np.nan)


@dataclass(eq=False)
class Sample:
    """An input with its metric and kmax."""

    data: np.ndarray
    metric: str = "euclidean"
    kmax: int = 8

    def __post_init__(self):
        self.data = np.asarray(self.data, dtype=float)
        self.n = len(self.data)
        self.usable = distances.usable_rows(self.data, self.metric)
        self.kmax = min(self.kmax, int(self.usable.sum()))

    def build(self, kmax=None, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            return rnggraph.build(self.data, kmax or self.kmax, self.metric, **options)

    @cached_property
    def graph(self):
        return self.build()

    @property
    def some_mpts(self):
        return sorted({1, min(2, self.kmax), (self.kmax + 1) // 2, self.kmax})

    @cached_property
    def distances(self):
        """(n, n): the values on which ties are decided.

        A textbook cosine or haversine may round a near-tie the other way, and then every later
        result differs by right. So these two take the package's own value for each pair, which
        builders/test_distances.py holds to the textbook, and all else is still compared exactly.
        """
        if self.metric in CHORD_METRICS:
            return self.reported_distances()
        return distances.distance_matrix(self.data, self.metric)

    def reported_distances(self):
        """When kmax is the number of usable rows, every pair of locations is an edge."""
        complete = self.build(kmax=int(self.usable.sum()))
        (a, b), lengths = complete.edges.T, complete.distances
        D = np.full((self.n, self.n), np.inf)
        D[self.usable, self.usable] = 0
        D[a, b] = D[b, a] = lengths
        first = np.arange(self.n)
        first[b[lengths == 0]] = a[lengths == 0]
        return D[np.ix_(first, first)]

    def mrd(self, mpts):
        return mutual_reachability(self.distances, mpts)

    def reordered(self, order):
        data = self.data[np.ix_(order, order)] if self.metric == "precomputed" else self.data[order]
        return Sample(data, self.metric, self.kmax)


def draw(shape, metric, *size, seed=0, kmax=None):
    """The same sample for the same arguments, on any machine."""
    rng = np.random.default_rng([zlib.crc32(f"{shape.__name__} {metric}".encode()), seed, *size])
    X = shape(rng, *size).astype(float)
    if metric == "haversine":
        X = on_the_globe(X)
    elif metric == "precomputed":
        X = as_matrix(X)
    return Sample(X, metric, kmax or int(rng.choice([1, 2, 3, 5, 8, 13])))


SHAPES = (
    blobs, grid, small_integers, one_hot, equal_gaps, growing_gaps, piles, all_equal, few_rows,
    missing_rows,
)  # fmt: skip

# `make test-fast` draws each shape under each metric with the first seed only.
SMALL = [
    pytest.param(
        (shape, metric, seed),
        id=f"{shape.__name__}-{metric}-{seed}",
        marks=[pytest.mark.slow] if seed else [],
    )
    for shape in SHAPES
    for metric in METRICS
    for seed in range(3)
]

# Large enough for a deep spatial tree and several blocks of work: shape, metric, n, d, kmax.
LARGE = [
    pytest.param(case, id="-".join(map(str, (case[0].__name__, *case[1:]))), marks=pytest.mark.slow)
    for case in [
        (far_outliers, "euclidean", 3000, 2, 16),
        (far_outliers, "euclidean", 1200, 5, 4),
        (far_outliers, "euclidean", 1200, 16, 8),
        (far_outliers, "euclidean", 1000, 48, 5),
        (large_offset, "euclidean", 1500, 2, 3),
        (large_offset, "euclidean", 1200, 5, 16),
        (large_offset, "euclidean", 1200, 16, 2),
        (large_offset, "euclidean", 1000, 70, 8),
        (lattices, "euclidean", 2000, 2, 6),
        (lattices, "euclidean", 1200, 5, 12),
        (lattices, "euclidean", 1000, 40, 4),
        (mixed_scales, "euclidean", 1500, 2, 1),
        (mixed_scales, "euclidean", 1200, 16, 16),
        (mixed_scales, "euclidean", 1000, 40, 3),
        (far_outliers, "manhattan", 1200, 5, 6),
        (lattices, "manhattan", 1200, 2, 4),
        (large_offset, "manhattan", 1000, 40, 3),
        (large_offset, "chebyshev", 1200, 2, 8),
        (lattices, "chebyshev", 1000, 16, 5),
        (mixed_scales, "cosine", 1000, 5, 6),
        (blobs, "cosine", 1000, 48, 4),
        (mixed_scales, "haversine", 1000, 2, 8),
        (lattices, "haversine", 1200, 2, 5),
        (lattices, "precomputed", 1000, 5, 6),
    ]
]


def documents(values, seed=0):
    """A sparse (120, 1100) matrix of three topics, with equal, empty, isolated and missing rows."""
    rng = np.random.default_rng(seed)
    X = np.zeros((120, 1100))
    for row in range(len(X)):
        words = np.append(row % 3 * 300 + 21 * rng.permutation(14)[:10], rng.integers(1100, size=2))
        X[row, words] = rng.integers(1, 3, 12) if values == "counts" else rng.random(12) + 0.5
    X[100:108], X[108], X[109:114] = X[0], 2 * X[1], 0
    X[[111, 112, 113], [1000, 1001, 1002]] = 1, -1, 2
    X = np.sign(X) if values == "binary" else X
    X[:, 5] += 1e8 * (values == "offset")  # A product of two rows then loses all their difference.
    X[114, 7], X[115, 9] = np.nan, np.inf
    matrix = sparse.csr_array(X)
    matrix.data[matrix.indptr[116]] = 0  # A zero that is stored.
    return matrix


def towns_in_regions():
    """Three regions, each of three towns of 40 points, and then two strays: two clear scales."""
    corners = np.array([[0, 0], [1, 0], [0.5, 0.9]])
    towns = (100 * corners[:, None] + 14 * corners).reshape(-1, 2)
    points = towns.repeat(40, axis=0) + np.random.default_rng(0).normal(size=(360, 2))
    return np.vstack([points, [[-300, 0], [400, 300]]])
