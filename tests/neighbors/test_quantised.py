"""The integer product: exact in itself, within its margin, and the same on any processor."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rnggraph._runtime import simd
from rnggraph._runtime.jit import CPU_FEATURES, kernel
from rnggraph._runtime.workers import Workers
from rnggraph.neighbors import prepare
from rnggraph.neighbors.quantised import quantise, quantised_rdist
from tests import samples
from tests.twins import distances, graph

integer_rdists = simd.integer_rdists


@kernel
def first_block_to_all(table, queries, pairs, count):
    integer_rdists(table, 0, queries, pairs, 0, count, len(queries) - 1, 1.0)


@kernel
def one_pair(quantised, a, b):
    return quantised_rdist(quantised, a, b)


def check_the_product():
    for d in (8, 9, 31, 384):
        X = np.random.default_rng(d).normal(size=(101, d))
        X[0] *= 9  # With its opposite, this gives the largest distance that integers must hold.
        X[1] = -X[0]
        quantised, table = quantise(X, Workers()), simd.vector_table(len(X) + 8)
        first_block_to_all(table, quantised.pairs[:16].T.copy(), quantised.pairs, len(X))
        rounded = quantised.pairs.view(np.int16)[: len(X), :d].astype(np.int64)
        exact = np.square(rounded[:, None] - rounded[:16]).sum(axis=2)
        assert exact.max() > 2**31
        assert_array_equal(table[: len(X)], exact.astype(np.float32))
        in_steps = quantised._replace(step=1.0)
        assert_array_equal([one_pair(in_steps, a, 1) for a in range(len(X))], exact[:, 1])


def test_the_product_is_exact():
    check_the_product()


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx2", "+avx512f,+avx512bw"])
def test_so_it_is_with_each_instruction_set_that_this_processor_has(features):
    if not set(features.split(",")) - {""} <= set(CPU_FEATURES.split(",")):
        features = ""  # The portable code is all that can run here.
    name = "x86-64" if platform.machine().lower() in ("x86_64", "amd64") else "generic"
    code = (
        "from tests.neighbors.test_quantised import *; check_the_product();"
        f"assert simd.PRODUCT_ROWS == {8 if '512' in features else 4}"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=Path(__file__).parents[2], check=True
    )


@pytest.mark.parametrize("shape", [samples.blobs, samples.large_offset, samples.far_outliers])
def test_no_distance_is_off_by_more_than_twice_the_error(shape):
    X = shape(np.random.default_rng(0), 300, 21)
    quantised = quantise(X, Workers())
    rounded = quantised.pairs.view(np.int16)[: len(X), :21] * quantised.step
    off = np.abs(distances.distance_matrix(rounded) - distances.distance_matrix(X)).max()
    assert quantised.error / 4 < off <= 2 * quantised.error


def near_duplicates(rng, n, d):
    """Embeddings in which many rows differ from another by less than the rounding to integers."""
    X = rng.normal(size=(n, d))
    X[: n // 3] = X[rng.integers(n // 3, n, n // 3)]
    X[: n // 3] += 10.0 ** rng.uniform(-9, -2, (n // 3, 1)) * rng.normal(size=(n // 3, d))
    return X


def offset(rng, n, d):
    return rng.normal(size=(n, d)) + 1e9


def ties(rng, n, d):
    return rng.integers(0, 3, (n, d)) / 10


def coarse(rng, n, d):
    """Clusters so far apart that some are only just wide enough for integers, and some not."""
    members = rng.integers(12, size=n)
    widths = np.geomspace(5e-4, 3e-2, 12)[members, None]
    return rng.normal(size=(12, d))[members] + widths * rng.normal(size=(n, d))


@pytest.mark.parametrize("shape", [near_duplicates, offset, ties, coarse])
@pytest.mark.parametrize(("d", "kmax"), [(8, 3), pytest.param(65, 16, marks=pytest.mark.slow)])
def test_the_graphs_are_exact_with_integers_and_without(shape, d, kmax, monkeypatch):
    sample = samples.draw(shape, "euclidean", 1300, d, kmax=kmax)
    expected, core = graph.rng_edges(sample.distances, kmax), sample.build(graph="core")
    assert_array_equal(sample.graph.edges, expected)
    for mpts in sample.some_mpts:
        assert_array_equal(core.hierarchy(mpts).mst[:, 2], sample.graph.hierarchy(mpts).mst[:, 2])
    monkeypatch.setattr(prepare, "FEWEST_DIMENSIONS", np.inf)
    assert_array_equal(sample.build().edges, expected)
    assert_array_equal(sample.build(graph="core").edges, core.edges)
