"""Choosing mpts, `min_cluster_size` and the method of selection together.

The choice is the candidate that the others agree with most, favouring those whose clusters are
persistent, hold most of the points, and are not dominated by one. docs/choosing-mpts.md gives the
rule in full, and says how well it does. The candidates come from candidates.py.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.candidates import Candidate, list_candidates
from rnggraph.analysis.collapse import has_many_dimensions
from rnggraph.analysis.selections import condensed
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.outliers import membership_probabilities
from rnggraph.hierarchy.select import SelectionRule, selected_clusters

# Evidence is a cluster's significance times the fourth root of its candidate's score. An
# alternative needs more, as its true clusters raise the score even if the rest are due to chance.
_MIN_EVIDENCE, _MIN_ALTERNATIVE_EVIDENCE = 3.8, 6.0
# Few points give few chance clusters, so the most significant of them is less extreme.
_FEW_POINTS, _MIN_EVIDENCE_IF_FEW = 500, 3.3
_MAX_ALTERNATIVES = 3
_MAX_AGREEMENT = 0.8  # Of an alternative with each clustering that is listed before it.


class Chosen(NamedTuple):
    """A setting, its score, and the (L,) cluster and confidence that it gives each location."""

    mpts: int
    rule: SelectionRule
    score: float
    cluster: Indices
    confidence: Floats


def stable_clusterings(
    contents: Contents, n_clusters: int | None, workers: Workers
) -> list[Chosen]:
    """The best clustering and then its alternatives, or none if nothing is stable."""
    candidates, weight = list_candidates(contents, workers)
    if not candidates:
        return []
    agreement = _agreement(np.stack([c.labels for c in candidates]), weight, workers)
    score = _scores(candidates, agreement)
    # One significant cluster proves nothing, as the peak of a single Gaussian is one.
    second = [np.sort(c.significance)[-2] for c in candidates]
    needed = _MIN_EVIDENCE_IF_FEW if weight.sum() <= _FEW_POINTS else _MIN_EVIDENCE
    if (second * score**0.25).max() < needed:
        return []
    if has_many_dimensions(contents):  # Excess of mass then merges clusters: see collapse.py.
        leaf = [i for i, c in enumerate(candidates) if c.rule.method == "leaf"]
        candidates, agreement = [candidates[i] for i in leaf], agreement[np.ix_(leaf, leaf)]
        score = _scores(candidates, agreement)

    counts = np.array([len(c.share) for c in candidates])
    for best in np.lexsort((-score, np.abs(counts - (n_clusters or counts)))):
        found = [_on_all_points(contents, candidates[best], score[best])]
        # All the points may give another number of clusters than the sample did.
        if counts[best] != n_clusters or _count(found[0]) == n_clusters:
            break
    listed = [best]
    median = [np.quantile(c.significance, 0.5, method="lower") for c in candidates]
    is_stable = median * score**0.25 >= _MIN_ALTERNATIVE_EVIDENCE
    for other in np.argsort(-score, kind="stable"):
        differs = (agreement[other, listed] < _MAX_AGREEMENT) & (counts[listed] != counts[other])
        if is_stable[other] and differs.all() and len(listed) <= _MAX_ALTERNATIVES:
            listed.append(other)
            found.append(_on_all_points(contents, candidates[other], score[other]))
    return [chosen for chosen in found if chosen.cluster.max() != NOISE]


def _scores(candidates: list[Candidate], agreement: Floats) -> Floats:
    """(C,) from 0 to 1."""
    persistence = np.array([np.minimum(c.persistence / 2, 1).mean() for c in candidates])
    clustered = np.array([c.share.sum() for c in candidates])
    # Twice the chance that two clustered points are in different clusters: 1 for two equal ones.
    balance = 2 - 2 * np.array([np.square(c.share).sum() for c in candidates]) / clustered**2
    # The fourth power leaves little credit for a clustering that is only somewhat alike.
    support = (agreement**4 * persistence).sum(axis=1) / (persistence.sum() or 1)
    score: Floats = support * clustered**2 * balance.clip(0, 1) * np.sqrt(persistence)
    return score.round(10)  # So that equal scores tie, whatever the order of the sums.


def _on_all_points(contents: Contents, candidate: Candidate, score: float) -> Chosen:
    clusters = condensed(contents, candidate.mpts, candidate.rule.min_cluster_size)
    selected = selected_clusters(clusters, candidate.rule)
    confidence = membership_probabilities(clusters, selected)
    return Chosen(candidate.mpts, candidate.rule, float(score), selected, confidence)


def _count(chosen: Chosen) -> int:
    return int(np.count_nonzero(np.bincount(chosen.cluster + 1)[1:]))


def _agreement(labels: Indices, weight: Counts, workers: Workers) -> Floats:
    """(C, C) the adjusted Rand index of every two rows of labels, or 0 if it is negative.

    Each index is over the points that both cluster. Otherwise two would agree by sharing noise.
    """
    compare = partial(_compare_with_earlier, labels, weight)
    lower = np.stack(list(workers.map(None, compare, range(len(labels)))))
    agreement: Floats = np.maximum(lower, lower.T)
    return agreement


def _compare_with_earlier(labels: Indices, weight: Counts, row: int) -> Floats:
    order = np.argsort(labels[row])[np.count_nonzero(labels[row] == NOISE) :]
    indices = np.zeros(len(labels))
    counts = np.empty((3, labels.max() + 1), np.int64)
    _rand_indices(labels[: row + 1], weight, order, counts, indices)
    return indices.clip(0)


@kernel
def _rand_indices(
    labels: Indices, weight: Counts, order: Counts, counts: Counts, indices: Floats
) -> None:
    """Compare each row of labels with the last. `order` sorts that one's clustered points by label.

    The contingency table is then filled one row at a time. For each of its columns, `counts` holds
    the column's sum, its entry in the latest row that had one, and which row that was.
    """
    own = labels[len(labels) - 1]
    for other in range(len(labels)):
        for column in range(counts.shape[1]):
            counts[0, column], counts[2, column] = 0, NOISE
        points = in_row = same_row = same_column = same_both = 0
        current = NOISE
        for point in order:
            row, column, w = int(own[point]), labels[other, point], weight[point]
            if column == NOISE:
                continue
            if row != current:
                current, in_row = row, 0
            in_cell = counts[1, column] if counts[2, column] == row else 0
            # These count ordered pairs of points.
            same_row += w * (2 * in_row + w - 1)
            same_column += w * (2 * counts[0, column] + w - 1)
            same_both += w * (2 * in_cell + w - 1)
            points, in_row = points + w, in_row + w
            counts[0, column] += w
            counts[1, column], counts[2, column] = in_cell + w, row
        expected = same_row * same_column / max(1, points * (points - 1))
        most = (same_row + same_column) / 2
        if most > expected:
            indices[other] = (same_both - expected) / (most - expected)
