"""Time a save, and a load with its first question, beside the build.

    python benchmarks/saved_graph.py [WORKLOAD ...]

The aim on `plane` is to open and answer in under a fifth of the build. Kernels are compiled first,
and the files are in the system's cache.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from workloads import WORKLOADS, warm_ups

import rnggraph


def measure(X: np.ndarray, kmax: int) -> str:
    """The cells of one row."""
    with tempfile.TemporaryDirectory() as folder:
        times = [time.perf_counter()]
        graph = rnggraph.build(X, kmax)
        times.append(time.perf_counter())
        graph.save(folder)
        times.append(time.perf_counter())
        loaded = rnggraph.load(folder)
        times.append(time.perf_counter())
        answer = loaded.merge_eps(0, 1)
        times.append(time.perf_counter())
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
    np.testing.assert_array_equal(answer, graph.merge_eps(0, 1))
    build, _, load, question = seconds = np.diff(times)
    cells = " | ".join(f"{taken:.2f} s" for taken in seconds)
    return f"{cells} | {(load + question) / build:.0%} | {size / 1e6:,.0f} MB"


def main() -> None:
    """Print a row for each workload."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["plane"])
    names = parser.parse_args().workloads
    print("| workload | build | save | load | first merge_eps | both, of the build | size |")
    print("|---|---|---|---|---|---|---|")
    for small in warm_ups():
        measure(small, 4)
    for name in names:
        workload = WORKLOADS[name]
        print(f"| {name} | {measure(workload.points(), workload.kmax)} |", flush=True)


if __name__ == "__main__":
    main()
