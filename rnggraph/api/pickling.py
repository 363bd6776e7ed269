"""A graph's `Contents` as dicts, tuples and arrays, so that its pickle names no internal class.

The keys and the order of each tuple are a stored format: later versions must go on reading them.
"""

from typing import Any

from rnggraph._runtime.arrays import Edges
from rnggraph._runtime.sparse import SparseRows
from rnggraph.graphs.edges import EdgeList, ListedEdges
from rnggraph.graphs.forest import SpanningTree
from rnggraph.hierarchy.contents import Contents, EdgeSource
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.locations import Locations


def to_plain(contents: Contents) -> dict[str, Any]:
    """The fields of `contents`. A loaded graph is read in full, so its folder is not needed later.

    "edge_list" is (ends, distances). If a built graph has not made that list yet, it is the three
    parts that the list is made from, which are smaller: (neighbours, core distances, long edges).
    """
    source = contents.edge_list
    parts = source.parts() if isinstance(source, ListedEdges) else None
    return vars(contents) | {
        "locations": tuple(contents.locations),
        "sparse": contents.sparse and tuple(contents.sparse),
        "core": list(contents.core),
        "trees": [tuple(tree) for tree in contents.trees],
        "edge_list": (tuple(parts[0]), parts[1], tuple(parts[2])) if parts else tuple(source()),
    }


def from_plain(plain: dict[str, Any]) -> Contents:
    """The inverse of `to_plain`."""
    locations = Locations(*plain["locations"])
    source: EdgeSource
    if len(plain["edge_list"]) == 2:
        source = _KnownEdges(EdgeList(*plain["edge_list"]))
    else:
        neighbours, core, long_edges = plain["edge_list"]
        source = ListedEdges(Neighbours(*neighbours), core, Edges(*long_edges), locations)
    trees = [SpanningTree(*tree) for tree in plain["trees"]]
    restored: dict[str, Any] = {"locations": locations, "trees": trees, "edge_list": source}
    if plain.get("sparse"):
        restored["sparse"] = SparseRows(*plain["sparse"])
    return Contents(**plain | restored)


class _KnownEdges:
    """An `EdgeSource` whose list has already been made."""

    def __init__(self, edges: EdgeList) -> None:
        self._edges = edges

    def __call__(self) -> EdgeList:
        return self._edges

    def __len__(self) -> int:
        return len(self._edges.distance)
