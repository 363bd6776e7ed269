"""Time and peak memory of `build` and `labels` as a job grows, and with one thread and two.

python benchmarks/growth.py
"""

import argparse

import numpy as np
from isolation import Isolated, Timing
from workloads import WORKLOADS, Workload, warm_ups

JOBS = [("paper", 1), ("paper", 10), ("plane", 1), ("plane", 10), ("sweep", 1)]


def every_labelling(X: np.ndarray, kmax: int, kind: str, threads: int) -> None:
    """The job."""
    import rnggraph

    rnggraph.build(X, kmax, graph=kind, n_jobs=threads).labels()


def in_a_fresh_process(workload: Workload, kind: str, threads: int) -> Timing:
    """The peak includes Python, the compiled kernels and the input."""
    job = Isolated(every_labelling, [(X, 4, kind, threads) for X in warm_ups()], threads)
    timing = job(workload.points(), workload.kmax, kind, threads)
    job.close()
    return timing


def main() -> None:
    """Print a row for each job."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graph", default="rng")
    kind = parser.parse_args().graph
    print("| workload | points | time | peak memory | one thread ÷ two |\n|---|---|---|---|---|")
    for name, factor in JOBS:
        workload = WORKLOADS[name]._replace(n=factor * WORKLOADS[name].n)
        two = in_a_fresh_process(workload, kind, 2)
        gain = ""
        if factor == 1:
            gain = f"{in_a_fresh_process(workload, kind, 1).seconds / two.seconds:.2f}×"
        row = f"| {name} | {workload.n:,} | {two.seconds:.1f} s | {two.gigabytes:.2f} GB | {gain} |"
        print(row, flush=True)


if __name__ == "__main__":
    main()
