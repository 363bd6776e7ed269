"""Check DBCV against its authors' values, and measure what sampling costs and saves.

    python benchmarks/validity.py FOLDER [WORKLOAD]

FOLDER holds dataset_1.txt and dataset_2.txt of the authors' repository, pajaskowiak/dbcv. With a
workload, `agreement` and `validity` are also timed on its graph.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.datasets import make_moons
from workloads import WORKLOADS

import rnggraph

AUTHORS = {"dataset_1.txt": 0.8576, "dataset_2.txt": 0.8103}
SAMPLE_SIZES = (None, 5000, 1000)


def matches_authors(folder: Path) -> bool:
    """Print each set's index, and how it moves with the metric and with the order of the rows."""
    print("| set | authors | ours | not squared | 20 shuffles |\n|---|---|---|---|---|")
    matches = True
    for name, theirs in AUTHORS.items():
        table, random = np.loadtxt(folder / name), np.random.default_rng(0)
        ours, plain = (
            rnggraph.dbcv(table[:, :2], table[:, 2], metric)
            for metric in ("sqeuclidean", "euclidean")
        )
        shuffles = [random.permutation(table) for _ in range(20)]
        shuffled = [rnggraph.dbcv(rows[:, :2], rows[:, 2]) for rows in shuffles]
        spread = f"{min(shuffled):.4f} to {max(shuffled):.4f}"
        print(f"| {name} | {theirs} | {ours:.4f} | {plain:.4f} | {spread} |")
        matches &= round(ours, 4) == theirs
    return matches


def large_clusters(n: int = 40_000) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Two clusters each. The last is made to mislead a sample."""
    random, labels = np.random.default_rng(0), np.arange(n) % 2
    yield "moons", *make_moons(n, noise=0.05, random_state=0)
    for d in (2, 16):
        points = random.normal(size=(n, d))
        points[:, 0] += 12 * labels
        yield f"Gaussians in {d} dimensions", points, labels
    points = random.normal(size=(n, 2)) + np.c_[random.choice([0, 20], n), 12 * labels]
    points[:80, 0], points[:80, 1] = np.linspace(0, 20, 80), 12 * labels[:80]
    yield "dumbbells with bars of 40 points", points, labels


def print_sampling() -> None:
    """The index and its CPU time, for each sample size."""
    print("\n| clusters |", " | ".join(map(str, SAMPLE_SIZES)), "|\n|---|---|---|---|")
    for name, points, labels in large_clusters():
        cells = []
        for size in SAMPLE_SIZES:
            start = time.process_time()
            index = rnggraph.dbcv(points, labels, sample_size=size)
            cells.append(f"{index:.3f}, {time.process_time() - start:.2f} s")
        print(f"| {name} |", " | ".join(cells), "|")


def print_times(workload: str) -> None:
    """For all mpts of a workload's graph."""
    g = rnggraph.build(WORKLOADS[workload].points(), WORKLOADS[workload].kmax)
    jobs = {f"agreement, {index}": partial(g.agreement, index) for index in ("hai", "ari")}
    for size in filter(None, SAMPLE_SIZES):
        jobs[f"validity, sample_size {size}"] = partial(g.validity, sample_size=size)
    print(f"\n| {workload} | wall | CPU |\n|---|---|---|")
    for name, job in jobs.items():
        wall, cpu = time.perf_counter(), time.process_time()
        job()
        print(
            f"| {name} | {time.perf_counter() - wall:.2f} s | {time.process_time() - cpu:.2f} s |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("workload", nargs="?", choices=WORKLOADS)
    arguments = parser.parse_args()
    if not matches_authors(arguments.folder):
        sys.exit("DBCV differs from the authors' value")
    print_sampling()
    if arguments.workload:
        print_times(arguments.workload)
