"""Choosing mpts, `min_cluster_size` and the method of selection together."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.agreement import rand_matrix
from rnggraph.analysis.selections import condensed
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.outliers import membership_probabilities
from rnggraph.hierarchy.select import METHODS, SelectionRule, selected_clusters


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
    ends = np.cumsum(contents.locations.multiplicity)
    count = min(int(ends[-1]), 1000)
    sample = np.searchsorted(ends, (np.arange(count) + 0.5) * (ends[-1] / count))
    sizes = np.unique(
        np.geomspace(min(5, max(2, ends[-1] // 3)), max(2, ends[-1] / 2.5), 14).round()
    )
    every = sorted({min(mpts, len(contents.trees)) for mpts in (2, 3, 5, 8, 12, 16)})
    settings = [(m, SelectionRule(int(s), how)) for m in every for s in sizes for how in METHODS]
    labels = np.stack(list(workers.map("choosing", partial(_labels, contents, sample), settings)))
    counts = np.array([len(np.unique(row[row >= 0])) for row in labels])
    agreement = rand_matrix(labels, None, workers).clip(0) * np.outer(counts > 1, counts > 1)
    score = (agreement[:, ::2] ** 4).mean(axis=1) * (labels >= 0).mean(axis=1) ** 2
    off_target = np.abs(counts - n_clusters) if n_clusters else 0 * counts
    kept: list[int] = []
    for i in np.lexsort((-score, off_target)):
        if score[i] > 0.06 and len(kept) < 4 and (agreement[i, kept] < 0.7).all():
            kept.append(i)
    return [_chosen(contents, *settings[i], float(score[i])) for i in kept]


def _labels(contents: Contents, sample: Indices, setting: tuple[int, SelectionRule]) -> Indices:
    mpts, rule = setting
    return selected_clusters(condensed(contents, mpts, rule.min_cluster_size), rule)[sample]


def _chosen(contents: Contents, mpts: int, rule: SelectionRule, score: float) -> Chosen:
    clusters = condensed(contents, mpts, rule.min_cluster_size)
    selected = selected_clusters(clusters, rule)
    return Chosen(mpts, rule, score, selected, membership_probabilities(clusters, selected))
