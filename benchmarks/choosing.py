"""Score the ways to choose mpts on data with known clusters, and time `suggest` against the build.

    python benchmarks/choosing.py FOLDER [--kmax K] [--min-cluster-size M] [--each] [--no-timing]

FOLDER holds NAME.data.gz and NAME.labels0.gz from Gagolewski's clustering benchmark suite. A score
is the adjusted Rand index against the true labels, with noise as one more label.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import labelled_sets
import numpy as np
from labelled_sets import Labelled
from sklearn.metrics import adjusted_rand_score
from workloads import WORKLOADS

import rnggraph

WAYS = ("always 5", "highest DBCV", "suggest", "suggest, true count", "consensus", "best mpts")


def scores(data: Labelled, kmax: int, min_cluster_size: int | None) -> list[float]:
    """One for each of `WAYS`."""
    size = min_cluster_size or max(5, len(data.points) // 50)
    g = rnggraph.build(data.points, kmax)
    by_mpts = [adjusted_rand_score(data.truth, labels) for labels in g.labels(size).T]
    true_count = len(set(data.truth) - {-1})
    chosen = [
        5,
        g.validity(size).argmax() + 1,
        g.suggest(size)["mpts"][0].as_py(),
        g.suggest(size, true_count)["mpts"][0].as_py(),
    ]
    combined = adjusted_rand_score(data.truth, g.consensus(size).labels)
    return [*(by_mpts[mpts - 1] for mpts in chosen), combined, max(by_mpts)]


def print_row(name: str, table: np.ndarray) -> None:
    """The means of (sets, ways) scores, and how `suggest` fares against always 5."""
    fixed, suggested, best = table[:, [0, WAYS.index("suggest"), -1]].T
    gain, gap = suggested - fixed, (best - fixed).mean()
    cells = [
        name,
        *(f"{mean:.3f}" for mean in table.mean(axis=0)),
        f"{gain.mean() / gap:.0%}" if gap and len(table) > 1 else "",
        f"{np.sum(gain > 0.01)} / {np.sum(gain < -0.01)}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def print_scores(groups: dict[str, Iterable[Labelled]], arguments: argparse.Namespace) -> None:
    """A row for each group of sets, and with --each for each set."""
    header = ["sets", *WAYS, "gap closed", "wins / losses"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for name, sets in groups.items():
        table = []
        for data in sets:
            table.append(scores(data, arguments.kmax, arguments.min_cluster_size))
            if arguments.each:
                print_row(data.name, np.array(table[-1:]))
        print_row(f"{name} ({len(table)})", np.array(table))


def seconds(job: Callable[[], object], clock: Callable[[], float]) -> float:
    """The least of three runs, so that loading the kernels does not count."""
    times = []
    for _ in range(3):
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def print_times(clock: Callable[[], float]) -> None:
    """`suggest` and `consensus` as shares of the build."""
    X, kmax = WORKLOADS["paper"].points(), WORKLOADS["paper"].kmax
    g = rnggraph.build(X, kmax)
    build = seconds(lambda: rnggraph.build(X, kmax), clock)
    print(f"\npaper workload: build {build:.2f} s")
    for job, target in ((g.suggest, " (target: at most 1)"), (g.consensus, "")):
        taken = seconds(job, clock)
        print(f"{job.__name__} {taken:.2f} s, {taken / build:.2f} of the build{target}")


def main() -> None:
    """Print the scores, then the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kmax", type=int, default=32, help="5 or more (default: %(default)s)")
    parser.add_argument("--min-cluster-size", type=int, help="default: max(5, n // 50)")
    parser.add_argument("--each", action="store_true", help="print a row for every set")
    parser.add_argument("--no-timing", action="store_true")
    parser.add_argument("--cpu", action="store_true", help="time the processor, not the clock")
    arguments = parser.parse_args()
    suite = list(labelled_sets.in_folder(arguments.folder))
    if not suite:
        parser.error(f"{arguments.folder} holds no NAME.data.gz")
    if arguments.kmax < 5:
        parser.error("--kmax must be at least 5, to compare with mpts 5")
    groups = {
        "suite, tuned on": suite,
        "generated, tuned on": labelled_sets.for_tuning(),
        "generated, unseen": labelled_sets.unseen_generated(),
        "real, unseen": labelled_sets.unseen_real(),
    }
    print_scores(groups, arguments)
    if not arguments.no_timing:
        print_times(time.process_time if arguments.cpu else time.perf_counter)


if __name__ == "__main__":
    main()
