"""Packets that give up on the tree, and measure every location instead.

Where the data fills many dimensions, boxes rule out little, and a walk spends most of its time in
testing them and in fetching coordinates. A *scan* tests none. The packets of a *convoy* share one
origin, so each tile of coordinates is fetched and rounded once for all of them.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Indices, Singles
from rnggraph.jit import kernel, step
from rnggraph.limits import convoy_size
from rnggraph.space.lanes import WIDTH
from rnggraph.space.metrics import Space
from rnggraph.space.packets import (
    Packet,
    lane_table,
    list_range,
    measure_shifted,
    new_packet,
    place,
    set_origin,
    shift,
)
from rnggraph.space.tree import LEAF_SIZE

ALWAYS_WALKED = 2048
"""No packet gives up before it has measured this many locations."""

_TILE = 2048  # Coordinates; they stay in the first-level cache.


class Convoy(NamedTuple):
    """Room for P packets.

    Attributes:
        shared: A packet whose origin and shifted coordinates serve them all.
        members: (P, WIDTH) as in a packet.
        offsets: (P, d, WIDTH) as in a packet.
        margins: (P, 2, WIDTH) as in a packet.
        measures: (P, rows, WIDTH) after a scan, row x + 1 is the measure to location x.
    """

    shared: Packet
    members: Indices
    offsets: Singles
    margins: Singles
    measures: Singles


def new_convoy(space: Space, threads: int) -> Convoy:
    """One thread's convoy. Pages that stay untouched cost nothing."""
    count, d = space.points.shape
    size = convoy_size(d, threads)
    offsets, margins, measures = (
        lane_table(size * rows).reshape(size, rows, WIDTH) for rows in (d, 2, count + LEAF_SIZE)
    )
    return Convoy(new_packet(space), np.zeros((size, WIDTH), np.int32), offsets, margins, measures)


def patience(space: Space, dearer: float) -> int:
    """How many locations a walk measures in the time of a scan, if each is so many times dearer."""
    return max(int(len(space.points) / dearer), ALWAYS_WALKED)


@kernel
def packet_in(convoy: Convoy, p: int) -> Packet:
    """The packet at position p."""
    shared = convoy.shared
    return Packet(
        convoy.members[p], convoy.offsets[p], convoy.margins[p], shared.origin, shared.shifted
    )


@kernel
def scan(space: Space, convoy: Convoy, ranges: Indices) -> None:
    """Make a packet of each of up to P ranges of locations, and fill in its measures."""
    set_origin(space, convoy.shared, ranges[len(ranges) // 2, 0])
    for p in range(len(ranges)):
        packet = packet_in(convoy, p)
        list_range(packet, ranges[p, 0], ranges[p, 1])
        place(space, packet)
    _measure_all(space, convoy, len(ranges))


@step
def _measure_all(space: Space, convoy: Convoy, packets: int) -> None:
    (count, d), shifted = space.points.shape, convoy.shared.shifted
    tile = min(max(_TILE // d // 4 * 4, 4), LEAF_SIZE)
    for start in range(0, count, tile):
        stop = min(start + tile, count)
        shift(convoy.shared, space.points, start, stop)
        for p in range(packets):
            offsets, table = convoy.offsets[p], convoy.measures[p]
            measure_shifted(space.metric, offsets, shifted, stop - start, table, start + 1)
