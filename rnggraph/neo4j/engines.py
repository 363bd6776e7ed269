"""Two ways to find a minimum spanning tree inside Neo4j. Neither writes to the database."""

import math
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from rnggraph._runtime.arguments import one_of
from rnggraph.neo4j.errors import ConnectError, DatabaseError
from rnggraph.neo4j.header import Header
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.statements import loader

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
