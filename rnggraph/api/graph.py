"""The graph object. It checks arguments and delegates; it computes nothing itself."""

import importlib
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._old_pickles import upgraded_graph
from rnggraph._runtime.arguments import check_mpts, check_mpts_list, is_several, one_of
from rnggraph._runtime.arrays import Counts, Floats, Indices, read_only
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.workers import Progress, Workers, thread_count
from rnggraph.api.pickling import from_plain, to_plain
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.hierarchy import Hierarchy, all_labels
from rnggraph.hierarchy.labels import to_rows
from rnggraph.hierarchy.mst import mutual_reachability, tree_of_locations
from rnggraph.hierarchy.select import SelectionRule
from rnggraph.neighbors.scaling import Scaling
from rnggraph.query.in_memory import InMemoryQuestions

if TYPE_CHECKING:
    import igraph
    import networkx as nx

    from rnggraph.analysis.consensus import Consensus

ENGINES = ("native", "igraph", "networkx")


@exported_by("rnggraph")
class Graph(InMemoryQuestions):
    """One graph that holds the hierarchy of every mpts from 1 to `kmax`. Get one from `build`.

    It never changes, so threads may share it. Its arrays are read-only.
    """

    def __init__(self, contents: Contents, n_jobs: int | None = -1) -> None:
        if not isinstance(contents, Contents):
            raise TypeError("a Graph is not made directly; call rnggraph.build or rnggraph.load")
        super().__init__(contents, n_jobs)

    def __getstate__(self) -> dict[str, Any]:
        # The indexes are left out: it is quicker to make them again than to send them.
        added = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return added | {"_arrays": to_plain(self._contents), "_n_jobs": self._n_jobs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_graph(state)
        super().__init__(from_plain(state["_arrays"]), state["_n_jobs"])
        vars(self).update({name: state[name] for name in state if not name.startswith("_")})

    def __repr__(self) -> str:
        return f"<Graph: {self.kind}, {self.n_points:,} points, {self.metric}, kmax {self.kmax}>"

    @property
    def kmax(self) -> int:
        """The largest mpts that the graph holds."""
        return len(self._contents.trees)

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._contents.metric

    @property
    def kind(self) -> str:
        """Which graph this is: the `graph` argument of `build`."""
        return self._contents.kind

    @property
    def n_points(self) -> int:
        """The rows of the input, missing ones included."""
        return len(self._contents.locations.of_row)

    @property
    def n_edges(self) -> int:
        """The length of `edges`."""
        return len(self._contents.edge_list)

    @property
    def ids(self) -> NDArray[Any]:
        """(n,) the name of each row: integers, or text. 0 to n - 1 without an id column."""
        return read_only(self._contents.ids)

    @property
    def id_column(self) -> str | None:
        """The input column that the ids came from."""
        return self._contents.id_column

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the coordinate columns. An array's are x0, x1, ..."""
        return self._contents.columns

    @property
    def coordinates(self) -> Floats | None:
        """(n, d) as they were given; None for a precomputed matrix."""
        coordinates = self._contents.coordinates
        return None if coordinates is None else read_only(coordinates)

    @property
    def scaling(self) -> Scaling | None:
        """How the columns were scaled before any distance was taken; None if they were not."""
        return self._contents.scaling

    @property
    def sample_weight(self) -> Counts | None:
        """(n,) how many points each row stands for; None if no weights were given."""
        weights = self._contents.sample_weight
        return None if weights is None else read_only(weights)

    @property
    def attributes(self) -> pa.Table:
        """The input's columns that are neither coordinates nor the id."""
        return self._contents.attributes

    @property
    def edges(self) -> Indices:
        """(E, 2) row positions with a < b, sorted."""
        return read_only(self._contents.edge_list().ends)

    @property
    def distances(self) -> Floats:
        """(E,) the plain distance along each edge."""
        return read_only(self._contents.edge_list().distance)

    def core_distances(self, mpts: int) -> Floats:
        """(n,) the distance to each row's mpts-th nearest, itself first; infinite if missing."""
        core = self._contents.core[check_mpts(mpts, self.kmax) - 1]
        return to_rows(core, self._contents.locations, missing=float("inf"))

    def weights(self, mpts: int) -> Floats:
        """(E,) each edge's mutual reachability: the largest of its distance and its ends' cores."""
        return mutual_reachability(self.edges, self.distances, self.core_distances(mpts))

    def hierarchy(self, mpts: int, engine: str = "native") -> Hierarchy:
        """The hierarchy for one mpts. The graph does not keep it.

        With `engine` "igraph" or "networkx", that library finds the minimum spanning tree of the
        exported graph. The hierarchy is the same.
        """
        mpts = check_mpts(mpts, self.kmax)
        locations = self._contents.locations
        if one_of("engine", engine, ENGINES) == "native":
            tree = self._contents.trees[mpts - 1]
        else:
            chosen = _backend(engine).spanning_tree(self, mpts)
            tree = tree_of_locations(self.edges[chosen], self.weights(mpts)[chosen], locations)
        return Hierarchy(mpts, tree, self._contents.core[mpts - 1], locations)

    def labels(
        self,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        method: str = "eom",
        allow_single_cluster: bool = False,
        cluster_selection_epsilon: float = 0.0,
        max_cluster_size: int | None = None,
        progress: Progress | None = None,
    ) -> Indices:
        """(n, kmax) labels, where column m - 1 is mpts m; or a column for each of `mpts`.

        A single mpts gives (n,). The other arguments are those of `Hierarchy.select`, and
        `progress` is as in `build`.
        """
        rule = SelectionRule(
            min_cluster_size,
            method,
            allow_single_cluster,
            cluster_selection_epsilon,
            max_cluster_size,
        )
        chosen = check_mpts_list(mpts, self.kmax)
        labels = all_labels(self._contents, chosen, rule, self._workers(progress))
        columns = (len(chosen),) if mpts is None or is_several(mpts) else ()
        return labels.reshape(self.n_points, *columns)

    def agreement(self, index: str = "hai", min_cluster_size: int = 5) -> Floats:
        """(kmax, kmax) how alike every two mpts are, up to 1; row m - 1 is mpts m.

        Args:
            index: "hai", the hierarchy agreement index, compares whole hierarchies. It is exact up
                to 1,000 distinct points, and beyond that has a standard error of at most 0.001.
                "ari", the adjusted Rand index, compares the selected clusters, and is exact.
            min_cluster_size: of the selection that "ari" compares.
        """
        compare = _analysis("agreement").agreement
        return cast(Floats, compare(self._contents, index, min_cluster_size, self._workers()))

    def mpts_ranges(
        self, index: str = "hai", min_cluster_size: int = 5, *, min_agreement: float = 0.95
    ) -> pa.Table:
        """The fewest ranges of mpts in which every two have an `agreement` of `min_agreement`.

        A row a range: `first_mpts`, `last_mpts`, the `representative` that is most like the rest,
        and the lowest `agreement` within it.
        """
        ranges = _analysis("agreement")
        least = ranges.check_min_agreement(min_agreement)
        return ranges.mpts_ranges(self.agreement(index, min_cluster_size), least)

    def validity(
        self,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        metric: str | None = None,
        sample_size: int | None = None,
        progress: Progress | None = None,
    ) -> Any:
        """(kmax,) the DBCV of the clusters selected at each mpts; or at several, or at one.

        `metric` and `sample_size` are as in `rnggraph.dbcv`. The metric is by default the graph's,
        but squared if it is Euclidean, as the index's authors have it. The time grows with the
        square of a cluster's size, so on large data give a `sample_size`, such as 2000.
        """
        chosen, workers = check_mpts_list(mpts, self.kmax), self._workers(progress)
        scores: Floats = _analysis("validity").validity(
            self._contents, min_cluster_size, chosen, metric, sample_size, workers
        )
        return scores if mpts is None or is_several(mpts) else float(scores[0])

    def suggest(self, min_cluster_size: int = 5, n_clusters: int | None = None) -> pa.Table:
        """Every mpts with the evidence for it, best first; `n_clusters` is a number to aim at."""
        suggest = _analysis("suggestion").suggest
        return suggest(self._contents, min_cluster_size, n_clusters, self._workers())

    def consensus(self, min_cluster_size: int = 5) -> "Consensus":
        """One labelling drawn from all the hierarchies, with a confidence for each row."""
        combine = _analysis("consensus").consensus
        return cast("Consensus", combine(self._contents, min_cluster_size, self._workers()))

    def to_igraph(self, mpts: int | Iterable[int] | None = None) -> "igraph.Graph":
        """The graph in igraph, with `distance` and `mrd_<m>` on each edge, for all or some mpts."""
        return _backend("igraph").export(self, check_mpts_list(mpts, self.kmax))

    def to_networkx(self, mpts: int | Iterable[int] | None = None) -> "nx.Graph":
        """The same in NetworkX, where the nodes are the ids."""
        return _backend("networkx").export(self, check_mpts_list(mpts, self.kmax))

    def to_arrow(self, mpts: int | Iterable[int] | None = None) -> pa.Table:
        """The edges as an Arrow table, with `distance` and `mrd_<m>` for all or some mpts."""
        return _backend("tables").export(self, check_mpts_list(mpts, self.kmax))

    def to_graphml(
        self, path: str | os.PathLike[str], mpts: int | Iterable[int] | None = None
    ) -> None:
        """Write the graph as GraphML, for Gephi, with `mrd_<m>` for all or some mpts."""
        _backend("graphml").write(self, expanded(path), check_mpts_list(mpts, self.kmax))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Keep the graph at `path`, for `rnggraph.load`. A graph already there is replaced."""
        _lazy("io.saved.writing").save(self._contents, expanded(path))

    def _workers(self, progress: Progress | None = None) -> Workers:
        return Workers(thread_count(self._n_jobs), progress)


def contents_of(graph: Graph) -> Contents:
    """A graph's arrays, for the parts of this package that take a `Graph` from the user."""
    return graph._contents


def workers_of(graph: Graph, progress: Progress | None = None) -> Workers:
    """The threads that the graph was told to use."""
    return graph._workers(progress)


def expanded(path: str | os.PathLike[str]) -> str:
    """A path with `~` as the home folder. `Path` would drop a last slash, and read "" as "."."""
    return os.path.expanduser(path)  # noqa: PTH111


def _backend(name: str) -> Any:
    """Imported on first use, as each takes longer to load than a small graph takes to build."""
    return _lazy(f"io.export.{name}")


def _analysis(name: str) -> Any:
    return _lazy(f"analysis.{name}")


def _lazy(name: str) -> Any:
    with lazy_import():
        return importlib.import_module(f"rnggraph.{name}")
