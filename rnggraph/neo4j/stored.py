"""The stored graph object. It delegates, and computes nothing itself."""

import copy
import importlib
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from neo4j import Record
from numpy.typing import NDArray

from rnggraph._runtime.arguments import check_eps
from rnggraph._runtime.arrays import Counts, Flags, Floats, Indices
from rnggraph.errors import InputError
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header
from rnggraph.neo4j.statements import query
from rnggraph.query.ids import Id, Ids, Points, id_column
from rnggraph.query.questions import Listing, Questions

# MERGED neo4j.in_cypher:
# The questions, each answered by the file of its name in queries/. Points are known by id.


_PAIRS_AT_ONCE = 2000
_IDS_REMEMBERED = 100_000


class CypherQuestions(Questions):
    """`Questions` about one load of a graph."""

    def __init__(self, runner: Runner, header: Header) -> None:
        self._runner = runner
        self._header = header
        self._known: set[Id] = set()  # A load never changes, so an id is looked up once.

    def same_cluster(self, a: Id | Ids, b: Id | Ids, mpts: int, eps: float) -> Any:
        """Whether a and b share a cluster at (mpts, eps): a bool, or bools for arrays of ids."""
        if hopeful := self._assuming_pair(a, b):
            eps, mpts = min(check_eps(eps), sys.float_info.max), self._one_mpts(mpts)
            first, second = hopeful._point(cast(Id, a)), hopeful._point(cast(Id, b))
            if records := self._ask("same_cluster", a=first, b=second, mpts=mpts, eps=eps):
                return records[0]["same_cluster"]
        return super().same_cluster(a, b, mpts, eps)

    def merge_eps(self, a: Id | Ids, b: Id | Ids, mpts: int | Iterable[int] | None = None) -> Any:
        """(kmax,) the smallest eps at which a and b share a cluster, as `Graph.merge_eps`."""
        if hopeful := self._assuming_pair(a, b):
            with suppress(KeyError):
                return Questions.merge_eps(hopeful, a, b, mpts)
        return super().merge_eps(a, b, mpts)

    def together_eps(self, ids: Ids) -> Floats:
        """(kmax,) the smallest eps at which all of `ids` share one cluster."""
        points = self._points(ids).ravel()
        if len(points) == 0:
            return super().together_eps(points)
        records = self._ask("together_eps", ids=points.tolist())
        return self._over_all_mpts(np.array([eps for _, eps in records]))

    def _assuming_pair(self, a: Any, b: Any) -> Self | None:
        """For two single ids, a copy that takes them to exist, which saves looking them up.

        If one does not, the question gets no row, and is asked again the careful way.
        """
        if not all(isinstance(id_, str | Integral) and _is_sendable(id_) for id_ in (a, b)):
            return None
        hopeful = copy.copy(self)
        hopeful._known = {a, b}
        return hopeful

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
        if len(self._known) > _IDS_REMEMBERED:
            self._known = set()
        wanted, known = ids.tolist(), self._known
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
        distinct, (rising, column) = list(set(pairs)), np.unique(mpts, return_inverse=True)
        merges = {}
        for start in range(0, len(distinct), _PAIRS_AT_ONCE):
            batch = distinct[start : start + _PAIRS_AT_ONCE]
            for record in self._ask("merge_eps", pairs=batch, mpts=rising.tolist()):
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
        """A load that is gone never returns, so one that is there afterwards was there before."""
        records = self._run(question, **parameters)
        self._require_current()
        return records

    def _run(self, question: str, **parameters: Any) -> list[Record]:
        return self._runner.read(query(question), graph=self._header.name, **parameters)

    def _require_current(self) -> None:
        name, loads = self._header.name, [record["load"] for record in self._run("settings")]
        if not loads:
            raise DatabaseError(f"the graph {name!r} has been dropped; write it again")
        if loads != [self._header.load]:
            raise DatabaseError(
                f"the graph {name!r} has been replaced; open the new one with db.graph({name!r})"
            )


def _is_sendable(id_: object) -> bool:
    """Bolt carries text as UTF-8, which has no lone surrogates."""
    return not isinstance(id_, str) or id_.encode(errors="replace").decode() == id_


if TYPE_CHECKING:
    from rnggraph.api.graph import Graph
    from rnggraph.hierarchy.hierarchy import Hierarchy


class StoredGraph(CypherQuestions):
    """A graph in Neo4j, which answers in Cypher. Get one from `Database.write` or `Database.graph`.

    It answers for the mpts and the `min_cluster_size` that it was written with. Once the graph has
    been dropped or replaced, every question is a `DatabaseError`. Threads may share it.
    """

    def __repr__(self) -> str:
        header = self._header
        return (
            f"<StoredGraph {header.name!r}: {header.kind}, {header.n_points:,} points, "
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
        """The mpts that it answers for, rising."""
        return self._header.mpts

    @property
    def min_cluster_size(self) -> int:
        """The fewest points in one of its Cluster nodes."""
        return self._header.min_cluster_size

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._header.metric

    @property
    def kind(self) -> str:
        """Which graph this is: the `graph` argument of `build`."""
        return self._header.kind

    @property
    def n_points(self) -> int:
        """The rows of the input, missing ones included."""
        return self._header.n_points

    @property
    def n_edges(self) -> int:
        """How many RNG relationships it has."""
        return self._header.n_edges

    def read(self) -> "Graph":
        """The graph, back in memory."""
        return cast("Graph", self._delegate("reading", "read_graph"))

    def mst(self, mpts: int, engine: str = "auto") -> Floats:
        """A minimum spanning tree that Neo4j finds from the weights, laid out as `Hierarchy.mst`.

        `engine` is "gds", "cypher", or "auto" for GDS where it is installed.
        """
        return cast("Floats", self._delegate("algorithms", "mst", self._one_mpts(mpts), engine))

    def hierarchy(self, mpts: int, engine: str = "auto") -> "Hierarchy":
        """The hierarchy of the tree that `mst` finds."""
        mpts = self._one_mpts(mpts)
        return cast("Hierarchy", self._delegate("algorithms", "hierarchy", mpts, engine))

    def cut(self, mpts: int, eps: float, engine: str = "auto") -> Indices:
        """(n,) labels of the clusters at eps, which Neo4j takes from the tree that `mst` finds."""
        mpts, eps = self._one_mpts(mpts), check_eps(eps)
        return cast("Indices", self._delegate("algorithms", "cut", mpts, eps, engine))

    def _delegate(self, module: str, function: str, *arguments: Any) -> Any:
        """Imported on first use, as they load numba, which a question does not need."""
        run = getattr(importlib.import_module(f"rnggraph.neo4j.{module}"), function)
        self._require_current()
        result = run(self._runner, self._header, *arguments)
        self._require_current()
        return result


def header_of(stored: StoredGraph) -> Header:
    """A stored graph's header, for the parts of this package that are given a `StoredGraph`."""
    return stored._header
