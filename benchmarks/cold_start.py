"""The time of a first run, when the kernel cache is empty, and of the run after it.

    python benchmarks/cold_start.py [CHECKOUT ...] [--compile]

A CHECKOUT is another copy of the repository, to compare with this one.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LABELS = """
import numpy, rnggraph
rnggraph.build(numpy.random.default_rng(0).random((3000, 2))).labels()
"""
DEMO = """
-m rnggraph build examples/airports.csv --metric haversine --columns latitude,longitude --id iata
--kmax 32 --labels {folder}/labels.csv --out {folder}/airports
"""
JOBS = {"`build` and `labels`, 3,000 × 2": ["-c", LABELS], "the demo's build": DEMO.split()}


def timed(checkout: Path, words: list[str], folder: str) -> str:
    """Run Python in the checkout, where it finds that copy of the package first."""
    command = [sys.executable, *(word.format(folder=folder) for word in words)]
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    start, cpu = time.perf_counter(), cpu_seconds()
    subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, check=True)
    return f"{time.perf_counter() - start:.1f} s ({cpu_seconds() - cpu:.1f} s of CPU)"


def cpu_seconds() -> float:
    """The CPU time of all the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    """Print a row for each job and checkout."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", metavar="CHECKOUT", nargs="*", type=Path)
    parser.add_argument("--compile", action="store_true", help="also time `rnggraph compile`")
    arguments = parser.parse_args()
    runs = [(*job, checkout) for job in JOBS.items() for checkout in (ROOT, *arguments.checkouts)]
    if arguments.compile:
        runs.append(("`rnggraph compile`", ["-m", "rnggraph", "compile"], ROOT))
    print("| job | checkout | first run | second run |\n|---|---|---|---|")
    for name, words, checkout in runs:
        with tempfile.TemporaryDirectory() as folder:
            first, second = (timed(checkout, words, folder) for _ in range(2))
        print(f"| {name} | {checkout.resolve().name} | {first} | {second} |", flush=True)


if __name__ == "__main__":
    main()
