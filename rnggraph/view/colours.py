"""A colour for each cluster, which it keeps from one mpts to the next.

Two clusters of different labellings *match* when each shares more points with the other than with
any other cluster. A cluster takes the colour of its match at the next larger mpts. Colours are
always assigned from kmax down to 1, whichever mpts is drawn, so that separate pictures agree.

In this module a colour is an index into `PALETTE`, and -1 stands for noise.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.api.graph import Graph
from rnggraph.view.clustering import Clustering, cache_per_graph, label_groups

PALETTE = (
    "#1f6fd0",  # Blue.
    "#f28c13",  # Orange.
    "#149e5a",  # Green.
    "#d92b3a",  # Red.
    "#8e4fd1",  # Violet.
    "#12b5cb",  # Cyan.
    "#ee6fb8",  # Pink.
    "#9a5718",  # Brown.
    "#9bc41c",  # Lime.
    "#23308f",  # Navy.
    "#e3c000",  # Yellow.
    "#a3135f",  # Wine.
    "#006b63",  # Teal.
    "#7fa8ff",  # Sky.
    "#ff8266",  # Coral.
    "#55700a",  # Olive.
    "#d12fd6",  # Magenta.
    "#45d6a0",  # Mint.
)
"""The most distinct colours come first. None is near grey, so no cluster looks like noise."""

NOISE = "#c4c4c4"

# A colour is chosen for this many of the largest clusters. The others cycle through the palette.
_MOST_CHOSEN = 200


class Overlaps(NamedTuple):
    """The non-zero entries of the contingency table of two labellings, with noise as label -1.

    Attributes:
        first: (entries,) a label of the first labelling.
        second: (entries,) a label of the second.
        points: (entries,) how many points have both labels.
    """

    first: Counts
    second: Counts
    points: Counts


class ColouredClusters(NamedTuple):
    """The K clusters of one mpts, in the order of their labels.

    Attributes:
        size: (K,) the number of points in each.
        colour: (K,) the colour of each.
        with_next: Their overlaps with the clusters of mpts + 1. Beyond kmax, all is noise.
    """

    size: Counts
    colour: Counts
    with_next: Overlaps


@cache_per_graph
def coloured_clusters(graph: Graph, clustering: Clustering) -> list[ColouredClusters]:
    """The clusters of every mpts with their colours. Entry m - 1 is for mpts m."""
    groups = label_groups(graph, clustering)
    tracker = _ColourTracker(groups.size)
    return [tracker.assign(labels) for labels in groups.labels[::-1]][::-1]


def labels_and_colours(graph: Graph, clustering: Clustering, mpts: int) -> tuple[Indices, Counts]:
    """The (L,) label of each location, and the (K + 1,) colour of each label, with noise last."""
    groups = label_groups(graph, clustering)
    colour = coloured_clusters(graph, clustering)[mpts - 1].colour
    return groups.labels[mpts - 1].take(groups.of_location), np.append(colour, -1)


def matched_colours(labels: Indices, reference: Indices, colour: Counts, weight: Counts) -> Counts:
    """(L,) for each location, the colour of its cluster's match in `reference`; -1 without one.

    Args:
        labels: (L,) the labelling to colour.
        reference: (L,) a labelling that already has colours.
        colour: The colour of each label of `reference`.
        weight: (L,) the number of points at each location.
    """
    label, match = _matches(overlaps(labels, reference, weight))
    of_label = np.full(labels.max() + 2, -1)
    of_label[label] = colour[match]
    return of_label.take(labels)


def overlaps(first: Indices, second: Indices, weight: Counts) -> Overlaps:
    """The contingency table of two labellings, in which item i counts as `weight[i]` points."""
    width = int(second.max()) + 2
    pair = (first.astype(np.int64) + 1) * width + (second + 1)
    # Consecutive items often have the same labels. Summing each run first leaves less to sort.
    starts = np.flatnonzero(np.diff(pair, prepend=-1))
    pairs, which = np.unique(pair[starts], return_inverse=True)
    points = np.bincount(which, np.add.reduceat(weight, starts)).astype(np.int64)
    return Overlaps(pairs // width - 1, pairs % width - 1, points)


def _matches(table: Overlaps) -> tuple[Counts, Counts]:
    """The pairs of clusters that are each other's largest overlap. The lower label wins a tie."""
    order = np.argsort(-table.points, kind="stable")
    order = order[np.minimum(table.first, table.second)[order] >= 0]
    first, second = table.first[order], table.second[order]
    best_of_first, best_of_second = (np.unique(s, return_index=True)[1] for s in (first, second))
    best = np.intersect1d(best_of_first, best_of_second)
    return first[best], second[best]


