"""What a search for candidates reads, and the tests that its walks and scans share."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats
from rnggraph.builders.ceilings import Ceilings, no_ceilings, node_ceiling, pair_ceiling
from rnggraph.builders.reach_table import Spans, Table, find_spans
from rnggraph.jit import inline, step
from rnggraph.space.lanes import Lanes, spread
from rnggraph.space.lunes import Cores, index_cores, list_reaches_lune, neighbour_in_lune
from rnggraph.space.metrics import Space, distance, distance_at_least, measure_of
from rnggraph.space.neighbours import Neighbours, in_list
from rnggraph.space.packets import FAR, Packet, surely_above
from rnggraph.space.tree import Tree


class Scene(NamedTuple):
    """The locations, and all that is known of them once their neighbours are."""

    space: Space
    tree: Tree
    neighbours: Neighbours
    cores: Cores
    spans: Spans
    ceilings: Ceilings


def set_scene(space: Space, tree: Tree, neighbours: Neighbours, core: Floats) -> Scene:
    """A scene with no ceilings. `core` is the (L,) core distances for kmax."""
    cores = index_cores(space, tree, core)
    spans = find_spans(space, tree, neighbours, cores.measure)
    return Scene(space, tree, neighbours, cores, spans, no_ceilings())


@inline
def least_core(scene: Scene, packet: Packet) -> float:
    """The least core distance in a packet. None of its edges is lighter."""
    least = np.inf
    for b in packet.members:
        least = min(least, scene.cores.distance[b])
    return least


@inline
def ceiling_bound(scene: Scene, packet: Packet, least: float, home: int, node: int) -> Lanes:
    """The measure above which a packet from the leaf `home` needs no edge to a node."""
    ceiling = node_ceiling(scene.ceilings, home, node) if len(scene.ceilings.place) else np.inf
    if ceiling <= least:
        return spread(-1)
    if ceiling < np.inf:
        return surely_above(packet, spread(measure_of(scene.space, ceiling)))
    return spread(FAR)


@step
def collect(
    scene: Scene,
    table: Table,
    n_open: int,
    members: tuple[int, int],
    found: Floats,
    count: int,
    try_both_lists: bool,
) -> int:
    """Try the open pairs of a range of locations in float64; add those left to `count` finds."""
    space, neighbours, core = scene.space, scene.neighbours, scene.cores.distance
    k = neighbours.location.shape[1]
    for lane, b in enumerate(range(members[0], members[1])):
        latest = -1
        for i in range(n_open):
            a = table.open[i]
            if not table.lanes[i] >> lane & 1 or (core[a], a) >= (core[b], b):
                continue
            rough = distance_at_least(space, a, b)  # Most pairs never need the exact one.
            if rough > core[b] and list_reaches_lune(space, neighbours, core, k, b, a, rough):
                continue
            length = distance(space, a, b)
            if _needless(scene, a, b, length, found, latest):
                continue
            tried = try_both_lists and length > core[b]
            if not (tried and neighbour_in_lune(space, neighbours, core, k, b, a, length)):
                found[count, 0], found[count, 1], found[count, 2] = a, b, length
                latest, count = count, count + 1
    return count


@inline
def _needless(scene: Scene, a: int, b: int, length: float, found: Floats, latest: int) -> bool:
    """Whether the lists, or b's latest find, already do for this edge."""
    neighbours, core, ceilings = scene.neighbours, scene.cores.distance, scene.ceilings
    if not len(ceilings.place):
        return in_list(neighbours, core, b, a, length) or in_list(neighbours, core, a, b, length)
    if max(length, core[b]) >= pair_ceiling(ceilings, a, b):
        return True
    if latest < 0:
        return False
    other, other_length = int(found[latest, 0]), found[latest, 2]
    comes_first = other_length < length or (other_length == length and other < a)
    return bool(comes_first and pair_ceiling(ceilings, a, other) <= length)
