"""Minimum spanning trees, cuts and hierarchies that Neo4j computes from the `mrd_<m>` weights.

They use none of the stored MSTs or clusters, and write nothing to the database. There are two
engines: `Boruvka` needs only Cypher, and `Gds` needs the Graph Data Science plugin. `StoredGraph`
has already checked mpts and eps.
"""

import math
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from neo4j import Record

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices, read_only
from rnggraph._runtime.imports import lazy_import
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import ConnectError, DatabaseError
from rnggraph.neo4j.header import Header, damaged
from rnggraph.neo4j.statements import loader

ENGINES = ("auto", "cypher", "gds")

Edges = list[list[float]]  # Each is [weight, row, row].
Answer = TypeVar("Answer")

if TYPE_CHECKING:
    from rnggraph.hierarchy.hierarchy import Hierarchy


class _Rows(NamedTuple):
    """For each row: its location (-1 if it is missing), core distance and any sample weight."""

    location: Indices
    core: Floats
    weights: Counts | None


def mst(runner: Runner, header: Header, mpts: int, engine: str) -> Floats:
    """(edges, 3) as `Hierarchy.mst`: row a, row b > a and their weight, sorted by weight."""
    return _tree(runner, header, mpts, engine)[0]


def cut(runner: Runner, header: Header, mpts: int, eps: float, engine: str) -> Indices:
    """(n,) labels as `Hierarchy.cut`. The database finds the clusters and sorts them by size."""
    one_of("engine", engine, ENGINES)
    _checked_rows(runner, header, mpts)
    clusters = runner.read(
        loader("cut_clusters"),
        load=header.load,
        mpts=mpts,
        eps=eps,
        component=_compute(runner, header, mpts, engine, lambda chosen: chosen.components(eps)),
    )
    labels = np.full(header.n_points, -1, np.int32)
    for label, cluster in enumerate(clusters):
        labels[cluster["rows"]] = label
    return labels


def hierarchy(runner: Runner, header: Header, mpts: int, engine: str) -> "Hierarchy":
    """Build the hierarchy in memory, from the MST that the database finds."""
    with lazy_import():  # These import numba, which `mst` and `cut` do not need.
        from rnggraph.hierarchy.hierarchy import Hierarchy
        from rnggraph.hierarchy.mst import tree_of_locations
        from rnggraph.neighbors.locations import Locations, weighted

    edges, rows = _tree(runner, header, mpts, engine)
    usable = np.flatnonzero(rows.location >= 0).astype(np.int32)
    _, first, multiplicity = np.unique(rows.location[usable], return_index=True, return_counts=True)
    locations = weighted(Locations(rows.location, usable[first], multiplicity), rows.weights)
    tree = tree_of_locations(edges[:, :2].astype(np.int32), edges[:, 2], locations)
    return Hierarchy(mpts, tree, rows.core[locations.first_row], locations)


def _tree(runner: Runner, header: Header, mpts: int, engine: str) -> tuple[Floats, _Rows]:
    one_of("engine", engine, ENGINES)
    rows = _checked_rows(runner, header, mpts)
    edges = _compute(runner, header, mpts, engine, lambda chosen: chosen.tree())
    found = np.array(edges, np.float64).reshape(-1, 3)
    if len(found) != np.count_nonzero(rows.location >= 0) - 1:
        raise damaged(header.name, f"the edges that have mrd_{mpts} do not span its points")
    weight, (a, b) = found[:, 0], np.sort(found[:, 1:]).T
    return read_only(np.column_stack([a, b, weight])[np.lexsort([b, a, weight])]), rows


def _checked_rows(runner: Runner, header: Header, mpts: int) -> _Rows:
    """Read the rows, and check that no point, edge or sample weight has been deleted."""
    [found] = runner.read(loader("mst_points"), load=header.load, mpts=mpts)
    location, core, weights, n_edges = found
    if (len(location), len(core), n_edges) != (header.n_points, header.n_points, header.n_edges):
        raise damaged(
            header.name,
            f"it had {header.n_points:,} points and {header.n_edges:,} edges, "
            f"and has {min(len(location), len(core)):,} and {n_edges:,}",
        )
    if len(weights) != header.n_points * ("sample_weight" in header.requires):
        raise damaged(header.name, f"{len(weights):,} of its points have an rng_weight")
    return _Rows(
        np.array(location, np.int32),
        np.array(core, np.float64),
        np.array(weights, np.int64) if weights else None,
    )


