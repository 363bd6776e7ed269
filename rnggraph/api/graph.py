"""The `Graph` object. It checks arguments and calls other packages; it computes nothing itself.

Analyses and exports are imported when they are first used, because importing them can take longer
than building a small graph.
"""

import os
from collections.abc import Iterable
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._old_pickles import upgraded_graph
from rnggraph._runtime.arguments import (
    check_mpts,
    check_mpts_list,
    check_n_clusters,
    is_several,
    one_of,
)
from rnggraph._runtime.arrays import Counts, Floats, Indices, read_only
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.progress import takes_progress
from rnggraph._runtime.workers import Progress, Workers, thread_count
from rnggraph.api.pickling import from_plain, to_plain
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.hierarchy import Hierarchy, all_labels
from rnggraph.hierarchy.labels import to_rows
from rnggraph.hierarchy.mst import mutual_reachability, tree_of_locations
from rnggraph.hierarchy.select import SelectionRule
from rnggraph.io.read.options import ReadOptions
from rnggraph.neighbors.scaling import Scaling
from rnggraph.query.in_memory import InMemoryQuestions

if TYPE_CHECKING:
    import igraph
    import networkx as nx

    from rnggraph.analysis.consensus import Consensus
    from rnggraph.api.choice import Choice
    from rnggraph.api.membership import FlatClusters
    from rnggraph.cypher.connection import CypherConnection

ENGINES = ("native", "igraph", "networkx")


