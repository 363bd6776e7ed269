"""Packets that give up on the tree, and measure every location instead.

Where the data fills many dimensions, boxes rule out little, and a walk spends most of its time in
testing them and in fetching coordinates. A *scan* tests none. The packets of a *convoy* share one
origin, so each tile of coordinates is fetched and rounded once for all of them.
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Floats32, Indices
from rnggraph._runtime.jit import kernel, subroutine
from rnggraph._runtime.limits import convoy_size
from rnggraph._runtime.simd import WIDTH
from rnggraph.neighbors.blocks import (
    QueryBlock,
    list_range,
    measure_shifted,
    new_block,
    place,
    set_origin,
    shift,
    vector_table,
)
from rnggraph.neighbors.distances import Space
from rnggraph.neighbors.kdtree import LEAF_SIZE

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

    shared: QueryBlock
    members: Indices
    offsets: Floats32
    margins: Floats32
    measures: Floats32


def new_convoy(space: Space, threads: int) -> Convoy:
    """One thread's convoy. Pages that stay untouched cost nothing."""
    count, d = space.points.shape
    size = convoy_size(d, threads)
    offsets, margins, measures = (
        vector_table(size * rows).reshape(size, rows, WIDTH) for rows in (d, 2, count + LEAF_SIZE)
    )
    return Convoy(new_block(space), np.zeros((size, WIDTH), np.int32), offsets, margins, measures)


def patience(space: Space, dearer: float) -> int:
    """How many locations a walk measures in the time of a scan, if each is so many times dearer."""
    return max(int(len(space.points) / dearer), ALWAYS_WALKED)


@kernel
def block_at(convoy: Convoy, p: int) -> QueryBlock:
    """The packet at position p."""
    shared = convoy.shared
    return QueryBlock(
        convoy.members[p], convoy.offsets[p], convoy.margins[p], shared.origin, shared.shifted
    )


@kernel
def scan(space: Space, convoy: Convoy, ranges: Indices) -> None:
    """Make a packet of each of up to P ranges of locations, and fill in its measures."""
    set_origin(space, convoy.shared, ranges[len(ranges) // 2, 0])
    for p in range(len(ranges)):
        block = block_at(convoy, p)
        list_range(block, ranges[p, 0], ranges[p, 1])
        place(space, block)
    _measure_all(space, convoy, len(ranges))


@subroutine
def _measure_all(space: Space, convoy: Convoy, packets: int) -> None:
    (count, d), shifted = space.points.shape, convoy.shared.shifted
    tile = min(max(_TILE // d // 4 * 4, 4), LEAF_SIZE)
    for start in range(0, count, tile):
        stop = min(start + tile, count)
        shift(convoy.shared, space.points, start, stop)
        for p in range(packets):
            offsets, table = convoy.offsets[p], convoy.measures[p]
            measure_shifted(space.norm, offsets, shifted, stop - start, table, start + 1)
