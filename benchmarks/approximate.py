"""The time, error and memory of `exact=False` on embeddings.

    pip install '.[benchmarks]'
    python benchmarks/approximate.py text.npy                  # beside the exact build and a peer
    python benchmarks/approximate.py text.npy --rows 1000000   # time and memory only

With `--rows`, each row is a random mixture of two of the file's embeddings. The peak memory is
that of the whole process, and includes the float32 input.
"""

import argparse
import os
from collections.abc import Callable

import numpy as np
from isolation import Isolated
from peers import MIN_CLUSTER_SIZE, fast_hdbscan, loop_over_mpts, spread

KMAX = 16


def mixtures(X: np.ndarray, rows: int) -> np.ndarray:
    """Unit vectors, made a block at a time so that they take no memory but their own."""
    rng, mixed = np.random.default_rng(0), np.empty((rows, X.shape[1]), np.float32)
    for block in np.array_split(mixed, 1 + rows // 10_000):
        first, second = rng.integers(len(X), size=(2, len(block)))
        block[:] = X[first] + rng.uniform(0.2, 0.6, (len(block), 1)) * X[second]
        block[:] /= np.linalg.norm(block, axis=1, keepdims=True)
    return mixed


def ours(X: np.ndarray, exact: bool, threads: int, rows: int | None = None) -> Callable[[], dict]:
    """Every labelling and the edges; then, off the clock, the weights of every tree."""
    import rnggraph

    X = X if rows is None else mixtures(X, rows)
    graph = rnggraph.build(X, KMAX, graph="core", exact=exact, n_jobs=threads)
    _ = graph.labels(MIN_CLUSTER_SIZE), graph.edges
    return lambda: {m: graph.hierarchy(m).mst[:, 2].copy() for m in range(1, KMAX + 1)}


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a .npy file of embeddings")
    parser.add_argument("--rows", type=int)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    X, threads, rows = np.load(arguments.file).astype(np.float32), arguments.threads, arguments.rows
    small = np.vstack([X[:4500], X[:500] + 1])  # Two components, so that joining is compiled too.

    own = Isolated(ours, [(small, exact, threads) for exact in (False, True)], threads)
    found = own(X, False, threads, rows)
    size = f"{rows or len(X):,} × {X.shape[1]}"
    print(f"exact=False, {size}: {found.seconds:.1f} s, {found.gigabytes:.2f} GB", flush=True)
    if rows is None:
        exact = own(X, True, threads)
        error = max(found.result[m].sum() / exact.result[m].sum() - 1 for m in exact.result)
        print(f"exact: {exact.seconds:.1f} s; the worst approximate tree is {error:.2%} heavier")
        peer = Isolated(fast_hdbscan, [(small, 4, threads)], threads)
        weights = {m: exact.result[m] for m in spread(KMAX)}
        seconds, error = loop_over_mpts(peer, X, weights, threads, limit=3600)
        gain = seconds / found.seconds
        print(f"fast_hdbscan's loop: {seconds:.0f} s, off by {error:.2%}; we gain {gain:.1f}×")
        peer.close()
    own.close()


if __name__ == "__main__":
    main()
