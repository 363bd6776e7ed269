"""Every task can run in another process: it can be pickled, and it returns its result."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_equal

from rnggraph._runtime.workers import Workers
from tests import samples

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def results(sample, kind):
    g = sample.build(graph=kind)
    trees = [g.hierarchy(mpts).mst[:, 2] for mpts in range(1, g.kmax + 1)]
    return g.edges, g.distances, g.core_distances(g.kmax), trees, g.labels()


@pytest.mark.parametrize(
    ("metric", "d", "kind"),
    [
        *(("euclidean", 3, kind) for kind in ("rng", "rng*", "rng**", "core")),
        *(("cosine", 40, kind) for kind in ("rng", "core")),
        *(("precomputed", 3, kind) for kind in ("rng", "core")),
    ],
)
def test_a_build_is_the_same_when_another_process_runs_its_tasks(
    metric, d, kind, pool, monkeypatch
):
    X = np.random.default_rng(0).normal(size=(2200 if d > 3 else 700, d))
    sample = samples.Sample(samples.as_matrix(X) if metric == "precomputed" else X, metric, 4)
    expected, stages = results(sample, kind), set()

    def in_the_pool(_workers, stage, task, shares):
        stages.add(stage)
        return pool.map(task, shares)

    monkeypatch.setattr(Workers, "map", in_the_pool)
    assert_equal(results(sample, kind), expected)
    assert {"neighbours", "spanning trees", "labels"} <= stages
