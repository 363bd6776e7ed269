"""Following clusters from one mpts to the next, so that each keeps its colour.

Two clusters are the same when each shares more points with the other than with any rival. Colours
are given out from kmax downwards, whichever mpts is asked for, so separate pictures agree.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.api.graph import Graph
from rnggraph.view.clustering import Clustering, clustered_cells, per_graph

# MERGED view.palette:
# The colours of clusters, for the plots and the explorer page alike.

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
"""The most distinct come first. None is near grey, so no cluster passes for noise."""

NOISE = "#c4c4c4"


_CHOSEN_WITH_CARE = 200


class Overlaps(NamedTuple):
    """How many points each pair of labels has in common, where it has any. Noise is -1."""

    here: Counts
    there: Counts
    points: Counts


class Stage(NamedTuple):
    """The K clusters of one mpts, by label.

    Attributes:
        size: (K,) their points.
        colour: (K,) their places in the palette.
        onward: Their overlaps with the labels of the next mpts; at kmax, all is noise there.
    """

    size: Counts
    colour: Counts
    onward: Overlaps


@per_graph
def lineage(graph: Graph, clustering: Clustering) -> list[Stage]:
    """A stage for each mpts from 1."""
    cells = clustered_cells(graph, clustering)
    painter = _Painter(cells.size)
    return [painter.paint(labels) for labels in cells.labels[::-1]][::-1]


def labels_and_colours(graph: Graph, clustering: Clustering, mpts: int) -> tuple[Indices, Counts]:
    """(L,) each location's label, and (K + 1,) each label's colour, with -1 for noise last."""
    cells, stage = clustered_cells(graph, clustering), lineage(graph, clustering)[mpts - 1]
    return cells.labels[mpts - 1].take(cells.of_location), np.append(stage.colour, -1)


def borrowed_colours(graph: Graph, clustering: Clustering, mpts: int, others: Indices) -> Counts:
    """(L,) for other labels, the colour of the same cluster in `clustering`; -1 if none is."""
    labels, colour = labels_and_colours(graph, clustering, mpts)
    here, there = _mutual_best(overlaps(others, labels, graph._contents.locations.multiplicity))
    borrowed = np.full(others.max() + 2, -1)
    borrowed[here] = colour[there]
    return borrowed.take(others)


def overlaps(here: Indices, there: Indices, weight: Counts) -> Overlaps:
    """Cross two labellings. Near locations are in a row, so runs are summed first."""
    width = int(there.max()) + 2
    pair = (here.astype(np.int64) + 1) * width + (there + 1)
    starts = np.flatnonzero(np.diff(pair, prepend=-1))
    pairs, which = np.unique(pair[starts], return_inverse=True)
    points = np.bincount(which, np.add.reduceat(weight, starts)).astype(np.int64)
    return Overlaps(pairs // width - 1, pairs % width - 1, points)


def _mutual_best(shared: Overlaps) -> tuple[Counts, Counts]:
    """The pairs of clusters that are each other's largest overlap; lower labels win a tie."""
    order = np.argsort(-shared.points, kind="stable")
    order = order[np.minimum(shared.here, shared.there)[order] >= 0]
    here, there = shared.here[order], shared.there[order]
    best_here, best_there = (np.unique(side, return_index=True)[1] for side in (here, there))
    best = np.intersect1d(best_here, best_there)
    return here[best], there[best]


class _Painter:
    """Colours one labelling after another.

    A cluster that ends is remembered at its points. Selection often merges two clusters for
    one mpts and parts them at the next, and the smaller then gets its colour back.
    """

    def __init__(self, weight: Counts) -> None:
        self._weight = weight
        self._labels = np.full(len(weight), -1, np.int32)
        self._colour: Counts = np.empty(0, np.int64)
        self._ended = np.full(len(weight), -1, np.int32)
        self._ended_colour: Counts = np.empty(0, np.int64)
        self._last_used = np.zeros(len(PALETTE), np.int64)

    def paint(self, labels: Indices) -> Stage:
        size = np.bincount(labels + 1, self._weight)[1:].astype(np.int64)
        colour = np.full(len(size), -1, np.int64)
        onward = overlaps(labels, self._labels, self._weight)
        heirs, continued = _mutual_best(onward)
        colour[heirs] = self._colour[continued]
        self._give_back(labels, colour)
        self._give_new(size, colour)
        self._remember_ended(continued)
        self._last_used[colour] = self._last_used.max() + 1
        self._labels, self._colour = labels, colour
        return Stage(size, colour, onward)

    def _give_back(self, labels: Indices, colour: Counts) -> None:
        """A colour that is taken by now is not shared while another is free."""
        unpainted = np.where(np.append(colour < 0, False)[labels], labels, -1)
        back, ended = _mutual_best(overlaps(unpainted, self._ended, self._weight))
        former = self._ended_colour[ended]
        if len(colour) > len(PALETTE):
            colour[back] = former
            return
        for label, wanted in zip(back, former, strict=True):
            if wanted not in colour:
                colour[label] = wanted

    def _give_new(self, size: Counts, colour: Counts) -> None:
        """Each takes the colour that the fewest larger clusters have.

        Among equals that is the one with the fewest points, and then the one longest out of use.
        """
        larger = np.zeros(len(PALETTE), np.int64)
        points = np.bincount(colour + 1, size, len(PALETTE) + 1)[1:]
        for label in range(min(len(size), _CHOSEN_WITH_CARE)):  # Labels run by falling size.
            if colour[label] < 0:
                colour[label] = np.lexsort((self._last_used, points, larger))[0]
                points[colour[label]] += size[label]
            larger[colour[label]] += 1
        rest = np.flatnonzero(colour < 0)
        colour[rest] = rest % len(PALETTE)

    def _remember_ended(self, continued: Counts) -> None:
        ends = np.append(np.ones(len(self._colour), bool), False)
        ends[continued] = False
        where = ends[self._labels]
        self._ended[where] = self._labels[where] + len(self._ended_colour)
        self._ended_colour = np.append(self._ended_colour, self._colour)
