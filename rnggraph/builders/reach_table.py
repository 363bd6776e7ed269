"""`mrd(b, x)` for each location b of a packet and each x that it has met, and what that rules out.

If a location near x has a lower value than x, it lies in the lune of (b, x). So only local minima
of the table can be edges, and testing for one takes a few look-ups and no distance.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Indices, Singles
from rnggraph.jit import inline, step
from rnggraph.space.lanes import Lanes, count_lanes, load, maximum, minimum, spread, store
from rnggraph.space.metrics import Space, measures_of
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.packets import FAR, Packet, leaf_spans, surely_above
from rnggraph.space.tree import Tree

_GROUP = 8  # Neighbours looked up in one pass over the open locations.


class Table(NamedTuple):
    """A row for each location that a packet has met. Row 0 is infinite, and stands for the rest.

    Attributes:
        location: (rows,) whose row it is.
        reach: (rows, WIDTH) the measure of `mrd` from each lane.
        row_of: (L,) each location's row.
        open: A list of the locations that the packet may yet have an edge with.
        lanes: For each of those, a bit for each lane that may.
    """

    location: Indices
    reach: Singles
    row_of: Indices
    open: Indices
    lanes: Indices


class Spans(NamedTuple):
    """(L,) measures from each location.

    Attributes:
        core: To its core distance.
        listed: To its last neighbour.
        leaf: At least to the farthest in its leaf.
    """

    core: Singles
    listed: Singles
    leaf: Singles


def new_table(reach: Singles) -> Table:
    """An empty table in this memory."""
    location, open_locations, lanes = np.empty((3, len(reach)), np.int32)
    reach[0] = np.inf
    return Table(location, reach, np.zeros(len(reach), np.int32), open_locations, lanes)


def find_spans(space: Space, tree: Tree, neighbours: Neighbours, core: Singles) -> Spans:
    """`core` is the core distances as measures."""
    listed = measures_of(space, neighbours.distance[:, -1].copy())
    return Spans(core, listed, leaf_spans(space, tree))


@inline
def add_leaf(
    spans: Spans,
    packet: Packet,
    table: Table,
    leaf: tuple[int, int],
    sizes: tuple[int, int],
    own: Lanes,
    bound: Lanes,
) -> tuple[int, Lanes]:
    """Take in a leaf's range of locations, whose measures follow the table's last row.

    `sizes` counts the table's rows and open locations, and `own` is the lanes' core measures. No
    lane has an edge above its `bound`. Return the new count of open locations, and the leaf's
    lowest values. Seen from afar, the lowest location is in the lune of all the others.
    """
    start, stop, core = np.uint64(leaf[0]), np.uint64(leaf[1]), spans.core
    first, first_open = np.uint64(sizes[0]), np.uint64(sizes[1])
    lowest = spread(FAR)
    for i in range(stop - start):
        x, row = start + i, first + i
        measure = load(table.reach, row)
        unlisted = own <= surely_above(packet, measure)
        reach = maximum(maximum(measure, spread(core[x])), own)
        lowest = minimum(lowest, reach)
        store(table.reach, row, reach)
        table.location[row], table.row_of[x] = x, row
        table.lanes[first_open + i] = unlisted & (spread(core[x]) <= own)
    count = sizes[1]
    for i in range(stop - start):
        blocker = surely_above(packet, maximum(lowest, spread(spans.leaf[start + i])))
        lanes = load(table.reach, first + i) <= minimum(bound, blocker)
        lanes &= table.lanes[first_open + i]
        table.open[np.uint64(count)], table.lanes[np.uint64(count)] = start + i, lanes
        count += lanes != 0
    return count, lowest


@step
def keep_local_minima(
    spans: Spans, lists: Indices, packet: Packet, table: Table, count: int
) -> tuple[int, int]:
    """Close the lanes in which a neighbour is surely lower; count the locations and pairs left.

    No branch waits for a look-up, so that many can be on their way from memory at once.
    """
    for position in range(lists.shape[1] - _GROUP, -1, -_GROUP):
        for i in range(count):
            x, lowest = np.uint32(table.open[i]), spread(FAR)
            for j in range(_GROUP):
                neighbour = np.uint32(lists[x, np.uint64(position + j)])
                lowest = minimum(lowest, load(table.reach, table.row_of[neighbour]))
            blocker = surely_above(packet, maximum(lowest, spread(spans.listed[x])))
            table.lanes[i] &= load(table.reach, table.row_of[x]) <= blocker
        kept = 0
        for i in range(count):
            lanes = table.lanes[i]
            table.open[np.uint64(kept)], table.lanes[np.uint64(kept)] = table.open[i], lanes
            kept += lanes != 0
        count = kept
    pairs = 0
    for i in range(count):
        pairs += count_lanes(table.lanes[i])
    return count, pairs


@inline
def forget_rows(table: Table, rows: int) -> None:
    """Leave every location without a row."""
    for row in range(1, rows):
        table.row_of[np.uint32(table.location[row])] = 0
