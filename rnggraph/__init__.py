"""Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph.

>>> import rnggraph
>>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
>>> g.hierarchy(2).select(min_cluster_size=3).labels.tolist()
[0, 0, 0, 1, 1, 1]

The names in `__all__`, and `rnggraph.neo4j`, are the public interface. Each is imported on first
use, so that `import rnggraph` loads neither numba nor a back end.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rnggraph.errors import DataWarning, InputError, LimitError, RnggraphError

if TYPE_CHECKING:
    from rnggraph import neo4j as neo4j
    from rnggraph.backends.saved.errors import SavedGraphError
    from rnggraph.building import build
    from rnggraph.graph import Graph
    from rnggraph.hierarchy.condensed import CondensedTree
    from rnggraph.hierarchy.hierarchy import Hierarchy
    from rnggraph.hierarchy.selection import Selection
    from rnggraph.inputs.options import ReadOptions
    from rnggraph.loading import load
    from rnggraph.query.naming import UnknownIdError

__version__ = "0.1.0"

__all__ = [
    "CondensedTree",
    "DataWarning",
    "Graph",
    "Hierarchy",
    "InputError",
    "LimitError",
    "ReadOptions",
    "RnggraphError",
    "SavedGraphError",
    "Selection",
    "UnknownIdError",
    "build",
    "load",
]

_HOMES = {
    "CondensedTree": "hierarchy.condensed",
    "Graph": "graph",
    "Hierarchy": "hierarchy.hierarchy",
    "ReadOptions": "inputs.options",
    "SavedGraphError": "backends.saved.errors",
    "Selection": "hierarchy.selection",
    "UnknownIdError": "query.naming",
    "build": "building",
    "load": "loading",
}


def __getattr__(name: str) -> Any:
    if name == "neo4j":  # Not in __all__, where a star import would hide the driver with it.
        return importlib.import_module(f"{__name__}.neo4j")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "neo4j"])
