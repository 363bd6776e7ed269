"""Score the ways to choose a clustering on data with known clusters, and time `choose`.

    python benchmarks/choosing.py scores FOLDER [--topics FOLDER] [--each]
    python benchmarks/choosing.py times [--cpu] [WORKLOAD ...]

FOLDER holds NAME.data.gz and NAME.labels0.gz from Gagolewski's clustering benchmark suite, and that
of --topics holds what embed_text.py writes. A score is the adjusted Rand index over the points that
are not truly noise: first with the noise found as one more label, and then after `assign_noise`.
"""

import argparse
import time
import warnings
from collections.abc import Iterable
from pathlib import Path

import labelled_sets
import numpy as np
from labelled_sets import Labelled
from sklearn.metrics import adjusted_rand_score
from workloads import WORKLOADS, warm_ups

import rnggraph

WAYS = ("mpts 5, size 5", "`suggest`", "`consensus`", "`choose`")


def scores(data: Labelled) -> list[list[float]]:
    """Both scores for each of `WAYS`."""
    g, known = rnggraph.build(data.points), data.truth >= 0
    suggested = g.suggest()["mpts"][0].as_py()
    found = g.labels(5, 5), g.labels(5, suggested), g.consensus().labels, g.choose().labels
    return [
        [adjusted_rand_score(data.truth[known], x[known]) for x in (labels, g.assign_noise(labels))]
        for labels in found
    ]


def print_scores(name: str, sets: Iterable[Labelled]) -> None:
    """A row of mean scores."""
    table = [scores(data) for data in sets]
    cells = [f"{left:.3f} / {assigned:.3f}" for left, assigned in np.mean(table, axis=0)]
    print(f"| {name} | {len(table)} | {' | '.join(cells)} |", flush=True)


def print_all_scores(suite: list[Labelled], topics: Path | None, *, each: bool) -> None:
    """A row for each group of sets, and then how often chance clusters are returned."""
    groups = {
        "generated, unseen": labelled_sets.unseen_generated(),
        "suite": suite,
        "real": labelled_sets.real_tables(),
    }
    if topics:
        groups |= {data.name: [data] for data in labelled_sets.embeddings(topics)}
    if each:
        groups = {data.name: [data] for sets in groups.values() for data in sets}
    print(f"| data | sets | {' | '.join(WAYS)} |\n{'|---' * (len(WAYS) + 2)}|")
    for name, sets in groups.items():
        print_scores(name, sets)
    found = [rnggraph.cluster(X, graph="core").n_clusters for X in labelled_sets.without_clusters()]
    print(f"\nclusters in {np.count_nonzero(found)} of {len(found)} sets that have none")


def print_times(names: Iterable[str], *, cpu: bool) -> None:
    """`choose` as a share of the build. The target is at most a half."""
    clock = time.process_time if cpu else time.perf_counter
    for X in warm_ups():
        rnggraph.cluster(X)
    print("| workload | build | choose | share | clusters |\n|---|---|---|---|---|")
    for name in names:
        X, start = WORKLOADS[name].points(), clock()
        g = rnggraph.build(X, WORKLOADS[name].kmax)
        built = clock()
        count = g.choose().n_clusters
        build, choose = built - start, clock() - built
        print(f"| {name} | {build:.2f} s | {choose:.2f} s | {choose / build:.2f} | {count} |")


def main() -> None:
    """Print the scores or the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    jobs = parser.add_subparsers(dest="job", required=True)
    scoring, timing = jobs.add_parser("scores"), jobs.add_parser("times")
    scoring.add_argument("folder", type=Path)
    scoring.add_argument("--topics", type=Path)
    scoring.add_argument("--each", action="store_true", help="print a row for every set")
    timing.add_argument("workloads", nargs="*", help=f"of {', '.join(WORKLOADS)} (default: all)")
    timing.add_argument("--cpu", action="store_true", help="time the processor, not the clock")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rnggraph.DataWarning)
    if arguments.job == "times":
        print_times(arguments.workloads or WORKLOADS, cpu=arguments.cpu)
    elif suite := list(labelled_sets.in_folder(arguments.folder)):
        print_all_scores(suite, arguments.topics, each=arguments.each)
    else:
        parser.error(f"{arguments.folder} holds no NAME.data.gz")


if __name__ == "__main__":
    main()