@exported_by("rnggraph")
class Graph(InMemoryQuestions):
    """One graph that holds the HDBSCAN* hierarchy of every mpts from 1 to `kmax`.

    Get one from `build` or `load`. It never changes and its arrays are read-only, so threads may
    share it. It can be pickled. In the shapes below, n is the number of rows of the input, d the
    number of coordinate columns and E the number of edges.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> g.core_distances(3).tolist()
        [2.0, 1.0, 2.0, 2.0, 1.0, 2.0]
        >>> g.hierarchy(2).cut(eps=1.5).tolist()
        [0, 0, 0, 1, 1, 1]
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
        kind = "approximate " * self.approximate + self.kind
        return f"<Graph: {kind}, {self.n_points:,} points, {self.metric}, kmax {self.kmax}>"

    @property
    def kmax(self) -> int:
        """The largest mpts that the graph holds."""
        return len(self._contents.trees)

    @property
    def metric(self) -> str:
        """The metric's usual name, such as "manhattan" for "l1". A function's is "function"."""
        return self._contents.metric

    @property
    def metric_params(self) -> dict[str, Any]:
        """A copy of the metric's parameters, with those that were fitted to the data."""
        return deepcopy(self._contents.stored_params()) or dict(self._contents.metric_params or {})

    @property
    def kind(self) -> str:
        """Which kind of graph this is: the `graph` argument of `build`."""
        return self._contents.kind

    @property
    def approximate(self) -> bool:
        """Whether it was built with `neighbors` or `exact=False`, so that weights may be too high.

        Examples:
            >>> import rnggraph
            >>> rnggraph.build([[0], [1], [3], [7]], kmax=2).approximate
            False
        """
        return self._contents.approximate

    @property
    def n_points(self) -> int:
        """The number of rows of the input, including those with missing values."""
        return len(self._contents.locations.of_row)

    @property
    def n_edges(self) -> int:
        """The number of edges. Unlike `len(edges)`, this does not make the list of edges."""
        return len(self._contents.edge_list)

    @property
    def ids(self) -> NDArray[Any]:
        """(n,) each row's id, all integers or all text. They are 0 to n - 1 by default."""
        return read_only(self._contents.ids)

    @property
    def id_column(self) -> str | None:
        """The name of the input column that held the ids, or None if there was none."""
        return self._contents.id_column

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the coordinate columns. Those of an array are named x0, x1, and so on."""
        return self._contents.columns

    @property
    def coordinates(self) -> Floats | None:
        """(n, d) the coordinates as they were given, unscaled; None if there were none.

        If the graph keeps them sparse, each call makes a dense copy, or raises `LimitError`.
        """
        coordinates = self._contents.dense_coordinates()
        return None if coordinates is None else read_only(coordinates)

    @property
    def scaling(self) -> Scaling | None:
        """How the columns were scaled before distances were computed; None if they were not."""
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
        """(E, 2) the row positions a < b of the two ends of each edge, sorted by a and then b."""
        return read_only(self._contents.edge_list().ends)

    @property
    def distances(self) -> Floats:
        """(E,) the distance between the ends of each edge, which does not depend on mpts."""
        return read_only(self._contents.edge_list().distance)

    def core_distances(self, mpts: int) -> Floats:
        """The distance from each point to its mpts-th nearest point, counting itself as the first.

        Args:
            mpts: From 1 to `kmax`.

        Returns:
            (n,) core distances. That of a row with a missing value or a weight of 0 is infinite.
        """
        core = self._contents.core[check_mpts(mpts, self.kmax) - 1]
        return to_rows(core, self._contents.locations, missing=float("inf"))

    def weights(self, mpts: int) -> Floats:
        """The mutual reachability distance of each edge.

        Args:
            mpts: From 1 to `kmax`.

        Returns:
            (E,) the largest of each edge's distance and the core distances of its two ends.
        """
        return mutual_reachability(self.edges, self.distances, self.core_distances(mpts))

    def hierarchy(self, mpts: int, engine: str = "native") -> Hierarchy:
        """The HDBSCAN* hierarchy for one mpts.

        Args:
            mpts: From 1 to `kmax`.
            engine: What finds the minimum spanning tree. "native" uses the tree that the graph
                already holds. "igraph" and "networkx" export the graph to that library and run its
                algorithm. The hierarchy is the same.

        Returns:
            A new `Hierarchy`, which can be cut at an eps, condensed, or used to select clusters.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
            >>> g.hierarchy(3).mst[:, 2].tolist()
            [2.0, 2.0, 2.0, 2.0, 8.0]
        """
        mpts = check_mpts(mpts, self.kmax)
        locations = self._contents.locations
        if one_of("engine", engine, ENGINES) == "native":
            tree = self._contents.trees[mpts - 1]
        else:
            with lazy_import():
                if engine == "igraph":
                    from rnggraph.io.export.igraph import spanning_tree
                else:
                    from rnggraph.io.export.networkx import spanning_tree
            chosen = spanning_tree(self, mpts)
            tree = tree_of_locations(self.edges[chosen], self.weights(mpts)[chosen], locations)
        return Hierarchy(mpts, tree, self._contents.core[mpts - 1], locations)

    @takes_progress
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
        """Select clusters from the hierarchy of every mpts, or of some.

        Args:
            min_cluster_size: The fewest points that count as a cluster.
            mpts: One mpts, several, or None for all from 1 to `kmax`.
            method: "eom" (excess of mass) or "leaf", as in `Hierarchy.select`.
            allow_single_cluster: Whether the root, which holds every point, may be selected.
            cluster_selection_epsilon: A cluster born below this eps is replaced by its nearest
                ancestor that was not.
            max_cluster_size: Excess of mass does not select a cluster with more points than this.
            progress: As in `build`.

        Returns:
            (n, kmax) labels, in which column m - 1 is for mpts m. With several `mpts` there is a
            column for each, and with one the shape is (n,). Clusters are numbered from 0 in order
            of falling size, and noise is -1.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
            >>> g.labels(min_cluster_size=3).T.tolist()
            [[0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 1]]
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
        """How similar the results of each pair of mpts are.

        Args:
            index: "hai", the hierarchy agreement index, compares whole hierarchies. It is exact up
                to 1,000 distinct points, and beyond that has a standard error of at most 0.001.
                "ari", the adjusted Rand index, compares the selected clusters, and is exact.
            min_cluster_size: The fewest points in the clusters that "ari" compares.

        Returns:
            A symmetric (kmax, kmax) matrix, in which row m - 1 is for mpts m. 1 means identical.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
            >>> g.agreement("ari", min_cluster_size=3)[0].tolist()
            [1.0, 1.0, 1.0]
        """
        with lazy_import():
            from rnggraph.analysis.agreement import agreement
        return agreement(self._contents, index, min_cluster_size, self._workers())

    def mpts_ranges(
        self, index: str = "hai", min_cluster_size: int = 5, *, min_agreement: float = 0.95
    ) -> pa.Table:
        """Divide the mpts from 1 to `kmax` into the fewest ranges that each give similar results.

        Args:
            index: As in `agreement`.
            min_cluster_size: As in `agreement`.
            min_agreement: The agreement, from 0 to 1, that every two mpts in a range must have.

        Returns:
            A table with a row for each range: its `first_mpts` and `last_mpts`, the
            `representative` mpts that agrees best with the others in it, and the lowest
            `agreement` between any two of them.
        """
        with lazy_import():
            from rnggraph.analysis.agreement import check_min_agreement, mpts_ranges
        least = check_min_agreement(min_agreement)
        return mpts_ranges(self.agreement(index, min_cluster_size), least)

    @takes_progress
    def validity(
        self,
        min_cluster_size: int = 5,
        mpts: int | Iterable[int] | None = None,
        *,
        metric: str | None = None,
        sample_size: int | None = None,
        progress: Progress | None = None,
    ) -> Any:
        """Score the clusters that are selected at each mpts by the DBCV index; see `dbcv`.

        Args:
            min_cluster_size: The fewest points that count as a cluster.
            mpts: One mpts, several, or None for all from 1 to `kmax`.
            metric: As in `dbcv`. The default is the graph's metric, except that a Euclidean graph
                is scored by "sqeuclidean", which the index's authors use.
            sample_size: As in `dbcv`. The time grows with the square of a cluster's size, so on
                large data give one, such as 2000.
            progress: As in `build`.

        Returns:
            An array with a score from -1 to 1 for each mpts, or a float if `mpts` is one number.
        """
        with lazy_import():
            from rnggraph.analysis.validity import validity
        chosen, workers = check_mpts_list(mpts, self.kmax), self._workers(progress)
        scores = validity(self._contents, min_cluster_size, chosen, metric, sample_size, workers)
        return scores if mpts is None or is_several(mpts) else float(scores[0])

    @takes_progress
    def choose(
        self, n_clusters: int | None = None, *, progress: Progress | None = None
    ) -> "Choice":
        """Choose mpts, `min_cluster_size` and the method of selection, and return the clustering.

        It is the one that other settings agree with most, favouring distinct clusters that hold
        most of the points. If all could be chance, every label is -1 and a `DataWarning` says so.

        Args:
            n_clusters: If given, choose among those with this many clusters, or the nearest number.
            progress: As in `build`.

        Returns:
            The (n,) `labels` and `confidence`, the setting that gives them, and `alternatives`.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[x] for x in [*range(20), *range(100, 120)]])
            >>> g.choose().labels[[0, 19, 20, 39]].tolist()
            [0, 0, 1, 1]
        """
        with lazy_import():
            from rnggraph.api.choice import choose
        return choose(self, self._contents, check_n_clusters(n_clusters), self._workers(progress))

    def suggest(self, min_cluster_size: int = 5, n_clusters: int | None = None) -> pa.Table:
        """Rank the values of mpts, to help choose one.

        An mpts ranks high if its clusters agree with those of the other mpts, and leave few points
        as noise. Without `n_clusters`, it warns as `consensus` does about the first one's clusters.

        Args:
            min_cluster_size: The fewest points that count as a cluster.
            n_clusters: If given, the mpts that give nearest to this many clusters come first.

        Returns:
            A table with a row for each `mpts`, best first: its `score`, its mean `agreement` with
            all mpts, the fraction of points that are `clustered`, and the number of `clusters`.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
            >>> g.suggest(min_cluster_size=3).to_pylist()[0]
            {'mpts': 1, 'score': 1.0, 'agreement': 1.0, 'clustered': 1.0, 'clusters': 2}
        """
        with lazy_import():
            from rnggraph.analysis.suggestion import suggest
        return suggest(self._contents, min_cluster_size, n_clusters, self._workers())

    def consensus(self, min_cluster_size: int = 5) -> "Consensus":
        """Combine the clusters of all mpts into one flat clustering.

        It gives a `DataWarning` if the data has many dimensions, and one cluster holds most of the
        points although there are many clusters inside it. That is common with raw embeddings.

        Args:
            min_cluster_size: The fewest points that count as a cluster.

        Returns:
            The (n,) `labels`, and the (n,) `confidence` in each of them.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
            >>> g.consensus(min_cluster_size=3).labels.tolist()
            [0, 0, 0, 1, 1, 1]
        """
        with lazy_import():
            from rnggraph.analysis.consensus import consensus
        return consensus(self._contents, min_cluster_size, self._workers())

    def assign_noise(self, labels: Any) -> Counts:
        """Give each noise point the cluster that is nearest along the graph's edges.

        A path costs the sum of its squared edge lengths, so it follows the shape of the data. A tie
        goes to the least label.

        Args:
            labels: As in `exemplars`.

        Returns:
            (n,) the labels, in which only missing rows and points with no path to a cluster are -1.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [3], [4], [7], [8]], kmax=2)
            >>> g.assign_noise([5, -1, -1, -1, -1, 9, 9]).tolist()
            [5, 5, 5, 5, 5, 9, 9]
        """
        with lazy_import():
            from rnggraph.analysis.noise import assign_noise
        return assign_noise(self._contents, labels)

    def exemplars(
        self, labels: Any, *, mpts: int | None = None, min_cluster_size: int = 5
    ) -> list[NDArray[Any]]:
        """The points at the density peaks of each cluster.

        They are the members that stay in a leaf of the condensed tree until it dies. A cluster
        that has no such member gets those that stay in the tree longest.

        Args:
            labels: (n,) a whole number for each row, negative for noise; or an object with such
                `labels`, as a `Selection` or a `Consensus` is. They may come from any method.
            mpts: The mpts of the condensed tree. By default `min_cluster_size`, but at most `kmax`.
            min_cluster_size: That of the condensed tree. For a selection, give its own two values.

        Returns:
            For each cluster, in order of rising label, the ids of its exemplars, densest first.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [4], [10], [11], [12], [15]], kmax=2)
            >>> [ids.tolist() for ids in g.exemplars(g.labels(3, mpts=2), min_cluster_size=3)]
            [[0, 1, 2], [4, 5, 6]]
        """
        return [self.ids[rows] for rows in self._flat(labels, mpts, min_cluster_size).exemplars]

    def predict(
        self,
        data: Any,
        labels: Any,
        *,
        mpts: int | None = None,
        min_cluster_size: int = 5,
        read: ReadOptions | None = None,
    ) -> tuple[Counts, Floats]:
        """Assign new points to existing clusters, which do not change.

        A new point takes the label of the point through which it first joins the condensed tree as
        eps grows. It is noise if by then that cluster is complete and has met a point outside it.

        Args:
            data: q rows, in any form that `build` takes. Columns are matched by name, or by
                position if they have none. If the metric is "precomputed", the (q, n) distances
                to the graph's points.
            labels: As in `exemplars`.
            mpts: As in `exemplars`.
            min_cluster_size: As in `exemplars`.
            read: As in `build`.

        Returns:
            The (q,) labels, and their (q,) strengths. A strength is 1 for a point that is as dense
            as an exemplar of its cluster, falls as 1 / eps from there, and is 0 for noise.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=2)
            >>> labels, strengths = g.predict([[1], [14], [50]], g.consensus(3), min_cluster_size=3)
            >>> labels.tolist(), strengths.round(2).tolist()
            ([0, 1, -1], [1.0, 0.33, 0.0])
        """
        return self._flat(labels, mpts, min_cluster_size).predict(data, read, self._workers())

    def membership(
        self,
        labels: Any,
        data: Any = None,
        *,
        mpts: int | None = None,
        min_cluster_size: int = 5,
        read: ReadOptions | None = None,
    ) -> Floats:
        """Soft clustering: how strongly each point belongs to each cluster.

        A point's strength, as in `predict`, is shared among the clusters in proportion to
        1 / (eps + d)². Here eps is where the point joins the condensed tree, and d is 0 for its
        own cluster and otherwise the distance to the cluster's nearest exemplar. Noise takes its
        strength from the cluster with the least d.

        Args:
            labels: As in `exemplars`.
            data: New points, as in `predict`. By default, the graph's own points.
            mpts: As in `exemplars`.
            min_cluster_size: As in `exemplars`.
            read: As in `build`.

        Returns:
            (n, K) or (q, K), with a column for each cluster in order of rising label. A row adds up
            to at most 1, and is 0 for a missing row. A point's own cluster has its largest entry.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12], [22]], kmax=2)
            >>> g.membership(g.labels(3, mpts=2), min_cluster_size=3)[[2, 6]].round(2).tolist()
            [[0.99, 0.01], [0.03, 0.07]]
        """
        return self._flat(labels, mpts, min_cluster_size).membership(data, read, self._workers())

    @takes_progress
    def describe(
        self,
        labels: Any,
        *,
        mpts: int | None = None,
        min_cluster_size: int = 5,
        columns: Iterable[str] | str | None = None,
        sample_size: int | None = None,
        progress: Progress | None = None,
    ) -> pa.Table:
        """What is in each cluster, beside what is in the whole data.

        Args:
            labels: As in `exemplars`.
            mpts: As in `exemplars`. It affects only the exemplars.
            min_cluster_size: As in `exemplars`. It affects only the exemplars.
            columns: The columns to summarise, which may be coordinates. By default, `attributes`,
                and under "gower" the coordinates too.
            sample_size: If given, find each medoid in a sample of this many rows of its cluster.
                The time for an exact medoid can grow with the square of a cluster's size.
            progress: As in `build`.

        Returns:
            A table with a row for each `cluster`: its `size`, and the ids of its `medoid` and its
            five densest `exemplars`. A column of numbers, booleans or dates adds `<name>_mean`, and
            the whole data's mean `<name>_overall`. Categories and lists add their commonest
            `<name>_values`, and free text adds the `<name>_words` that set the cluster apart.

        Examples:
            >>> import pyarrow as pa
            >>> import rnggraph
            >>> data = pa.table({"x": [0, 1, 2, 10, 11, 12], "kind": list("aabbbb")})
            >>> g = rnggraph.build(data, kmax=3)
            >>> table = g.describe(g.labels(min_cluster_size=3, mpts=3))
            >>> table["medoid"].to_pylist(), table["kind_values"].to_pylist()
            ([1, 4], ['a 67% (all 33%), b 33% (all 67%)', 'b 100% (all 67%)'])
        """
        with lazy_import():
            from rnggraph.api.description import describe
        contents, workers = self._contents, self._workers(progress)
        return describe(contents, labels, mpts, min_cluster_size, columns, sample_size, workers)

    def cypher(self, query: str, /, **parameters: Any) -> pa.Table:
        """Run a Cypher query, with no server. It needs `pip install 'rnggraph[cypher]'`.

        The query can read `Point` and `Cluster` nodes, and `RNG`, `CHILD_OF` and `IN_CLUSTER`
        relationships, for every mpts and a `min_cluster_size` of 5. It cannot change them. For
        other settings, or to add your own data, see `cypher_connection`.

        Args:
            query: Cypher, in LadybugDB's dialect.
            **parameters: The value of each `$name` in the query.

        Returns:
            A table with a column for each item of `RETURN`.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [3], [7]], kmax=2)
            >>> g.cypher("MATCH ({id: $a})-[e:RNG]-(b) RETURN b.id, e.mrd_2", a=3).to_pylist()
            [{'b.id': 2, 'e.mrd_2': 4.0}]
        """
        # A connection does not survive a fork, so each process has its own.
        connections: dict[int, CypherConnection] = vars(self).setdefault("_connections", {})
        if os.getpid() not in connections:
            connections[os.getpid()] = self._connection(None, 5, read_only=True)
        return connections[os.getpid()].cypher(query, **parameters)

    def cypher_connection(
        self, mpts: int | Iterable[int] | None = None, min_cluster_size: int = 5
    ) -> "CypherConnection":
        """Open an embedded database that holds the graph, and to which you can add your own data.

        Args:
            mpts: The mpts whose weights and clusters it holds: one, several, or None for all.
            min_cluster_size: The fewest points in a `Cluster`.

        Returns:
            A new connection. Close it, or use it in a `with` block.
        """
        return self._connection(mpts, min_cluster_size, read_only=False)

    @takes_progress
    def update(
        self,
        add: Any = None,
        remove: Any = None,
        *,
        sample_weight: Any = None,
        read: ReadOptions | None = None,
        progress: Progress | None = None,
    ) -> "Graph":
        """Add and remove rows. The result is a new graph, equal to a fresh build of its rows.

        A scaling, and a metric's fitted parameters, stay as fitted. Where distances tie, a "core"
        graph may hold other edges than a fresh one, which give the same hierarchies.

        Args:
            add: New rows, in any form that `build` takes, with the columns that the graph was built
                from. They follow the kept rows. Without an id column, they take the numbers after
                this graph's largest id.
            remove: An id, or several. The other rows keep their order and their ids. To change a
                row, remove its id and add it again in the same call.
            sample_weight: The weights of the new rows, as in `build`. A weighted graph needs them.
            read: As in `build`.
            progress: As in `build`.

        Returns:
            A graph of the same kind, metric and kmax. This one does not change.

        Raises:
            InputError: An id is repeated or unknown, the columns differ, too few rows are left, or
                the graph is approximate or was built from a precomputed matrix.

        Examples:
            >>> import rnggraph
            >>> g = rnggraph.build([[0], [1], [2], [10], [11]], kmax=2)
            >>> after = g.update(add=[[13]], remove=[0])
            >>> after.ids.tolist(), after.core_distances(2).tolist()
            ([1, 2, 3, 4, 5], [1.0, 1.0, 1.0, 1.0, 2.0])
        """
        with lazy_import():
            from rnggraph.api.update import update
        removed = self._points([] if remove is None else remove).ravel()
        workers = self._workers(progress)
        contents = update(self._contents, add, removed, sample_weight, read, workers)
        return Graph(contents, self._n_jobs)

    def to_igraph(self, mpts: int | Iterable[int] | None = None) -> "igraph.Graph":
        """Copy the graph into igraph.

        Args:
            mpts: The mpts whose attributes are exported: one, several, or None for all.

        Returns:
            An undirected graph in which vertex i is row i, and edge j is `edges[j]`. Each edge has
            its `distance`, and for each mpts m its mutual reachability `mrd_<m>`. Each vertex has
            its `id`, its core distances `core_<m>`, and the input's columns.
        """
        with lazy_import():
            from rnggraph.io.export.igraph import export
        return export(self, check_mpts_list(mpts, self.kmax))

    def to_networkx(self, mpts: int | Iterable[int] | None = None) -> "nx.Graph":
        """Copy the graph into NetworkX.

        Args:
            mpts: The mpts whose attributes are exported: one, several, or None for all.

        Returns:
            An undirected graph whose nodes are the ids, with the attributes of `to_igraph`.
        """
        with lazy_import():
            from rnggraph.io.export.networkx import export
        return export(self, check_mpts_list(mpts, self.kmax))

    def to_arrow(self, mpts: int | Iterable[int] | None = None) -> pa.Table:
        """Copy the edges into an Arrow table.

        Args:
            mpts: The mpts whose columns are exported: one, several, or None for all.

        Returns:
            A table in which row j is `edges[j]`: the ids `source` and `target`, their `distance`,
            and for each mpts m their mutual reachability `mrd_<m>`.

        Examples:
            >>> import rnggraph
            >>> rnggraph.build([[0], [1], [3], [7]], kmax=2).to_arrow(mpts=2).to_pylist()[0]
            {'source': 0, 'target': 1, 'distance': 1.0, 'mrd_2': 1.0}
        """
        with lazy_import():
            from rnggraph.io.export.tables import export
        return export(self, check_mpts_list(mpts, self.kmax))

    def to_graphml(
        self, path: str | os.PathLike[str], mpts: int | Iterable[int] | None = None
    ) -> None:
        """Write the graph as a GraphML file, which Gephi opens, with the attributes of `to_igraph`.

        Args:
            path: The file to write.
            mpts: The mpts whose attributes are exported: one, several, or None for all.
        """
        with lazy_import():
            from rnggraph.io.export.graphml import write
        write(self, expanded(path), check_mpts_list(mpts, self.kmax))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph to a folder, from which `load` opens it.

        Args:
            path: A new folder, an empty one, or that of a saved graph, which is then replaced.
        """
        with lazy_import():
            from rnggraph.io.saved.writing import save
        save(self._contents, expanded(path))

    def _connection(
        self, mpts: int | Iterable[int] | None, min_cluster_size: int, read_only: bool
    ) -> "CypherConnection":
        with lazy_import():
            from rnggraph.cypher.connection import CypherConnection
        # With `self` there would be a reference cycle, and the database would outlive the graph.
        graph, threads = Graph(self._contents, self._n_jobs), thread_count(self._n_jobs)
        return CypherConnection(graph, self._contents, threads, mpts, min_cluster_size, read_only)

    def _flat(self, labels: Any, mpts: int | None, min_cluster_size: int) -> "FlatClusters":
        with lazy_import():
            from rnggraph.api.membership import FlatClusters
        return FlatClusters(self._contents, labels, mpts, min_cluster_size)

    def _workers(self, progress: Progress | None = None) -> Workers:
        return Workers(thread_count(self._n_jobs), progress)


def contents_of(graph: Graph) -> Contents:
    """A graph's arrays, for the parts of this package that take a `Graph` from the user."""
    return graph._contents  # noqa: SLF001


def rows_of(graph: Graph, ids: Any) -> NDArray[Any]:
    """The row position of an id, or of each in an array. An unknown id is an error."""
    return graph._points(ids)  # noqa: SLF001


def workers_of(graph: Graph, progress: Progress | None = None) -> Workers:
    """The thread count that the graph was given, with a function to report progress to."""
    return graph._workers(progress)  # noqa: SLF001


def expanded(path: str | os.PathLike[str]) -> str:
    """The path with a leading `~` replaced by the home folder.

    It is a string, because `Path` would drop a final slash and turn "" into ".".
    """
    return os.path.expanduser(path)  # noqa: PTH111
