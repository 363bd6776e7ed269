"""Time Cypher with no server: the first answer, a repeat, and the answer after reopening.

    python benchmarks/cypher.py [POINTS]

Each query starts from an empty cache, on the airports (kmax 32) and on random points (kmax 16).
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import rnggraph

ROOT = Path(__file__).resolve().parents[1]


def timed(graph, query, parameters):
    """Wall and CPU seconds to open the graph, if it is a path, and to answer."""
    wall, cpu = time.perf_counter(), time.process_time()
    graph = rnggraph.load(graph) if isinstance(graph, Path) else graph
    graph.cypher(query, **parameters)
    return graph, f"{time.perf_counter() - wall:6.2f} /{time.process_time() - cpu:6.2f}"


def measure(name, graph):
    """Print a line for each of three recipes, which load different tables."""
    eps = float(np.median(graph.core_distances(4)))
    a = graph.ids[graph.core_distances(4).argmin()]
    for recipe, parameters in {
        "condensed_tree": {"mpts": 4},
        "cluster_members": {"a": a, "mpts": 4, "eps": eps},
        "mst": {},
    }.items():
        query = (ROOT / "queries" / "cookbook" / f"{recipe}.cypher").read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as folder:
            os.environ["XDG_CACHE_HOME"] = folder
            graph.save(saved := Path(folder, "graph"))
            opened, first = timed(saved, query, parameters)
            again, reopened = (timed(g, query, parameters)[1] for g in (opened, saved))
        print(f"{name:16}{recipe:16}{first:>16}{again:>16}{reopened:>16}", flush=True)


def main():
    """Measure both data sets."""
    n = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    print(f"{'wall / CPU seconds':32}{'first':>16}{'again':>16}{'reopened':>16}")
    airports, columns = ROOT / "examples" / "airports.csv", ["latitude", "longitude"]
    measure(
        "airports", rnggraph.build(airports, 32, "haversine", columns=columns, id_column="iata")
    )
    measure(f"{n:,} points", rnggraph.build(np.random.default_rng(0).normal(size=(n, 2)), 16))


if __name__ == "__main__":
    main()
