"""Run as a script: for builds of several shapes, the measured peak and the estimate, as JSON."""

import json
import os
import re
from pathlib import Path

import numpy as np

import rnggraph
from rnggraph._runtime.limits import BuildSize

BUILDS = [
    (BuildSize(rows, rows, dimensions, kmax, kind, threads=1), in_use)
    for rows, dimensions, in_use, kmax, kind in [
        (50_000, 2, 2, 16, "rng"),
        (6_000, 2, 2, 100, "rng"),
        (12_000, 128, 2, 4, "rng"),
        (9_000, 128, 128, 4, "rng"),
        (80_000, 2, 2, 2, "core"),
        (40_000, 1, 2, 16, "rng*"),
    ]
]


def resident(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) << 10


def peak_of(build, in_use):
    """The points span `in_use` dimensions at most. With many, brute force takes over."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(build.rows, in_use)) @ rng.normal(size=(in_use, build.dimensions))
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    rnggraph.build(X, build.kmax, graph=build.kind, n_jobs=build.threads)
    return resident("VmHWM") - before


if __name__ == "__main__":
    assert "MALLOC_MMAP_THRESHOLD_" in os.environ, "or a build reuses what the last one freed"
    for build, in_use in BUILDS:
        peak_of(build._replace(rows=2500), in_use)  # Loads the kernels.
        print(json.dumps([build, peak_of(build, in_use), build.need().touched]))
