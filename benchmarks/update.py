"""Time adding and removing 1% of the rows beside a rebuild, each with the labels of every mpts.

Run as `python -m benchmarks.update paper plane text.npy`. `benchmarks.embed_text` makes the file.
"""

import argparse
import tempfile
import time

import numpy as np

import rnggraph
from benchmarks.workloads import WORKLOADS, warm_ups


def timed(clock, call, *arguments, **options):
    """A graph, and the seconds that it and its labels took."""
    start = clock()
    graph = call(*arguments, **options)
    graph.labels()
    return graph, clock() - start


def compare(name, X, kmax, arguments):
    """Print a line for each change, to a graph that is in memory and to one that was saved."""
    clock = time.process_time if arguments.cpu else time.perf_counter
    few, kind = max(int(len(X) * arguments.share), 1), arguments.graph
    fewer, to_remove = timed(clock, rnggraph.build, X[:-few], kmax, graph=kind)
    whole, to_add = timed(clock, rnggraph.build, X, kmax, graph=kind)
    changes = [
        ("add", fewer, {"add": X[-few:]}, whole, to_add),
        ("remove", whole, {"remove": whole.ids[-few:]}, fewer, to_remove),
    ]
    for where in ("in memory", "saved"):
        for change, before, request, fresh, rebuild in changes:
            with tempfile.TemporaryDirectory() as folder:
                if where == "saved":
                    before.save(folder)
                start = rnggraph.load(folder) if where == "saved" else before
                after, seconds = timed(clock, start.update, **request)
            weights = (g.hierarchy(kmax).mst[:, 2] for g in (after, fresh))
            same = np.array_equal(*weights) and (kind == "core" or after.n_edges == fresh.n_edges)
            print(
                f"{name:>10}  {change:>6}  {where:>9}  {seconds:6.2f}  {rebuild:7.2f}  "
                f"{seconds / rebuild:5.2f}  {'same' if same else 'DIFFERENT'}",
                flush=True,
            )


def main():
    """Compare on each data set."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", help="a workload's name, or a .npy file")
    parser.add_argument("--graph", default="rng", choices=["rng", "core"])
    parser.add_argument("--share", type=float, default=0.01, help="the share of rows to change")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, not wall time")
    arguments = parser.parse_args()
    for X in warm_ups():
        rnggraph.build(X[:-9], graph=arguments.graph).update(X[-9:]).labels()
    print("      data  change      graph  update  rebuild  ratio")
    for name in arguments.data:
        if name in WORKLOADS:
            compare(name, WORKLOADS[name].points(), WORKLOADS[name].kmax, arguments)
        else:
            compare(name.rpartition("/")[2], np.load(name), 16, arguments)


if __name__ == "__main__":
    main()
