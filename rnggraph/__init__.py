"""Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph.

>>> import rnggraph
>>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
>>> g.hierarchy(2).select(min_cluster_size=3).labels.tolist()
[0, 0, 0, 1, 1, 1]

The public interface is the names in `__all__`, `MultiHDBSCAN`, `neo4j` and `plot`. Each is imported
on first use, so that `import rnggraph` loads neither numba nor a back end.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from rnggraph.errors import DataWarning, InputError, LimitError, RnggraphError
from rnggraph.version import __version__ as __version__

if TYPE_CHECKING:
    from rnggraph import neo4j as neo4j
    from rnggraph import plot as plot
    from rnggraph.analysis.consensus import Consensus
    from rnggraph.analysis.validity import dbcv
    from rnggraph.backends.saved.errors import SavedGraphError
    from rnggraph.building import build
    from rnggraph.estimator import MultiHDBSCAN as MultiHDBSCAN
    from rnggraph.explorer.page_view import explore
    from rnggraph.graph import Graph
    from rnggraph.hierarchy.condensed import CondensedTree
    from rnggraph.hierarchy.hierarchy import Hierarchy
    from rnggraph.hierarchy.selection import Selection
    from rnggraph.inputs.options import ReadOptions
    from rnggraph.loading import load
    from rnggraph.query.naming import UnknownIdError
    from rnggraph.space.scaling import Scaling

__all__ = [
    "CondensedTree",
    "Consensus",
    "DataWarning",
    "Graph",
    "Hierarchy",
    "InputError",
    "LimitError",
    "ReadOptions",
    "RnggraphError",
    "SavedGraphError",
    "Scaling",
    "Selection",
    "UnknownIdError",
    "build",
    "dbcv",
    "explore",
    "load",
]

_HOMES = {
    "CondensedTree": "hierarchy.condensed",
    "Consensus": "analysis.consensus",
    "Graph": "graph",
    "Hierarchy": "hierarchy.hierarchy",
    "MultiHDBSCAN": "estimator",
    "ReadOptions": "inputs.options",
    "SavedGraphError": "backends.saved.errors",
    "Scaling": "space.scaling",
    "Selection": "hierarchy.selection",
    "UnknownIdError": "query.naming",
    "build": "building",
    "dbcv": "analysis.validity",
    "explore": "explorer.page_view",
    "load": "loading",
}

# Each needs the package beside it, so a star import leaves them out.
_OPTIONAL = {"MultiHDBSCAN": "sklearn", "neo4j": "neo4j", "plot": "matplotlib"}


def __getattr__(name: str) -> Any:
    if name in ("neo4j", "plot"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    # `help` fetches every name that is listed, so list only those that can be imported.
    usable = [name for name, package in _OPTIONAL.items() if importlib.util.find_spec(package)]
    return sorted([*__all__, *usable])
