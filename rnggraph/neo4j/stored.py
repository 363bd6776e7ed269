"""`StoredGraph`: a graph in Neo4j, which answers each question with a Cypher file in queries/.

The base class `Questions` checks the arguments and shapes the answers. This module must not import
numba, so that a program that only asks questions starts quickly.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from neo4j import Record
from numpy.typing import ArrayLike, NDArray

from rnggraph._runtime.arguments import finite_eps
from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.progress import takes_progress
from rnggraph._runtime.workers import Progress
from rnggraph.errors import InputError
from rnggraph.neo4j import algorithms
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header, finished_load, is_valid_unicode, parsed
from rnggraph.neo4j.statements import loader, query
from rnggraph.neo4j.write_back import property_writer, tree_writer
from rnggraph.query.ids import Id, Ids, Points, id_column
from rnggraph.query.questions import Listing, Questions

if TYPE_CHECKING:
    from rnggraph.api.choice import Choice
    from rnggraph.api.graph import Graph
    from rnggraph.hierarchy.hierarchy import Hierarchy
    from rnggraph.hierarchy.select import Selection

Outcome = TypeVar("Outcome")


_PAIRS_PER_QUERY = 2000
_MAX_KNOWN_IDS = 100_000


class StoredGraph(Questions):
    """A graph in Neo4j. It has the same questions as a `Graph`, and answers them in Cypher.

    Get one from `Database.write`, `Database.build` or `Database.graph`. It answers only for the
    mpts and the `min_cluster_size` that it was written with. Once the graph has been dropped or
    replaced, every question raises `DatabaseError`. Threads may share it.
    """

    def __init__(self, runner: Runner, header: Header) -> None:
        self._runner = runner
        self._header = header
        self._known_ids: set[Id] = set()  # A load never changes, so each id is looked up once.

    def __repr__(self) -> str:
        header = self._header
        kind = "approximate " * header.approximate + header.kind
        return (
            f"<StoredGraph {header.name!r}: {kind}, {header.n_points:,} points, "
            f"{header.metric}, kmax {header.kmax}>"
        )

    @property
    def name(self) -> str:
        """The graph's name in the database."""
        return self._header.name

    @property
    def kmax(self) -> int:
        """The largest mpts that the graph was built for."""
        return self._header.kmax

    @property
    def mpts(self) -> tuple[int, ...]:
        """The values of mpts that are stored, ascending."""
        return self._header.mpts

    @property
    def link_mpts(self) -> tuple[int, ...]:
        """The values of mpts for which every `IN_CLUSTER` relationship is now stored, ascending."""
        self._require_current()
        return parsed(finished_load(self._runner, self.name)).link_mpts

    @property
    def min_cluster_size(self) -> int:
        """The `min_cluster_size` of the condensed trees that are stored."""
        return self._header.min_cluster_size

    @property
    def metric(self) -> str:
        """The name of the metric."""
        return self._header.metric

    @property
    def kind(self) -> str:
        """Which kind of graph this is: the `graph` argument of `build`."""
        return self._header.kind

    @property
    def approximate(self) -> bool:
        """Whether the graph was built with `neighbors` or `exact=False`."""
        return self._header.approximate

    @property
    def n_points(self) -> int:
        """The number of rows in the input, including missing rows."""
        return self._header.n_points

    @property
    def n_edges(self) -> int:
        """The number of edges, each of which is an `RNG` relationship."""
        return self._header.n_edges

    def same_cluster(self, a: Id | Ids, b: Id | Ids, mpts: int, eps: float) -> Any:
        """Whether a and b share a cluster at (mpts, eps). See `Graph.same_cluster`."""
        if _are_single_ids(a, b):
            unchecked: StoredGraph = self._assuming_ids_exist(a, b)
            eps, mpts = finite_eps(eps), self._one_mpts(mpts)
            first, second = unchecked._point(cast(Id, a)), unchecked._point(cast(Id, b))
            if records := self._ask("same_cluster", a=first, b=second, mpts=mpts, eps=eps):
                return records[0]["same_cluster"]
        return super().same_cluster(a, b, mpts, eps)

    def merge_eps(self, a: Id | Ids, b: Id | Ids, mpts: int | Iterable[int] | None = None) -> Any:
        """The smallest eps at which a and b share a cluster, for each mpts.

        See `Graph.merge_eps`. The entries of mpts that are not stored are NaN.
        """
        if _are_single_ids(a, b):
            with suppress(KeyError):
                return Questions.merge_eps(self._assuming_ids_exist(a, b), a, b, mpts)
        return super().merge_eps(a, b, mpts)

    def together_eps(self, ids: Ids) -> Floats:
        """The smallest eps at which all of `ids` share one cluster, for each mpts.

        See `Graph.together_eps`. The entries of mpts that are not stored are NaN.
        """
        points = self._points(ids).ravel()
        if len(points) == 0:
            return super().together_eps(points)
        records = self._ask("together_eps", ids=points.tolist())
        return self._over_all_mpts(np.array([eps for _, eps in records]))

    def read(self) -> "Graph":
        """Read the graph back into memory.

        Returns:
            The graph as it was written, with every mpts up to kmax, whichever were stored.

        Raises:
            DatabaseError: Its ids, core distances or edges have been edited in the database.
        """
        with lazy_import():
            from rnggraph.neo4j.reading import read_graph

        return self._while_current(read_graph)

    def node_changes(self) -> dict[str, int]:
        """Read the nodes that this graph was built from, and count those that have changed.

        Returns:
            The numbers `added`, `removed` and `moved`. A node has moved if its coordinates or its
            weight have changed. `Database.refresh` brings them all to 0.

        Raises:
            InputError: The graph does not record its nodes, or they cannot be read as they were.
        """
        with lazy_import():
            from rnggraph.neo4j.node_changes import count_changes

        return self._while_current(count_changes)

    @takes_progress
    def link_clusters(self, mpts: int | Iterable[int], *, progress: Progress | None = None) -> None:
        """Add `(:Point)-[:IN_CLUSTER {mpts, eps}]->(:Cluster)`, as `link_mpts` does in a write.

        Each point is linked to the last cluster that holds it, with the eps at which it leaves.
        This reads the graph into memory. If it is interrupted, call it again.

        Args:
            mpts: One or more of the stored values.
            progress: As in `rnggraph.build`.
        """
        with lazy_import():
            from rnggraph.neo4j.cluster_links import checked_link_mpts
            from rnggraph.neo4j.writing import link_clusters

        wanted = checked_link_mpts(mpts, self.mpts, self.kmax)
        self._while_current(link_clusters, self.read(), wanted, progress)

    def mst(
        self, mpts: int, engine: str = "auto", *, write: str | None = None, onto: str | None = None
    ) -> Floats:
        """Compute a minimum spanning tree inside Neo4j, from the stored edge weights.

        Args:
            mpts: One of the stored values.
            engine: "gds" for Prim's algorithm in the Graph Data Science plugin, "cypher" for
                Borůvka's algorithm in plain Cypher, or "auto" for the plugin if the server has it.
            write: Also write the tree as relationships of this type, with `weight` and `mpts`.
                They replace those that this graph last wrote under it. Yours are never deleted.
            onto: As in `cut`.

        Returns:
            (edges, 3) as `Hierarchy.mst`: two rows of the input and their mutual reachability
            distance, sorted by that distance.
        """
        mpts = self._one_mpts(mpts)
        writer = self._while_current(tree_writer, mpts, write, onto)
        return self._written(writer, self._while_current(algorithms.mst, mpts, engine))

    def hierarchy(self, mpts: int, engine: str = "auto") -> "Hierarchy":
        """Compute a minimum spanning tree inside Neo4j, and build its hierarchy in memory.

        Args:
            mpts: One of the stored values.
            engine: As in `mst`.

        Returns:
            The HDBSCAN* hierarchy for that mpts.
        """
        return self._while_current(algorithms.hierarchy, self._one_mpts(mpts), engine)

    def cut(
        self,
        mpts: int,
        eps: float,
        engine: str = "auto",
        *,
        write: str | None = None,
        onto: str | None = None,
        overwrite: bool = False,
    ) -> Indices:
        """Compute the clusters at (mpts, eps) inside Neo4j, from the stored edge weights.

        Args:
            mpts: One of the stored values.
            eps: The distance at which to cut the hierarchy.
            engine: As in `mst`.
            write: Also write the labels to the database, as the property of this name.
            onto: "nodes" for your own nodes, or "points" for the `Point` nodes. The default is
                your own nodes if the graph was built from them.
            overwrite: Whether to write over values that this graph did not write.

        Returns:
            (n,) labels as `Hierarchy.cut`. Noise is -1.
        """
        mpts, eps = self._one_mpts(mpts), finite_eps(eps)
        recipe = {"method": "cut", "mpts": mpts, "eps": eps}
        writer = self._while_current(property_writer, write, onto, overwrite, recipe)
        return self._written(writer, self._while_current(algorithms.cut, mpts, eps, engine))

    def select(
        self,
        mpts: int,
        *,
        write: str | None = None,
        onto: str | None = None,
        overwrite: bool = False,
    ) -> "Selection":
        """Read the graph into memory, and select clusters as the stored `Cluster` nodes were.

        Args:
            mpts: One of the stored values.
            write: As in `cut`.
            onto: As in `cut`.
            overwrite: As in `cut`.

        Returns:
            As `Hierarchy.select`, by excess of mass with the stored `min_cluster_size`.
        """
        mpts = self._one_mpts(mpts)
        recipe = {"method": "select", "mpts": mpts, "min_cluster_size": self.min_cluster_size}
        writer = self._while_current(property_writer, write, onto, overwrite, recipe)
        selection = self.read().hierarchy(mpts).select(self.min_cluster_size)
        self._written(writer, selection.labels)
        return selection

    def choose(
        self,
        n_clusters: int | None = None,
        *,
        write: str | None = None,
        onto: str | None = None,
        overwrite: bool = False,
    ) -> "Choice":
        """Read the graph into memory, and choose its clustering, at any mpts up to kmax.

        Args:
            n_clusters: As in `Graph.choose`.
            write: As in `cut`.
            onto: As in `cut`.
            overwrite: As in `cut`.

        Returns:
            As `Graph.choose`.
        """
        recipe = {"method": "choose", "n_clusters": n_clusters}
        writer = self._while_current(property_writer, write, onto, overwrite, recipe)
        choice = self.read().choose(n_clusters)
        self._written(writer, choice.labels)
        return choice

    def write_property(
        self, name: str, values: ArrayLike, *, onto: str | None = None, overwrite: bool = False
    ) -> None:
        """Write any result that has a number for each row, such as labels or outlier scores.

        Args:
            name: The property's name.
            values: (n,) numbers or booleans, in the order of the rows. NaN leaves no property.
            onto: As in `cut`.
            overwrite: As in `cut`.
        """
        if name is None:
            raise InputError("name is None; give the property's name, such as 'zone'")
        self._written(self._while_current(property_writer, name, onto, overwrite, {}), values)

    def _written(self, writer: Callable[[Outcome], None], result: Outcome) -> Outcome:
        """Write a result and return it. Raises if the load was dropped or replaced meanwhile."""
        writer(result)
        self._require_current()
        return result

    def _while_current(self, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """Call a function on this load, and raise if it is dropped or replaced before the end."""
        self._require_current()
        outcome = function(self._runner, self._header, *arguments)
        self._require_current()
        return outcome

    def _assuming_ids_exist(self, a: Any, b: Any) -> Self:
        """A copy of this object that does not look up the ids a and b before it asks a question.

        That saves a round trip to the server. If one of them does not exist, the question returns
        no row, and the caller asks again with the lookup to get the proper error.
        """
        unchecked: Self = copy.copy(self)
        unchecked._known_ids = {a, b}
        return unchecked

    def _held_mpts(self) -> Sequence[int]:
        return self._header.mpts

    def _require_mpts(self, mpts: int) -> None:
        if mpts not in (held := self._header.mpts):
            raise InputError(
                f"mpts is {mpts}, but {self._header.name!r} holds only "
                f"{', '.join(map(str, held))}; write or build it again with "
                f"mpts={sorted([*held, mpts])} and replace=True (--mpts, --replace)"
            )

    def _require_min_cluster_size(self, min_cluster_size: int) -> None:
        if min_cluster_size != (held := self._header.min_cluster_size):
            remedy = (
                f"write or build it again with min_cluster_size={min_cluster_size} and "
                "replace=True (--min-cluster-size, --replace)"
                if min_cluster_size > 1
                else "read it back and ask the graph in memory"
            )
            raise InputError(
                f"min_cluster_size is {min_cluster_size}, but {self._header.name!r} was written "
                f"with {held}; ask for {held}, or {remedy}"
            )

    def _has_text_ids(self) -> bool:
        return self._header.text_ids

    def _locate(self, ids: NDArray[Any]) -> tuple[Points, Flags]:
        if len(self._known_ids) > _MAX_KNOWN_IDS:
            self._known_ids = set()
        wanted, known = ids.tolist(), self._known_ids
        if new := [id_ for id_ in set(wanted) - known if _is_sendable(id_)]:
            known.update(self._run("known_ids", ids=new)[0]["known"])
        found = np.array([id_ in known for id_ in wanted], np.bool_)
        if not found.all():
            self._require_current()
        return ids, found

    def _ids_near(self, unknown: Any) -> list[Any]:
        (near,) = self._ask("ids_near", a=unknown if _is_sendable(unknown) else None)
        return [*near["before"], *near["after"]]

    def _merge_eps(self, a: Points, b: Points, mpts: Sequence[int]) -> Floats:
        pairs = list(zip(a.tolist(), b.tolist(), strict=True))
        distinct, (ascending, column) = list(set(pairs)), np.unique(mpts, return_inverse=True)
        merges = {}
        for start in range(0, len(distinct), _PAIRS_PER_QUERY):
            batch = distinct[start : start + _PAIRS_PER_QUERY]
            for record in self._ask("merge_eps", pairs=batch, mpts=ascending.tolist()):
                merges[record["a"], record["b"]] = record["eps"]
        return np.array([merges[pair] for pair in pairs], np.float64)[:, column]

    def _cluster_of(self, a: Id, mpts: int, eps: float) -> NDArray[Any]:
        return self._ids(self._ask("cluster_of", a=a, mpts=mpts, eps=eps))

    def _clusters(self, mpts: int, eps: float) -> Listing:
        return self._listing(self._ask("clusters", mpts=mpts, eps=eps))

    def _companions(self, a: Id, eps: float) -> Listing:
        return self._listing(self._ask("companions", a=a, eps=eps))

    def _co_membership(self, a: Id, _min_cluster_size: int) -> Listing:
        ids, shares = self._listing(self._ask("co_membership", a=a))
        return ids, np.rint(shares * len(self._header.mpts))

    def _cluster_counts(self, eps_values: Floats, _min_cluster_size: int) -> Counts:
        records = self._ask("cluster_counts", eps_values=eps_values.tolist())
        return np.array([counts for _, counts in records], np.int64)

    def _path(self, a: Id, b: Id, mpts: int) -> Listing:
        return self._listing(self._ask("path", a=a, b=b, mpts=mpts))

    def _ids(self, records: list[Record]) -> NDArray[Any]:
        return np.array([id_ for id_, *_ in records], object if self._has_text_ids() else np.int64)

    def _listing(self, records: list[Record]) -> Listing:
        return id_column(self._ids(records)), np.array([value for _, value in records])

    def _ask(self, question: str, **parameters: Any) -> list[Record]:
        """Run a query, and check that it was answered by this load and not by a replacement.

        One check afterwards is enough, because a dropped or replaced load never comes back.
        """
        records = self._run(question, **parameters)
        self._require_current()
        return records

    def _run(self, question: str, **parameters: Any) -> list[Record]:
        return self._runner.read(query(question), graph=self._header.name, **parameters)

    def _require_current(self) -> None:
        """Raise unless the graph's name still refers to this load."""
        name, loads = self._header.name, [record["load"] for record in self._run("settings")]
        if not loads:
            raise DatabaseError(f"the graph {name!r} has been dropped; write it again")
        if loads != [self._header.load]:
            raise DatabaseError(
                f"the graph {name!r} has been replaced; open the new one with db.graph({name!r})"
            )


def _are_single_ids(a: object, b: object) -> bool:
    return all(isinstance(id_, str | Integral) and _is_sendable(id_) for id_ in (a, b))


def _is_sendable(id_: object) -> bool:
    return not isinstance(id_, str) or is_valid_unicode(id_)


def is_of_nodes(stored: StoredGraph) -> bool:
    """Whether a graph was built from the user's nodes: it records them, or is linked to some."""
    runner, load = stored._runner, header_of(stored).load  # noqa: SLF001
    return "source" in finished_load(runner, stored.name) or bool(
        runner.read(loader("represents_nodes"), load=load)[0]["found"]
    )


def header_of(stored: StoredGraph) -> Header:
    """A stored graph's header, for the parts of this package that are given a `StoredGraph`."""
    return stored._header  # noqa: SLF001