class _ColourTracker:
    """Colours a sequence of labellings of the same items, each to agree with those before it.

    A cluster *ends* when it has no match in the next labelling. Its items remember it, because
    selection often merges two clusters at one mpts and separates them again at the next. The
    smaller of the two then gets its colour back.
    """

    def __init__(self, weight: Counts) -> None:
        self._weight = weight
        # The previous labelling, and the colour of each of its labels.
        self._labels = np.full(len(weight), -1, np.int32)
        self._colour: Counts = np.empty(0, np.int64)
        # For each item, the last cluster that ended with it inside, as an index into the colours.
        self._ended = np.full(len(weight), -1, np.int32)
        self._ended_colour: Counts = np.empty(0, np.int64)
        self._last_used = np.zeros(len(PALETTE), np.int64)

    def assign(self, labels: Indices) -> ColouredClusters:
        """Colour the next labelling of the sequence."""
        size = np.bincount(labels + 1, self._weight)[1:].astype(np.int64)
        colour = np.full(len(size), -1, np.int64)
        table = overlaps(labels, self._labels, self._weight)
        matched, previous = _matches(table)
        colour[matched] = self._colour[previous]
        self._restore_colours(labels, colour)
        self._choose_new_colours(size, colour)
        self._remember_ended(previous)
        self._last_used[colour] = self._last_used.max() + 1
        self._labels, self._colour = labels, colour
        return ColouredClusters(size, colour, table)

    def _restore_colours(self, labels: Indices, colour: Counts) -> None:
        """Give each uncoloured cluster the colour of the ended cluster that it matches.

        A colour that is already in use is restored only if there are more clusters than colours.
        """
        uncoloured = np.where(np.append(colour < 0, False)[labels], labels, -1)
        returning, ended = _matches(overlaps(uncoloured, self._ended, self._weight))
        former = self._ended_colour[ended]
        if len(colour) > len(PALETTE):
            colour[returning] = former
            return
        for label, wanted in zip(returning, former, strict=True):
            if wanted not in colour:
                colour[label] = wanted

    def _choose_new_colours(self, size: Counts, colour: Counts) -> None:
        """Give each uncoloured cluster the colour that the fewest larger clusters have.

        A tie goes to the colour with the fewest points, and then to the least recently used.
        """
        larger = np.zeros(len(PALETTE), np.int64)
        points = np.bincount(colour + 1, size, len(PALETTE) + 1)[1:]
        for label in range(min(len(size), _MOST_CHOSEN)):  # Labels run by falling size.
            if colour[label] < 0:
                colour[label] = np.lexsort((self._last_used, points, larger))[0]
                points[colour[label]] += size[label]
            larger[colour[label]] += 1
        rest = np.flatnonzero(colour < 0)
        colour[rest] = rest % len(PALETTE)

    def _remember_ended(self, matched: Counts) -> None:
        """Record the clusters of the previous labelling that are not among the `matched`."""
        ends = np.append(np.ones(len(self._colour), bool), False)
        ends[matched] = False
        where = ends[self._labels]
        self._ended[where] = self._labels[where] + len(self._ended_colour)
        self._ended_colour = np.append(self._ended_colour, self._colour)
