"""The paper's experiments: time and edges against points, dimensions and kmax, as plots.

    pip install '.[benchmarks]'
    python benchmarks/experiments.py [--out docs/images/experiments.png]

A method that outlasts the limit, or is refused, is left out of the rest of that sweep.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from isolation import Isolated
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from workloads import Workload, warm_ups

BASELINE = "complete graph"
COLOURS = {"rng": "#0072B2", "rng*": "#009E73", "rng**": "#E69F00", BASELINE: "#777777"}
POWERS = [2, 4, 8, 16, 32, 64, 128]
SWEEPS = {"n": [8000 * power for power in POWERS], "dimensions": POWERS, "kmax": POWERS}
AXES = {"n": "points", "dimensions": "dimensions", "kmax": "kmax"}

Results = dict[str, dict[int, tuple[float, int]]]
"""For each method and each value of the swept setting, the seconds and the edges."""


def run(method: str, X: np.ndarray, kmax: int, threads: int, least: int = 1) -> Callable | None:
    """Every tree; then, off the clock, the number of edges and the last tree's weight."""
    import complete_graph

    import rnggraph

    if method == BASELINE:
        weights = complete_graph.tree_weights(X, range(least, kmax + 1), threads)
        return lambda: (len(X) * (len(X) - 1) // 2, weights[-1])
    try:
        graph = rnggraph.build(X, kmax, graph=method, n_jobs=threads)
    except rnggraph.LimitError:
        return None
    return lambda: (graph.n_edges, graph.hierarchy(kmax).mst[:, 2].sum())


def sweep(job: Isolated, workloads: dict[int, Workload], threads: int, limit: float) -> Results:
    """Run each method on each workload, and check that their trees agree."""
    results: Results = {method: {} for method in COLOURS}
    running = list(COLOURS)
    for value, workload in workloads.items():
        if not running:
            break
        X, weights = workload.points(), []
        for method in tuple(running):
            timing = job(method, X, workload.kmax, threads, limit=limit)
            if timing is None or timing.result is None:
                print(f"{workload} {method}: {'refused' if timing else 'stopped'}", flush=True)
                running.remove(method)
                continue
            edges, weight = timing.result
            results[method][value] = timing.seconds, edges
            weights.append(weight)
            print(f"{workload} {method}: {timing.seconds:.2f} s, {edges:,} edges", flush=True)
        np.testing.assert_allclose(weights[1:], weights[:1] * (len(weights) - 1), rtol=1e-7)
    return results


def draw(results: dict[str, Results], one_tree: float, title: str) -> Figure:
    """A column for each sweep, and a last one for the cost of kmax trees in units of one."""
    figure = Figure(figsize=(13, 6), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(2, 4)
    panels = [
        (axes[row, column], setting, row, 1, label)
        for column, setting in enumerate(SWEEPS)
        for row, label in enumerate(("seconds", "edges"))
    ]
    panels.append((axes[0, 3], "kmax", 0, one_tree, "time ÷ one complete-graph tree"))
    for ax, setting, field, unit, label in panels:
        for method, found in results[setting].items():
            values = [result[field] / unit for result in found.values()]
            ax.loglog(list(found), values, "o-", color=COLOURS[method], label=method, markersize=4)
        names = [f"{value // 1000}k" if setting == "n" else value for value in SWEEPS[setting]]
        ax.set_xticks(SWEEPS[setting], names)
        ax.set(xlabel=AXES[setting], ylabel=label)
        ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        ax.tick_params(axis="x", labelsize=8)
        ax.tick_params(axis="y", which="minor", labelleft=False)
        if label != "edges":
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3)
    axes[1, 3].axis("off")
    ending = "A line ends where its method was\nstopped by the time limit or refused."
    axes[1, 3].legend(*axes[0, 0].get_legend_handles_labels(), loc="center", title=ending)
    return figure


def main() -> None:
    """Print each measurement, and draw them all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/images/experiments.png"))
    parser.add_argument("--points", type=int, default=16_000, help="where not swept; paper: 128000")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    usual, threads = Workload(arguments.points, 16, 16), arguments.threads
    small = [(method, X, 4, threads) for X in warm_ups() for method in COLOURS]
    job = Isolated(run, small, threads)
    results = {
        setting: sweep(
            job, {v: usual._replace(**{setting: v}) for v in values}, threads, arguments.limit
        )
        for setting, values in SWEEPS.items()
    }
    one_tree = job(BASELINE, usual.points(), usual.kmax, threads, usual.kmax).seconds
    print(f"one tree of the complete graph: {one_tree:.2f} s")
    job.close()
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    title = f"Where not swept: {usual.n:,} points, 16 dimensions, kmax 16"
    draw(results, one_tree, title).savefig(arguments.out, dpi=90)


if __name__ == "__main__":
    main()
