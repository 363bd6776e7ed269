"""Run as a script: jobs under a real limit on memory, with a line of JSON for how each ended."""

import json
import re
import resource
from pathlib import Path

import numpy as np
import psutil
import scipy.sparse

import rnggraph

ROOM = 200 << 20


def attempt(name, job, room=ROOM):
    """Also report how far resident memory rose, as a refusal must come before the work."""
    process = psutil.Process()
    Path("/proc/self/clear_refs").write_text("5")
    before = process.memory_info()
    usual = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (before.vms + room, usual[1]))
    try:
        job()
        outcome = "done"
    except rnggraph.LimitError as error:
        outcome = str(error)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, usual)
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) << 10
    print(json.dumps([name, outcome, peak - before.rss]))
    return outcome


def build(*arguments, **options):
    return lambda: rnggraph.build(*arguments, **options, n_jobs=1).labels()


if __name__ == "__main__":
    X = np.random.default_rng(0).normal(size=(50_000, 2))
    graph = rnggraph.build(X[:12_000], 32, n_jobs=1)
    graph.labels(), rnggraph.build(X[:99]).to_networkx()
    for kind in ("rng**", "rng"):  # Compiling takes memory too, so it must not happen under a cap.
        rnggraph.build(np.random.default_rng(0).normal(size=(2500, 24)), graph=kind).labels()
    rnggraph.build(np.round(X[:99])).labels()

    for kind in ("rng*", "rng**", "core", "rng"):
        refusal = attempt(kind, build(X, 5000, graph=kind))
    attempt("advice", build(X, int(re.search(r"\(--kmax\) to (\d+)", refusal)[1])))
    attempt("fits", build(X, 24), room=64 << 20)
    attempt("labels", build(np.round(X), 2000))
    attempt("piles", build(np.round(X), 200))
    attempt("sparse", build(scipy.sparse.eye(20_000, format="csr"), scale="standard"))
    attempt("narrow", build(np.zeros((200_000, 200), np.uint8)))
    attempt("matrix", build(np.zeros((6000, 6000)), metric="precomputed"))
    attempt(
        "long edges",
        build(np.random.default_rng(0).normal(size=(6000, 24)), graph="rng**"),
        room=100 << 20,
    )
    attempt("export", graph.to_networkx)
