"""The pairs outside the neighbour lists that may be edges of the RNG.

Each pair is looked for from its end with the larger core distance. A batch of packets walks the
tree for as long as that is quicker than a scan, and the rest of the batch scans. The choice is made
by counting rows, so it is the same on every run.
"""

from collections.abc import Callable
from typing import NamedTuple

from rnggraph.arrays import Edges, Indices
from rnggraph.builders.finds import as_edges
from rnggraph.builders.reach_table import new_table
from rnggraph.builders.scanning import find_by_scanning
from rnggraph.builders.scene import Scene
from rnggraph.builders.walking import Walker, find_by_walking, new_walker
from rnggraph.space.convoy import Convoy, new_convoy, patience
from rnggraph.space.tree import leaves_in_order
from rnggraph.threads import per_thread

_WALK_COST = 1.5  # Of a row tabulated on a walk, to one in a scan.


class Candidates(NamedTuple):
    """What a batch finds.

    Attributes:
        walked: Pairs with no neighbour of either end in their lunes.
        scanned: Pairs with nothing at all in their lunes.
    """

    walked: Edges
    scanned: Edges


def candidate_search(scene: Scene, threads: int) -> Callable[[Indices], Candidates]:
    """A function from a batch of packets to their candidates, for any thread to call."""
    leaves, allowed = leaves_in_order(scene.tree), patience(scene.space, _WALK_COST)

    @per_thread
    def memory() -> tuple[Walker, Convoy]:
        convoy = new_convoy(scene.space, threads)
        return new_walker(scene, new_table(convoy.measures[0])), convoy

    def search(ranges: Indices) -> Candidates:
        walker, convoy = memory()
        walked, done = find_by_walking(scene, walker, ranges, allowed)
        scanned = walked[:0]
        if done < len(ranges):
            scanned = find_by_scanning(scene, convoy, walker.table, ranges[done:], leaves)
        return Candidates(as_edges(walked), as_edges(scanned))

    return search
