"""Time every hierarchy from rnggraph beside a loop over mpts with each other library.

    pip install '.[benchmarks]'
    python benchmarks/peers.py [DATA ...]

DATA is a workload, `uniform`, `pixels`, or a .npy file (at kmax 16). A peer's time is the sum of
its fits for mpts 2 to kmax, interpolated from three that are timed. Ours is `build`, `labels`
and `edges`. A file keeps its type, so embeddings stay float32.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from isolation import Isolated
from workloads import WORKLOADS, pixels, uniform, warm_ups

KINDS = ("rng", "core")
MIN_CLUSTER_SIZE = 5
REFERENCE = "quitefastmst"


def quitefastmst(X: np.ndarray, mpts: int, _threads: int) -> np.ndarray:
    """Trees only. It does not count the point itself, nor do the next two."""
    from quitefastmst import mst_euclid

    return mst_euclid(X.astype(np.float64, copy=False), M=mpts - 1)[0]


def fast_hdbscan(X: np.ndarray, mpts: int, _threads: int) -> np.ndarray:
    """In float32, and approximate above 30 dimensions."""
    from fast_hdbscan import fast_hdbscan as fit

    return fit(X, min_samples=mpts - 1, min_cluster_size=MIN_CLUSTER_SIZE, return_trees=True)[2][
        :, 2
    ]


def hdbscan(X: np.ndarray, mpts: int, threads: int) -> np.ndarray:
    """With its default, approximate tree. Threads, as a pool's process may have no children."""
    from hdbscan import HDBSCAN
    from joblib import parallel_config

    with parallel_config("threading"):
        fit = HDBSCAN(MIN_CLUSTER_SIZE, mpts - 1, core_dist_n_jobs=threads).fit(X)
    return fit.single_linkage_tree_.to_numpy()[:, 2]


def scikit_learn(X: np.ndarray, mpts: int, threads: int) -> np.ndarray:
    """Exact, with a quadratic tree search."""
    from joblib import parallel_config
    from sklearn.cluster import HDBSCAN

    with parallel_config("threading"):
        fit = HDBSCAN(MIN_CLUSTER_SIZE, mpts, n_jobs=threads, copy=True).fit(X)
    return fit._single_linkage_tree_["value"]


PEERS = {
    REFERENCE: quitefastmst,
    "fast_hdbscan": fast_hdbscan,
    "hdbscan": hdbscan,
    "scikit-learn": scikit_learn,
}


def ours(X: np.ndarray, kmax: int, kind: str, threads: int) -> Callable[[], dict]:
    """Every labelling and the edges; then, off the clock, the weights of some of the trees."""
    import rnggraph

    graph = rnggraph.build(X, kmax, graph=kind, n_jobs=threads)
    graph.labels(MIN_CLUSTER_SIZE)
    len(graph.edges)
    return lambda: {mpts: graph.hierarchy(mpts).mst[:, 2] for mpts in spread(kmax)}


def matrix_product(X: np.ndarray) -> None:
    """Each block of points times each later block, in float32: what brute force costs at least."""
    X, size = X.astype(np.float32, copy=False), 2048
    out = np.empty((size, size), np.float32)
    for i in range(0, len(X), size):
        for j in range(i, len(X), size):
            a, b = X[i : i + size], X[j : j + size]
            np.matmul(a, b.T, out=out[: len(a), : len(b)])


def spread(kmax: int) -> list[int]:
    """The mpts at which each peer is timed."""
    return sorted({2, max(2, kmax // 3), kmax})


def load(name: str) -> tuple[np.ndarray, int]:
    """The points and their kmax."""
    if name in WORKLOADS:
        return WORKLOADS[name].points(), WORKLOADS[name].kmax
    made = {"uniform": uniform, "pixels": pixels}
    return made[name]() if name in made else np.load(name), 16


def loop_over_mpts(
    peer: Isolated, X: np.ndarray, weights: dict, threads: int, limit: float | None
) -> tuple[float, float] | None:
    """The seconds of all fits and the largest relative error of a tree's total weight."""
    seconds, error = [], 0.0
    for mpts, exact in weights.items():
        timing = peer(X, mpts, threads, limit=limit)
        if timing is None:
            return None
        if limit is None:
            np.testing.assert_allclose(np.sort(timing.result), exact, rtol=1e-9)
        seconds.append(timing.seconds)
        error = max(error, abs(timing.result.sum() / exact.sum() - 1))
    return np.interp(range(2, max(weights) + 1), list(weights), seconds).sum(), error


def remark(error: float) -> str:
    """What to say of a tree whose weight is off by more than float32 explains."""
    if np.isinf(error):
        return " (not connected)"
    return f" (off by {error:.0e})" if error > 1e-6 else ""


def main() -> None:
    """Print a row for each data set."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--limit", type=float, default=25, help="seconds for one fit of a peer")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--repeat", type=int, default=3, help="runs, of which the median counts")
    parser.add_argument("--product", action="store_true", help="also time one matrix product")
    arguments = parser.parse_args()
    threads, repeat, small = arguments.threads, arguments.repeat, warm_ups()
    own = Isolated(ours, [(X, 4, kind, threads) for X in small for kind in KINDS], threads, repeat)
    peers = {
        name: Isolated(PEERS[name], [(X, 4, threads) for X in small], threads, repeat)
        for name in arguments.peers
    }

    columns = ["data", *peers, *KINDS, *(f"fastest ÷ {kind}" for kind in KINDS)]
    columns += ["product"] * arguments.product
    product = Isolated(matrix_product, [(small[-1],)], threads, repeat)
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for name in arguments.data:
        X, kmax = load(name)
        timings = [own(X, kmax, kind, threads) for kind in KINDS]
        weights = timings[0].result
        np.testing.assert_equal(timings[1].result, weights)
        cells, fastest = [Path(name).stem], np.inf
        for peer, fit in peers.items():
            limit = None if peer == REFERENCE else arguments.limit
            if (loop := loop_over_mpts(fit, X, weights, threads, limit)) is None:
                cells.append(f"a fit > {limit:.0f} s")
                continue
            seconds, error = loop
            cells.append(f"{seconds:.0f} s{remark(error)}")
            fastest = min(fastest, seconds)
        cells += [f"{timing.seconds:.2f} s" for timing in timings]
        cells += [f"{fastest / timing.seconds:.1f}×" for timing in timings]
        cells += [f"{product(X).seconds:.1f} s"] if arguments.product else []
        print("| " + " | ".join(cells) + " |", flush=True)
    for process in (own, product, *peers.values()):
        process.close()


if __name__ == "__main__":
    main()
