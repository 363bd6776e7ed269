"""Refusing a job before its work starts, if it is past a limit or would not fit in memory.

Each estimate is the memory that one step adds to what is already in use. It sums the step's large
arrays, and tests/hard_data/test_memory.py compares it with measured peaks.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rnggraph._runtime.memory import FreeMemory, free_memory
from rnggraph.errors import LimitError

# Rows are numbered in int32, and a condensed tree needs up to three numbers for each.
MAX_ROWS = 500_000_000
# The error margins of the float32 searches hold only while this is far below 2^24.
MAX_DIMENSIONS = 2**20
# Long edges are sorted by int32 positions.
MAX_LONG_EDGES = 2**31 - 1
# Rows with this many coordinates are put in the k-d tree's order in place.
LONG_ROW = 64

_MOST_BLOCKS_PER_TILE = 8
_NOT_WORTH_CHECKING = 16 << 20
# An estimate may be this much above the peak, and a job that fits must never be refused.
_ALLOWANCE = 1.1
# The address space of a thread's stack and its arena in glibc's allocator. It can do with less.
_THREAD_ADDRESSES = 72 << 20
# Bytes for each point or edge of an export, and for each value that it carries.
_EXPORT_BYTES = {"arrow": (22, 8), "graphml": (32, 8), "igraph": (105, 43), "networkx": (390, 62)}


class Need(NamedTuple):
    """The bytes that a step will write to, and those that it will map without touching them."""

    touched: float
    untouched: float = 0

    def within(self, memory: FreeMemory) -> float:
        """The bytes that count against a limit."""
        return self.touched + self.untouched * memory.counts_addresses


class BuildSize(NamedTuple):
    """The size of a build whose equal rows are known. A precomputed matrix has 0 dimensions."""

    rows: int
    locations: int
    dimensions: int
    kmax: int
    kind: str
    threads: int

    def need(self) -> Need:
        """The memory of its largest stage: the k-d tree, the graph, or the spanning trees."""
        rows, count, d, kmax, kind, threads = self
        listed = min(max(kmax, 16), count)
        kept = min(kmax, listed) if kind == "core" else listed
        lists_and_cores = count * (12 * kept + 8 * kmax)

        kdtree = count * ((10 if d >= LONG_ROW else 18) * d + 32) + 4 * rows
        kdtree += 72 * min(min(count, 1024) * d, 2**17)  # The test for a dominant column.
        graph = lists_and_cores + count * (10 * d + 48 + 12 * listed * (kept < listed))
        graph += threads * 1600 * d + count * (2 * d + 4) * (d >= 8)  # The last part is quantised.
        if kind == "core":
            graph += 64 * count
        elif kind != "rng":
            graph += count * (16 * d + 80)
        forests = min(threads + 1, kmax)
        trees = lists_and_cores + count * (18 * kmax + 26 * forests + 40) + 600 * kmax
        if d:
            trees += 8 * rows * d
        else:  # The matrix is freed before the trees, but copied first if rows repeat.
            graph += 8 * count**2 * (count < rows)
            trees -= 8 * rows**2

        peak = max(kdtree, graph, trees)
        tables = count * threads * (64 * blocks_per_tile(d, threads) + 24)
        return Need(peak, max(0, graph + tables - peak))


def blocks_per_tile(dimensions: int, threads: int) -> int:
    """How many query blocks a thread's brute-force tile holds. Each takes 64 bytes a location.

    It is more than one only as far as the tiles of all threads stay smaller than the points.
    """
    return min(max(dimensions // (8 * threads), 1), _MOST_BLOCKS_PER_TILE)


def check_shape(rows: int, dimensions: int, *, embedded: bool) -> None:
    """Before equal rows are found. `embedded` is whether the metric first makes new vectors."""
    if rows > MAX_ROWS:
        raise LimitError(f"the data has {rows:,} rows, and the limit is {MAX_ROWS:,}; use a sample")
    if dimensions > MAX_DIMENSIONS:
        raise LimitError(
            f"the data has {dimensions:,} columns, and the limit is {MAX_DIMENSIONS:,}; reduce "
            "them first (for example with PCA), or transpose it if its columns are the points"
        )
    embedding = 16 * dimensions + 32 if embedded else 0
    _require(
        f"finding the equal rows among {rows:,} in {dimensions:,} dimensions",
        Need(rows * (embedding + 40)),
        "use fewer rows or columns",
    )


def check_build(build: BuildSize) -> None:
    """Before any search. It needs the number of locations, as repeated rows cost very little."""
    space = f" in {build.dimensions:,} dimensions" if build.dimensions else ""
    job = f"the graph of {build.locations:,} distinct rows{space} at kmax {build.kmax:,}"
    _require(job, build.need(), lambda: _smaller_builds(build))


def check_approximate(rows: int, dimensions: int, listed: int, kmax: int) -> None:
    """Before a graph is made from approximate lists of `listed` entries. This is a lower bound."""
    _require(
        f"the approximate graph of {rows:,} rows with {listed:,} neighbours each",
        Need(rows * (8 * dimensions + 16 * listed + 20 * kmax)),
        "lower kmax (--kmax), or use fewer rows or columns",
    )


def check_sparse(rows: int, entries: int, kmax: int) -> None:
    """Before a graph is made from sparse data or an incomplete matrix. This is a lower bound."""
    _require(
        f"the graph of {rows:,} rows with {entries:,} entries",
        Need(32 * entries + 20 * rows * kmax),
        "lower kmax (--kmax), or use fewer rows or entries",
    )


def check_reading(what: str, size: int) -> None:
    """Before a file is read or decoded, which will take this many bytes."""
    _require(f"reading {what}", Need(size), "save fewer rows or columns in another file")


def check_dense(shape: Sequence[int]) -> None:
    """Before a sparse or narrower array is made into float64."""
    _require(
        f"as dense float64, data of shape {tuple(map(int, shape))}",
        Need(8 * math.prod(map(int, shape))),
        "use fewer rows, or reduce the columns first (for example with TruncatedSVD)",
    )


def check_matrix(rows: int) -> None:
    """Before a precomputed matrix is checked and copied."""
    _require(
        f"checking a precomputed matrix of {rows:,} rows",
        Need(rows * (8 * rows + max(rows, 4096))),
        "use fewer rows, or give their coordinates and a metric",
    )


def check_dbcv_matrix(points: int) -> None:
    """Before DBCV computes all the distances of a metric that has no k-d tree."""
    _require(
        f"DBCV under this metric, with a matrix of the distances among {points:,} points,",
        Need(8 * points**2),
        "score a sample of each cluster with sample_size",
    )


def check_long_edges(edges: int, cause: str) -> None:
    """While a build finds long edges, which it must then concatenate and sort."""
    _require(
        f"{cause}, so a graph with at least {edges:,} edges beyond the nearest neighbours",
        Need(22 * edges),  # On top of the 16 bytes that each takes already.
        'graph="core" (--graph core) gives the same hierarchies from at most kmax edges a point',
    )


def check_labels(rows: int, locations: int, columns: int, threads: int) -> None:
    """Before the labels of this many mpts are selected."""
    _require(
        f"a table of labels for {rows:,} rows and {columns:,} mpts",
        Need(4 * rows * columns + 8 * locations * min(threads, columns)),
        "ask for some of them with mpts=[...], or lower kmax (--kmax)",
    )


def check_membership(rows: int, clusters: int) -> None:
    """Before the soft membership of this many points is computed."""
    _require(
        f"the membership of {rows:,} points in {clusters:,} clusters",
        Need(8 * rows * clusters),
        "pass some rows at a time as data, or select fewer clusters",
    )


def check_edge_list(rows: int, edges: int) -> None:
    """Before the edges are listed and sorted."""
    _require(
        f"the list of {edges:,} edges",
        Need(32 * edges + 16 * rows),
        "lower kmax (--kmax); labels, hierarchies and questions do not need the list",
    )


def check_export(form: str, rows: int, edges: int, columns: int) -> None:
    """Before an export to "arrow", "graphml", "igraph" or "networkx", with this many mpts."""
    each, value = _EXPORT_BYTES[form]
    fewer = "export fewer with mpts=[...] (--mpts)" if columns > 1 else "lower kmax (--kmax)"
    _require(
        f"the {form} export of {edges:,} edges with weights for {columns:,} mpts",
        Need((edges + rows * (form != "arrow")) * (each + value * columns)),
        f"{fewer}, or use `save`, which stores no weights",
    )


def _require(job: str, need: Need, remedy: str | Callable[[], str]) -> None:
    for memory in free_memory() if need.touched > _NOT_WORTH_CHECKING else ():
        if need.within(memory) > _ALLOWANCE * memory.free:
            raise LimitError(
                f"{job} needs about {_size(need.within(memory))} of memory, but "
                f"{_size(memory.free)} is free {memory.limit}; "
                f"{remedy if isinstance(remedy, str) else remedy()}"
            )


def _smaller_builds(build: BuildSize) -> str:
    """The remedy: each single change that would make the build fit, with the labels too."""
    limits = free_memory()

    def too_large(other: BuildSize) -> bool:
        touched, untouched = other.need()
        need = Need(touched, untouched + other.threads * _THREAD_ADDRESSES)
        return any(need.within(memory) > 0.7 * memory.free for memory in limits)

    kmax = bisect_left(range(1, build.kmax), True, key=lambda k: too_large(build._replace(kmax=k)))
    remedies = [f"lower kmax (--kmax) to {kmax:,}"] if kmax else []
    if not too_large(build._replace(threads=1)):
        remedies.append("lower n_jobs (--jobs)")
    if not too_large(build._replace(kind="rng")):
        remedies.append('choose graph="rng"')
    return ", or ".join([*remedies, "use fewer rows or columns"])


def _size(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.0f} MiB"
