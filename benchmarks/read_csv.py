"""Time `read_points` beside `pyarrow.csv.read_csv` on clean files."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from rnggraph.io.read.reading import read_points


def seconds(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """The wall time and the CPU time of one reading."""
    wall, cpu = time.perf_counter(), time.process_time()
    read(path)
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    """Print the best time of each reader, taking turns so that both meet the same load."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--columns", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    X = np.random.default_rng(0).normal(size=(arguments.rows, arguments.columns))
    tables = {"floats": X, "integers": (1000 * X).astype(np.int64)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        for name, values in tables.items():
            columns = {f"c{at}": column for at, column in enumerate(values.T)}
            pyarrow.csv.write_csv(pa.table(columns), path)
            np.testing.assert_array_equal(read_points(path).coordinates, values)
            times = [
                (seconds(pyarrow.csv.read_csv, path), seconds(read_points, path))
                for _ in range(arguments.repeats)
            ]
            for clock, (arrow, ours) in zip(("wall", "CPU"), np.min(times, axis=0).T, strict=True):
                print(
                    f"{name}, {clock}: pyarrow {arrow:.2f} s, read_points {ours:.2f} s, "
                    f"{ours / arrow:.2f}×"
                )


if __name__ == "__main__":
    main()
