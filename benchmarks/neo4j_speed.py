"""Time Neo4j on a workload: the load over Bolt, the bulk import, and the questions.

    python benchmarks/neo4j_speed.py [WORKLOAD] [--points N] [--memory MB]

The targets are for `paper`. Each way to load gets an empty server of its own, in a temporary
folder. Every kind of answer that is timed is also compared with the one in memory.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from workloads import WORKLOADS

import rnggraph

sys.path.append(str(Path(__file__).parents[1]))  # The server's launcher is not in the wheel.
from tools.neo4j_server.server import Server

NAME = "benchmark"
MPTS = 4
PAIRS = 200
REPEATS = 3

Question = Callable[[Any], Any]
"""Asks either the graph in memory or the stored one."""


def seconds(work: Callable[[], object]) -> float:
    """The time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    """Start a Markdown table."""
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def check(question: Question, g: rnggraph.Graph, stored: Any) -> Any:
    """The answer, which must be the same from both."""
    expected, answer = question(g), question(stored)
    if not (
        answer.equals(expected) if hasattr(answer, "equals") else np.array_equal(answer, expected)
    ):
        sys.exit("Neo4j and the graph in memory disagree")
    return answer


def time_import(g: rnggraph.Graph, server: Server, folder: Path) -> None:
    """Write the files, import them, and open the graph, which makes its indexes."""
    words: list[str] = []
    steps = {
        "writing the files": seconds(
            lambda: words.extend(rnggraph.neo4j.write_import_files(g, folder, NAME))
        ),
        "neo4j-admin": seconds(
            lambda: server.admin("database", "import", "full", *words, cwd=folder)
        ),
    }
    with server, rnggraph.neo4j.connect(server.uri, server.auth) as db:
        steps["the indexes"] = seconds(lambda: db.graph(NAME))
        check(lambda graph: graph.merge_eps(0, g.n_points - 1), g, db.graph(NAME))
    for step, taken in steps.items():
        row(f"bulk import: {step}", f"{taken:,.1f} s", "")
    row(
        "bulk import: all but the server's start", f"{sum(steps.values()):,.1f} s", "less than Bolt"
    )


def time_pairs(g: rnggraph.Graph, stored: Any) -> None:
    """One random pair at a time, after as many others to warm the server."""
    eps = float(np.median(g.core_distances(g.kmax)))
    questions = {
        "same_cluster": lambda a, b: lambda graph: graph.same_cluster(a, b, MPTS, eps),
        "merge_eps, one mpts": lambda a, b: lambda graph: graph.merge_eps(a, b, MPTS),
        "merge_eps, all mpts": lambda a, b: lambda graph: graph.merge_eps(a, b),
    }
    random = np.random.default_rng(0)
    heading("a warm pair question", "median", "95th percentile", "target")
    for name, about in questions.items():
        warming, timed = random.choice(g.ids, (2, PAIRS, 2)).tolist()
        for pair in warming:
            check(about(*pair), g, stored)
        times = [1000 * seconds(partial(about(*pair), stored)) for pair in timed]
        row(name, *(f"{ms:,.1f} ms" for ms in np.percentile(times, [50, 95])), "20 ms")


def membership_questions(g: rnggraph.Graph) -> Iterator[tuple[str, Question]]:
    """Each question several times, with answers from a few points to all."""
    a = int(np.argsort(g.core_distances(g.kmax))[g.n_points // 2])
    sizes = [*(10**power for power in range(1, len(str(g.n_points - 1)))), g.n_points]
    for eps in np.unique(np.sort(g.merge_eps(a, g.ids, MPTS))[np.subtract(sizes, 1)]):
        yield "cluster_of", methodcaller("cluster_of", a, MPTS, eps)
    for eps in np.unique(np.sort(g.merge_eps(a, g.ids, 1))[np.subtract(sizes, 1)]):
        yield "companions", methodcaller("companions", a, eps)
    sample = np.random.default_rng(0).choice(g.ids, 50).tolist()
    by_size = {len(g.co_membership(point)): point for point in sample}
    rising = sorted(by_size.keys() - {0})
    for size in sorted({rising[0], rising[len(rising) // 2], rising[-1]}):
        yield "co_membership", methodcaller("co_membership", by_size[size])


def time_membership(g: rnggraph.Graph, stored: Any) -> None:
    """Time against the size of the answer."""
    heading("a membership question", "points in the answer", "median", "for each point")
    for name, question in membership_questions(g):
        size = len(check(question, g, stored))
        taken = statistics.median(seconds(partial(question, stored)) for _ in range(REPEATS))
        row(name, f"{size:,}", f"{1e3 * taken:,.1f} ms", f"{1e6 * taken / max(size, 1):,.0f} µs")


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", nargs="?", default="paper", choices=WORKLOADS)
    parser.add_argument("--points", metavar="N", type=int, help="in place of the workload's own")
    parser.add_argument("--memory", metavar="MB", type=int, default=2048, help="the server's heap")
    arguments = parser.parse_args()
    workload = WORKLOADS[arguments.workload]
    workload = workload._replace(n=arguments.points or workload.n)
    g = rnggraph.build(workload.points(), workload.kmax)
    # Also makes the edges and loads the kernels, so that neither load pays for what both use.
    print(f"{g}: {rnggraph.neo4j.estimate(g)}")

    with tempfile.TemporaryDirectory() as temporary:
        bulk, bolt = (
            Server(Path(temporary, home), memory_mb=arguments.memory, short_lived=False)
            for home in ("bulk", "bolt")
        )
        bulk.release.fetch()
        heading(f"loading Neo4j {bulk.release.version}", "time", "target")
        time_import(g, bulk, Path(temporary, "files"))
        with bolt, rnggraph.neo4j.connect(bolt.uri, bolt.auth) as db:
            for name, state in ((NAME, "just started"), ("again", "warm")):
                taken = seconds(partial(db.write, g, name))
                row(f"over Bolt, server {state}", f"{taken:,.1f} s", "120 s")
            time_pairs(g, db.graph(NAME))
            time_membership(g, db.graph(NAME))


if __name__ == "__main__":
    main()
