"""Time the questions on a workload, with row numbers and with text as ids.

    python benchmarks/questions.py [WORKLOAD]

The targets are for `plane`. The first call makes the indexes that it needs; later calls reuse them.
"""

import argparse
import contextlib
import statistics
import time
from collections.abc import Callable

import numpy as np
import pyarrow as pa
from workloads import WORKLOADS

import rnggraph

TARGETS = {
    "merge_eps, all mpts": "1 ms",
    "a million pairs, one mpts": "1,000 ms",
    "companions, a cluster": "100 ms",
    "companions, everyone": "100 ms",
}


def questions(g: rnggraph.Graph) -> dict[str, Callable[[], object]]:
    """Each question, about a point of middling density."""
    core = g.core_distances(g.kmax)
    row = np.argsort(core)[g.n_points // 2]
    a, b, eps = g.ids[row], g.ids[0], float(core[row])
    many, others = np.random.default_rng(0).choice(g.ids, (2, 1_000_000))

    def mistype() -> None:
        with contextlib.suppress(KeyError):
            g.merge_eps(-1, b)

    return {
        "merge_eps, a graph's first": lambda: rnggraph.Graph(g._contents).merge_eps(a, b),
        "merge_eps, making the indexes": lambda: g.merge_eps([a, a], b),
        "merge_eps, all mpts": lambda: g.merge_eps(a, b),
        "a million pairs, one mpts": lambda: g.same_cluster(many, others, 4, eps),
        "together_eps, 1,000 ids": lambda: g.together_eps(many[:1000]),
        "cluster_of, a few": lambda: g.cluster_of(a, 1, eps / 4),
        "companions, a few": lambda: g.companions(a, eps / 4),
        "companions, a cluster": lambda: g.companions(a, 2 * eps),
        "companions, everyone": lambda: g.companions(a, np.inf),
        "co_membership": lambda: g.co_membership(a, 50),
        "clusters": lambda: g.clusters(4, eps),
        "cluster_counts, 100 eps": lambda: g.cluster_counts(np.linspace(0, 4 * eps, 100)),
        "path": lambda: g.path(a, b, 4),
        "an unknown id": mistype,
    }


def milliseconds(question: Callable[[], object]) -> float:
    """The time of one call."""
    start = time.perf_counter()
    question()
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    """Print a table for each kind of id."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", nargs="?", default="plane", choices=WORKLOADS)
    workload = WORKLOADS[parser.parse_args().workload]
    X = workload.points()
    columns = {f"x{j}": column for j, column in enumerate(X.T)}
    for question in questions(rnggraph.build(X[:500], workload.kmax)).values():
        question()  # Load the kernels.

    texts = [f"point-{row}" for row in range(len(X))]
    for kind, ids in (("row numbers", np.arange(len(X))), ("text ids", texts)):
        g = rnggraph.build(pa.table({"id": ids} | columns), workload.kmax, id_column="id")
        print(f"\n| {kind} | first call | later | target |\n|---|---|---|---|")
        for name, question in questions(g).items():
            first, *later = (milliseconds(question) for _ in range(4))
            times = f"{first:,.2f} ms | {statistics.median(later):,.2f} ms"
            print(f"| {name} | {times} | {TARGETS.get(name, '')} |", flush=True)


if __name__ == "__main__":
    main()