def _compute(
    runner: Runner, header: Header, mpts: int, engine: str, ask: Callable[["Boruvka | Gds"], Answer]
) -> Answer:
    """Ask the engine of this name. "auto" is `Gds`, unless the server lacks it or refuses it."""
    if engine != "cypher":
        try:
            with _plugin(runner, header, mpts) as plugin:
                # The plugin cannot project a graph with no edge, such as one row of a large weight.
                if header.n_edges:
                    return ask(plugin)
        except DatabaseError as error:
            # Aura lists the plugin's procedures, but refuses a projection that names no session.
            if engine == "gds" or isinstance(error, ConnectError):
                raise
    return ask(Boruvka(runner, header, mpts))


@contextmanager
def _plugin(runner: Runner, header: Header, mpts: int) -> Iterator["Gds"]:
    """Look for the plugin, use it and free its projections, all on one member of a cluster."""
    projections = [f"rnggraph-{secrets.token_hex(8)}" for _ in range(2)]
    to_free: list[str] = []
    try:
        with runner.one_reader() as run:
            if not run(loader("gds_installed"))[0]["installed"]:
                raise DatabaseError(
                    "this server has no Graph Data Science plugin; install it, connect by bolt:// "
                    "to a member of the cluster that has it, or use engine 'cypher'"
                )
            to_free += projections
            yield Gds(run, header, mpts, *projections)
            while to_free:
                run(loader("gds_drop"), projection=to_free.pop())
    finally:
        # After an error the transaction has ended, but its projections have not.
        for name in to_free:
            with suppress(DatabaseError):
                runner.read(loader("gds_drop"), projection=name)


@dataclass(frozen=True)
class Boruvka:
    """Borůvka's algorithm in plain Cypher.

    Each round is one statement. Python only passes each round's components on to the next.
    """

    runner: Runner
    header: Header
    mpts: int

    def tree(self) -> Edges:
        """The edges of a minimum spanning tree."""
        return self._forest(math.inf)[0]

    def components(self, eps: float) -> list[int]:
        """Each row's connected component, using only the edges of weight at most eps."""
        return self._forest(eps)[1]

    def _forest(self, eps: float) -> tuple[Edges, list[int]]:
        """The minimum spanning forest of the edges up to eps, and the component of each row."""
        forest: Edges = []
        component = list(range(self.header.n_points))
        # Each round at least halves the components that have an edge, so this many are enough.
        for _ in range(self.header.n_points.bit_length()):
            [(edges, component)] = self.runner.read(
                loader("mst_round"),
                load=self.header.load,
                mpts=self.mpts,
                eps=eps,
                component=component,
            )
            forest += edges
            if not edges or len(forest) == len(component) - 1:
                break
        return forest, component


@dataclass(frozen=True)
class Gds:
    """Prim's algorithm in the Graph Data Science plugin.

    It runs on a *projection*, the plugin's in-memory copy of a graph. `projection` and `forest` are
    the names that it may give to these. Nothing is retried, as a rollback would not undo one.
    """

    run: Callable[..., list[Record]]
    header: Header
    mpts: int
    projection: str
    forest: str

    def tree(self) -> Edges:
        """The edges of a minimum spanning tree."""
        [found] = self.run(loader("gds_mst"), projection=self.projection, root=self._project())
        return list(found["edges"])

    def components(self, eps: float) -> list[int]:
        """Each row's connected component, using only the edges of weight at most eps."""
        [found] = self.run(
            loader("gds_cut"),
            projection=self.projection,
            root=self._project(),
            eps=eps,
            forest=self.forest,
            n=self.header.n_points,
        )
        return list(found["component"])

    def _project(self) -> int:
        """Create the projection, and return one of its rows for Prim's algorithm to start from."""
        [projected] = self.run(
            loader("gds_project"), load=self.header.load, mpts=self.mpts, projection=self.projection
        )
        root: int = projected["root"]
        return root
