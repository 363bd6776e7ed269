"""`Graph.describe`: a table with a row for each cluster."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import is_several, whole_number
from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph._runtime.column_names import find_columns, quoted
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.columns import Groups, summarise
from rnggraph.api.centres import medoid_rows
from rnggraph.api.membership import FlatClusters
from rnggraph.errors import InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labelling import Labelling, labelling
from rnggraph.neighbors.metrics import HALF, METRICS
from rnggraph.query.ids import id_column

_MOST_EXEMPLARS = 5
_SLOW_MEDOIDS = 10**11  # Pairs of rows, times the work for each.
_PAIRWISE_WORK = 100
_FEW_DIMENSIONS = 3


def describe(
    contents: Contents,
    labels: Any,
    mpts: int | None,
    min_cluster_size: int,
    columns: Iterable[str] | str | None,
    sample_size: int | None,
    workers: Workers,
) -> pa.Table:
    """The table of `Graph.describe`."""
    clusters = labelling(labels, contents.locations)
    chosen = _chosen_columns(contents, columns)
    if sample_size is not None:
        sample_size = whole_number("sample_size", sample_size, at_least=1)
    count, weight = len(clusters.label), contents.sample_weight
    weight = np.ones(len(contents.ids), np.int64) if weight is None else weight
    of_row = np.where(clusters.cluster < 0, count, clusters.cluster).astype(np.int64)
    groups = Groups(of_row, weight, np.bincount(of_row, weight, count + 1).astype(np.int64))
    exemplars = FlatClusters(contents, labels, mpts, min_cluster_size).exemplars

    summaries: dict[str, pa.ChunkedArray] = {}
    for done, (name, cells) in enumerate(chosen.items()):
        workers.report("columns", done, len(chosen))
        found = summarise(cells, groups, workers)
        if not found and columns is not None:
            raise InputError(f"column {quoted(name)} holds {cells.type}, which has no summary")
        # The suffixes keep these names apart from the first four, and from each other.
        summaries |= {f"{name}_{suffix}": summary for suffix, summary in found.items()}
    workers.report("medoids", 0, 1)
    ids = id_column(contents.ids)
    table = {
        "cluster": from_numpy(clusters.label),
        "size": from_numpy(groups.size[:-1]),
        "medoid": ids.take(_medoids(contents, clusters, weight, sample_size, workers)),
        "exemplars": _id_lists(ids, [rows[:_MOST_EXEMPLARS] for rows in exemplars]),
        **summaries,
    }
    return pa.Table.from_arrays(list(table.values()), list(table))


def _chosen_columns(contents: Contents, columns: Any) -> dict[str, pa.ChunkedArray]:
    others = contents.attributes
    names, d = [*contents.columns, *others.column_names], len(contents.columns)
    # Gower's coordinates are the table's own columns, and are often all that it has.
    chosen: Iterable[int] = range(0 if contents.metric == "gower" else d, len(names))
    if columns is not None:
        chosen = find_columns(names, list(columns) if is_several(columns) else [columns])
    return {names[j]: others.column(j - d) if j >= d else _coordinate(contents, j) for j in chosen}


def _coordinate(contents: Contents, position: int) -> pa.ChunkedArray:
    if (sparse := contents.sparse) is not None:
        entries = sparse.where(sparse.columns == position)
        return from_numpy(
            np.bincount(entries.rows(), entries.values, sparse.shape[0]).astype(float)
        )
    if contents.coordinates is None:
        raise InputError(
            "columns names a column of a precomputed matrix, which a graph does not keep"
        )
    values = contents.coordinates[:, position]
    if words := contents.categories().get(contents.columns[position]):
        codes = from_numpy(np.nan_to_num(values).astype(np.int64), ~np.isnan(values))
        return from_texts(words).take(codes)
    if _is_categorical(contents, position):
        return from_numpy(values, ~np.isnan(values)).cast(pa.large_string())
    return from_numpy(values)


def _is_categorical(contents: Contents, position: int) -> bool:
    return position in (contents.stored_params() or {}).get("categorical", ())


def _medoids(
    contents: Contents,
    clusters: Labelling,
    weight: Counts,
    sample_size: int | None,
    workers: Workers,
) -> pa.ChunkedArray:
    """(K,) the row of each medoid; null for a graph that cannot compute distances."""
    count, cluster = len(clusters.label), clusters.cluster
    if METRICS[contents.metric].precomputed or contents.lacks_function() or count == 0:
        return from_numpy(np.zeros(count, np.int64), np.zeros(count, np.bool_))
    if sample_size is not None:
        order = np.lexsort((np.random.default_rng(0).random(len(cluster)), cluster))
        rank = np.arange(len(order)) - cluster[order].searchsorted(cluster[order])
        cluster = cluster.copy()
        cluster[order[rank >= sample_size]] = -1
    rows = np.bincount(cluster + 1)[1:]
    if np.square(rows, dtype=float).sum() * _work_per_pair(contents) > _SLOW_MEDOIDS:
        warn_user(
            f"the medoids may take minutes or more, as the largest cluster has {rows.max():,} "
            "rows; to find them in a sample of each, give sample_size=2000 (--sample-size 2000)"
        )
    return from_numpy(medoid_rows(contents, cluster, weight.astype(np.float64), workers))


def _work_per_pair(contents: Contents) -> int:
    """The rough cost of a pair of rows to the search for a medoid, in columns read."""
    metric, d = METRICS[contents.metric], len(contents.columns)
    if contents.coordinates is None:  # Sparse rows.
        return _PAIRWISE_WORK
    if metric.pairwise:
        return _PAIRWISE_WORK + d
    # Cosine needs no pairs, and in few dimensions the triangle inequality skips nearly all.
    return 0 if metric.formula == HALF or d <= _FEW_DIMENSIONS else d


def _id_lists(ids: pa.ChunkedArray, rows: list[Counts]) -> pa.ChunkedArray:
    offsets = from_numpy(np.cumsum([0, *map(len, rows)], dtype=np.int32)).chunk(0)
    chosen = ids.take(from_numpy(np.concatenate([np.empty(0, np.int64), *rows])))
    return pa.chunked_array([pa.ListArray.from_arrays(offsets, chosen.combine_chunks())])
