"""The command `compile`, which fills the kernel cache ahead of time.

numba compiles a kernel for the types of the arguments that it is called with. So rather than list
those types, this runs a small job of each kind. A test checks that the jobs reach every kernel.
"""

import importlib.util
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np

import rnggraph
from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.jit import filling_cache
from rnggraph._runtime.progress import progress_bar
from rnggraph._runtime.sparse import sparse_rows
from rnggraph.api.graph import Graph
from rnggraph.cli.terminal import printable
from rnggraph.neo4j.indexes import question_indexes

_KMAX = 4
_KINDS = ("rng", "core", "rng*", "rng**")


def compile_kernels(_arguments: Namespace) -> None:
    """Run every job, and print where the machine code is kept."""
    jobs = [
        _few_dimensions,
        _many_dimensions,
        _matrix,
        _given_lists,
        _sparse,
        _update,
        _questions,
        _analysis,
    ]
    if importlib.util.find_spec("sklearn"):
        jobs.append(_estimator)
    with filling_cache() as folder, progress_bar("compiling") as progress:
        for done, job in enumerate(jobs, 1):
            job()
            progress("compiling", done, len(jobs))
    print(printable(f"The compiled kernels are in {folder}"))


def _points(count: int, dimensions: int = 2) -> Floats:
    """Two clusters, so far apart that no neighbour list joins them, and one duplicate."""
    points = np.random.default_rng(0).normal(size=(count, dimensions))
    points[::2] += 20
    points[2] = points[0]
    return points


def _few_dimensions() -> None:
    for kind in _KINDS:
        _cluster(rnggraph.build(_points(3000), _KMAX, graph=kind))


def _many_dimensions() -> None:
    """A k-d tree prunes nothing here, so the searches change to brute force."""
    points = _points(6000, 64)
    for kind in ("rng", "core"):
        _cluster(rnggraph.build(points, _KMAX, graph=kind))


def _matrix() -> None:
    points = _points(200)
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    for kind in ("rng", "core"):
        _cluster(rnggraph.build(matrix, _KMAX, "precomputed", kind))
    rnggraph.build(points[:20], 2, lambda u, v: abs(u - v).sum())
    rnggraph.dbcv(matrix, np.arange(len(matrix)) % 2, "precomputed", dimensions=2)


def _given_lists() -> None:
    """`exact=False` uses the same kernels. These lists leave two components, and one is empty."""
    points = _points(200)
    lists = (np.arange(len(points))[:, None] + 2 * np.arange(1, _KMAX + 1)) % len(points)
    lists[lists == 1] = lists[1] = -1
    _cluster(rnggraph.build(points, _KMAX, neighbors=(lists, None)))
    _cluster(rnggraph.build(None, _KMAX, neighbors=(lists, np.ones(lists.shape))))


def _sparse() -> None:
    rows = sparse_rows(np.pad(_points(200), [(0, 0), (0, 2000)]))
    _cluster(rnggraph.build(rows, _KMAX, graph="core"))


def _update() -> None:
    points = _points(200)
    _cluster(rnggraph.build(points[:-2]).update(points[-2:]))


def _cluster(graph: Graph) -> None:
    graph.labels()
    graph.to_arrow()
    hierarchy = graph.hierarchy(_KMAX)
    hierarchy.select()
    hierarchy.cut(1.0)
    hierarchy.outlier_scores()
    _ = hierarchy.linkage


def _questions() -> None:
    """A loaded graph's arrays are read-only, which to numba is another type."""
    x, y = _points(200).T
    numbers = np.arange(len(x)) ** 2
    with tempfile.TemporaryDirectory() as folder:
        for ids in (numbers, numbers.astype(str)):
            built = rnggraph.build({"id": ids, "x": x, "y": y}, _KMAX, id_column="id")
            path = Path(folder) / ids.dtype.kind
            built.save(path)
            for graph in (built, rnggraph.load(path)):
                _ask(graph)
                _cluster(graph)


def _ask(graph: Graph) -> None:
    a, b = graph.ids[:2]
    graph.merge_eps(a, b)
    graph.merge_eps(graph.ids[1:], graph.ids[:-1])
    graph.together_eps(graph.ids[:3])
    graph.cluster_of(a, _KMAX, 1.0)
    graph.companions(a, 1.0)
    graph.co_membership(a)
    graph.cluster_counts([1.0])
    graph.path(a, b, _KMAX)
    question_indexes(graph, [_KMAX], 5)


def _analysis() -> None:
    graph = rnggraph.build(_points(200), _KMAX)
    graph.agreement()
    graph.agreement("ari")
    graph.validity()
    graph.suggest()
    graph.assign_noise(graph.choose().labels)
    graph.membership(graph.consensus())


def _estimator() -> None:
    points = _points(200)
    rnggraph.MultiHDBSCAN(kmax=8, store_centers="both").fit(points).predict(points + 0.01)
