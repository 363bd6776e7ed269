"""The spanning tree, the cuts and the hierarchy of a stored graph, from its `mrd_<m>` weights.

They use none of the trees or clusters that the load stored. `StoredGraph` checks mpts and eps.
"""

import math
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices, read_only
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import ConnectError, DatabaseError
from rnggraph.neo4j.header import Header, damaged
from rnggraph.neo4j.statements import loader

# MERGED neo4j.engines:
# Two ways to find a minimum spanning tree inside Neo4j. Neither writes to the database.


ENGINES = ("auto", "cypher", "gds")

Edges = list[list[float]]  # Each is [weight, row, row].


@dataclass(frozen=True)
class Boruvka:
    """Borůvka's rounds in plain Cypher. Python only hands each round's components to the next."""

    runner: Runner
    header: Header
    mpts: int

    def tree(self) -> Edges:
        """The edges of a minimum spanning tree."""
        return self._forest(math.inf)[0]

    def components(self, eps: float) -> list[int]:
        """Each row's component under the tree's edges up to eps."""
        return self._forest(eps)[1]

    def _forest(self, eps: float) -> tuple[Edges, list[int]]:
        forest: Edges = []
        component = list(range(self.header.n_points))
        # The components halve in each round, so this many always suffice.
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
    """Prim's algorithm in Graph Data Science, on a projection that lasts for the one call.

    Its statements are not retried: a rollback would not undo a projection.
    """

    runner: Runner
    header: Header
    mpts: int

    def tree(self) -> Edges:
        """The edges of a minimum spanning tree."""
        with self._projection_name() as projection:
            [found] = self.runner.autocommit(
                loader("gds_mst"), projection=projection, root=self._project(projection)
            )
        return list(found["edges"])

    def components(self, eps: float) -> list[int]:
        """Each row's component under the tree's edges up to eps."""
        with self._projection_name() as projection, self._projection_name() as forest:
            [found] = self.runner.autocommit(
                loader("gds_cut"),
                projection=projection,
                root=self._project(projection),
                eps=eps,
                forest=forest,
                n=self.header.n_points,
            )
        return list(found["component"])

    def _project(self, name: str) -> int:
        """Make the projection, and return a row in it."""
        [projected] = self.runner.autocommit(
            loader("gds_project"), load=self.header.load, mpts=self.mpts, projection=name
        )
        root: int = projected["root"]
        return root

    @contextmanager
    def _projection_name(self) -> Iterator[str]:
        name = f"rnggraph-{secrets.token_hex(8)}"
        try:
            yield name
        finally:
            with suppress(ConnectError):  # A server that went down has freed it.
                self.runner.autocommit(loader("gds_drop"), projection=name)


def choose_engine(runner: Runner, header: Header, mpts: int, name: str) -> Boruvka | Gds:
    """The engine of that name; "auto" is GDS where the server has it."""
    if one_of("engine", name, ENGINES) != "cypher":
        if runner.read(loader("gds_installed"))[0]["installed"]:
            # One row of a large weight makes a graph with no edge, which GDS cannot project.
            return (Gds if header.n_edges else Boruvka)(runner, header, mpts)
        if name == "gds":
            raise DatabaseError(
                "this server has no Graph Data Science plugin; install it, or use engine 'cypher'"
            )
    return Boruvka(runner, header, mpts)


if TYPE_CHECKING:
    from rnggraph.hierarchy.hierarchy import Hierarchy


class _Rows(NamedTuple):
    """Each row's location, which is -1 if it is missing, its core distance and any weight."""

    location: Indices
    core: Floats
    weights: Counts | None


def mst(runner: Runner, header: Header, mpts: int, engine: str) -> Floats:
    """(edges, 3) as `Hierarchy.mst`: row a, row b > a and their weight, by rising weight."""
    return _tree(runner, header, mpts, engine)[0]


def cut(runner: Runner, header: Header, mpts: int, eps: float, engine: str) -> Indices:
    """(n,) labels as `Hierarchy.cut`. The database finds the clusters, and ranks them."""
    chosen = choose_engine(runner, header, mpts, engine)
    _checked_rows(runner, header, mpts)
    clusters = runner.read(
        loader("cut_clusters"),
        load=header.load,
        mpts=mpts,
        eps=eps,
        component=chosen.components(eps),
    )
    labels = np.full(header.n_points, -1, np.int32)
    for label, cluster in enumerate(clusters):
        labels[cluster["rows"]] = label
    return labels


def hierarchy(runner: Runner, header: Header, mpts: int, engine: str) -> "Hierarchy":
    """The hierarchy of the tree that the database finds."""
    # These load numba, which a tree or a cut does without.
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
    chosen = choose_engine(runner, header, mpts, engine)
    rows = _checked_rows(runner, header, mpts)
    found = np.array(chosen.tree(), np.float64).reshape(-1, 3)
    if len(found) != np.count_nonzero(rows.location >= 0) - 1:
        raise damaged(header.name, f"the edges that have mrd_{mpts} do not span its points")
    weight, (a, b) = found[:, 0], np.sort(found[:, 1:]).T
    return read_only(np.column_stack([a, b, weight])[np.lexsort([b, a, weight])]), rows


def _checked_rows(runner: Runner, header: Header, mpts: int) -> _Rows:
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
