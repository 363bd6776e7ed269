"""Matching the clusters of two labellings, so that a cluster keeps its number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arguments import whole_number
from rnggraph._runtime.arrays import Counts, Indices
from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import InputError
from rnggraph.hierarchy.labelling import label_array
from rnggraph.hierarchy.labels import NOISE
from rnggraph.query.id_index import IdIndex
from rnggraph.query.ids import Ids, typed_ids

_LABEL_LIMIT = 2**62  # Leaves room in int64 for the new numbers.


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False)
class Tracking:
    """What `track` returns: the later clusters, under the numbers of the earlier ones.

    Attributes:
        labels: (n,) the clusters of `after`, renumbered; -1 for noise. The numbers may have gaps.
        changes: An Arrow table with a row for each number that appears or disappears. `change` is
            "split" if most of the new cluster `after` came from the cluster `before`, and
            otherwise "born". It is "merged" if most of the old cluster `before` went to the
            cluster `after`, and otherwise "ended". `before` is null for a cluster that was born,
            and `after` for one that ended. `size` counts the points of the cluster that appears
            or disappears.
        next_label: The number that the next new cluster will get: above all used so far.
    """

    labels: Counts
    changes: pa.Table
    next_label: int


@exported_by("rnggraph")
def track(
    before: Any,
    after: Any,
    before_ids: Ids | None = None,
    after_ids: Ids | None = None,
    *,
    next_label: int = 0,
) -> Tracking:
    """Renumber the clusters of `after`, so that each keeps the number of the one it continues.

    A cluster continues an earlier one if each shares more points with the other than with any
    other cluster, and those points are more than half of either one. Only points that are in both
    labellings count, and a tie goes to the lower label. Every other cluster gets a new number.

    Args:
        before: The earlier labels: an array with -1 for noise, or an object with `.labels`. Give
            the last `Tracking`, and no number that has ended is used again.
        after: The later labels, in the same forms.
        before_ids: The id of each row of `before`, such as `Graph.ids`. Without ids, both
            labellings must be of the same rows in the same order.
        after_ids: The id of each row of `after`.
        next_label: The lowest number that a new cluster may get. If `before` is a stored array of
            tracked labels, give the `Tracking.next_label` that came with it.

    >>> import rnggraph
    >>> tracked = rnggraph.track([0, 0, 1, 1, 1, 1, 1], [2, 2, 0, 0, 1, 1, 1])
    >>> tracked.labels.tolist()
    [0, 0, 2, 2, 1, 1, 1]
    >>> tracked.changes.to_pylist()
    [{'change': 'split', 'before': 1, 'after': 2, 'size': 2}]
    """
    next_label = whole_number("next_label", next_label, at_least=0)
    if next_label >= _LABEL_LIMIT:
        raise InputError(f"next_label is {next_label}; it must be less than 2**62")
    if isinstance(before, Tracking):
        next_label = max(next_label, before.next_label)
    old_label, old, old_size = _clusters("before", before)
    _, new, new_size = _clusters("after", after)
    row = _earlier_rows(before_ids, after_ids, len(old), len(new))
    was, now = old[row[row >= 0]], new[row >= 0]
    source, received = _most_shared(now, was, len(new_size))
    target, given = _most_shared(was, now, len(old_size))

    # Cluster 0 is noise on both sides. It shares nothing, so it fails the test of size.
    smaller = np.minimum(
        np.bincount(was, minlength=len(old_size))[source], np.bincount(now, minlength=len(new_size))
    )
    continues = (target[source] == np.arange(len(new_size))) & (2 * received > smaller)
    appear = np.flatnonzero(~continues)[1:]
    disappear = np.setdiff1d(np.arange(1, len(old_size)), source[continues])
    next_label = max(next_label, int(old_label[-1]) + 1)
    label = old_label[source]
    label[appear] = next_label + np.arange(len(appear))

    split = 2 * received[appear] > new_size[appear]
    merged = 2 * given[disappear] > old_size[disappear]
    kinds = [*np.where(split, "split", "born"), *np.where(merged, "merged", "ended")]
    earlier = np.concatenate([old_label[source[appear] * split], old_label[disappear]])
    later = np.concatenate([label[appear], label[target[disappear] * merged]])
    changes = {
        "change": from_texts(kinds),
        "before": from_numpy(earlier, earlier != NOISE),
        "after": from_numpy(later, later != NOISE),
        "size": from_numpy(np.concatenate([new_size[appear], old_size[disappear]])),
    }
    return Tracking(label[new], pa.table(changes), next_label + len(appear))


def _clusters(name: str, labels: Any) -> tuple[Counts, Counts, Counts]:
    """Each cluster's label, each row's cluster and each cluster's size. Noise is cluster 0."""
    given = label_array(labels, name=name)
    if int(given.max(initial=0)) >= _LABEL_LIMIT:
        raise InputError(f"{name} has {given.max()}, which is too large; number clusters from 0")
    member = given >= 0
    cluster = np.zeros(len(given), np.int64)
    label, cluster[member] = np.unique(given[member].astype(np.int64), return_inverse=True)
    cluster += member
    return np.append(NOISE, label), cluster, np.bincount(cluster, minlength=1)


def _most_shared(ours: Counts, theirs: Counts, clusters: int) -> tuple[Counts, Counts]:
    """For each of our clusters, the one of theirs with most of its points, and how many it has.

    Both are 0 for a cluster that shares no point with any.
    """
    both, width = (ours > 0) & (theirs > 0), theirs.max(initial=0) + 1
    pairs, counts = np.unique(ours[both] * width + theirs[both], return_counts=True)
    order = np.argsort(-counts, kind="stable")  # Stable, so a tie goes to the lower label.
    cluster, first = np.unique(pairs[order] // width, return_index=True)
    partner, shared = np.zeros((2, clusters), np.int64)
    partner[cluster], shared[cluster] = pairs[order[first]] % width, counts[order[first]]
    return partner, shared


def _earlier_rows(before_ids: Any, after_ids: Any, n_before: int, n_after: int) -> Indices:
    """(n_after,) each point's row in `before`, or -1 for a new point."""
    if (before_ids is None) != (after_ids is None):
        raise InputError("give both before_ids and after_ids, or neither")
    if before_ids is None:
        if n_before != n_after:
            raise InputError(
                f"before has {n_before:,} labels and after has {n_after:,}; give before_ids and "
                "after_ids, such as each graph's .ids, to say which rows are the same point"
            )
        return np.arange(n_after, dtype=np.int32)
    old, new = _ids("before", before_ids, n_before), _ids("after", after_ids, n_after)
    if old.dtype != new.dtype:  # As in every question, 17 finds "17".
        old, new = (np.array(list(map(str, ids.tolist())), object) for ids in (old, new))
    return IdIndex(old).rows(new)


def _ids(side: str, given: Any, n: int) -> NDArray[Any]:
    try:
        ids = typed_ids(given)
    except InputError as error:
        raise InputError(f"{side}_ids: {error}") from None
    if ids.shape != (n,):
        raise InputError(
            f"{side}_ids has the shape {ids.shape}, but {side} has {n:,} labels; "
            "give one id for each label"
        )
    last = IdIndex(ids).rows(ids)
    if len(repeats := np.flatnonzero(last != np.arange(n))):
        row = repeats[0]
        raise InputError(
            f"{side}_ids has {ids.item(row)!r} at row positions {row} and {last[row]}; "
            "give each point its own id"
        )
    return ids
