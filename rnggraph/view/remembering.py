"""Keeping what takes a pass over every mpts, so that only a graph's first picture waits for it."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from rnggraph.api.graph import Graph

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_KEPT = 4


def per_graph(compute: Callable[[Graph, Key], Result]) -> Callable[[Graph, Key], Result]:
    """Keep the latest few results for as long as their graph lives."""
    results: WeakKeyDictionary[Graph, dict[Key, Result]] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(graph: Graph, key: Key) -> Result:
        known = results.get(graph, {})
        if key not in known:  # A new dict, as another thread may be reading the old one.
            known = results[graph] = dict([*known.items(), (key, compute(graph, key))][-_KEPT:])
        return known[key]

    return remembered
