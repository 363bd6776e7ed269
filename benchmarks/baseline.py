"""Time rnggraph beside another implementation of the graph and its trees.

    python benchmarks/baseline.py BASELINE.py [WORKLOAD ...]

BASELINE.py defines `run(X, kmax, say)`, whose second result maps each mpts to its MST's weights.
"""

import argparse
import importlib
import sys
import time
from pathlib import Path

import numpy as np
from workloads import WORKLOADS, warm_ups

import rnggraph


def main() -> None:
    """Print a row for each workload."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path)
    parser.add_argument("workloads", nargs="*", default=["paper", "sweep", "plane"])
    arguments = parser.parse_args()
    sys.path.insert(0, str(arguments.baseline.parent))
    baseline = importlib.import_module(arguments.baseline.stem)

    for small in warm_ups():
        baseline.run(small, 4, lambda _: None)
        rnggraph.build(small, 4).labels()

    print("| workload | baseline, trees only | rnggraph, with labels | ratio |\n|---|---|---|---|")
    for name in arguments.workloads:
        X, kmax = WORKLOADS[name].points(), WORKLOADS[name].kmax
        start = time.perf_counter()
        _, weights = baseline.run(X, kmax, lambda _: None)
        middle = time.perf_counter()
        graph = rnggraph.build(X, kmax, n_jobs=2)
        graph.labels()
        theirs, ours = middle - start, time.perf_counter() - middle
        for mpts, expected in weights.items():
            np.testing.assert_allclose(graph.hierarchy(mpts).mst[:, 2], np.sort(expected), 1e-12)
        print(f"| {name} | {theirs:.1f} s | {ours:.1f} s | {theirs / ours:.1f}× |", flush=True)


if __name__ == "__main__":
    main()
