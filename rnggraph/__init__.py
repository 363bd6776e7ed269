"""Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph.

>>> import rnggraph
>>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
>>> g.hierarchy(2).select(min_cluster_size=3).labels.tolist()
[0, 0, 0, 1, 1, 1]

The public interface is the names in `__all__`, the estimators `MultiHDBSCAN` and `HDBSCAN`, and the
packages `hdbscan`, `neo4j` and `plot`. Each is imported when it is first used, so `import rnggraph`
is quick. Every other module is internal, and may change. To read the source, start with
api/build.py.
"""

import importlib.util
from typing import TYPE_CHECKING

from rnggraph import _old_pickles, errors
from rnggraph._runtime.imports import lazy_attributes
from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import DataWarning, InputError, LimitError, RnggraphError, SavedGraphError
from rnggraph.version import __version__ as __version__

if TYPE_CHECKING:
    from rnggraph import hdbscan as hdbscan
    from rnggraph import neo4j as neo4j
    from rnggraph import plot as plot
    from rnggraph.analysis.consensus import Consensus
    from rnggraph.analysis.tracking import Tracking, track
    from rnggraph.analysis.validity import dbcv
    from rnggraph.api.build import build, cluster, load
    from rnggraph.api.choice import Choice
    from rnggraph.api.estimator import HDBSCAN as HDBSCAN
    from rnggraph.api.estimator import MultiHDBSCAN as MultiHDBSCAN
    from rnggraph.api.graph import Graph
    from rnggraph.cypher.connection import CypherConnection
    from rnggraph.hierarchy.condense import CondensedTree
    from rnggraph.hierarchy.hierarchy import Hierarchy
    from rnggraph.hierarchy.select import Selection
    from rnggraph.io.read.options import ReadOptions
    from rnggraph.neighbors.scaling import Scaling
    from rnggraph.query.ids import UnknownIdError
    from rnggraph.view.explorer.page_view import explore

__all__ = [
    "Choice",
    "CondensedTree",
    "Consensus",
    "CypherConnection",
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
    "Tracking",
    "UnknownIdError",
    "build",
    "cluster",
    "dbcv",
    "explore",
    "load",
    "track",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        "Choice": "api.choice",
        "CondensedTree": "hierarchy.condense",
        "Consensus": "analysis.consensus",
        "CypherConnection": "cypher.connection",
        "Graph": "api.graph",
        "HDBSCAN": "api.estimator",
        "Hierarchy": "hierarchy.hierarchy",
        "MultiHDBSCAN": "api.estimator",
        "ReadOptions": "io.read.options",
        "Scaling": "neighbors.scaling",
        "Selection": "hierarchy.select",
        "Tracking": "analysis.tracking",
        "UnknownIdError": "query.ids",
        "build": "api.build",
        "cluster": "api.build",
        "dbcv": "analysis.validity",
        "explore": "view.explorer.page_view",
        "hdbscan": "hdbscan",
        "load": "api.build",
        "neo4j": "neo4j",
        "plot": "plot",
        "track": "analysis.tracking",
        # Not public, but public functions return or raise these, so pickles name them.
        "MissingFileError": "errors",
        "PageView": "view.explorer.page_view",
    },
)

for _error in vars(errors).values():
    if isinstance(_error, type):  # errors.py cannot do this, as it may import nothing.
        exported_by(__name__)(_error)
_old_pickles.install()

# Public names that need another package. `__all__` omits them, so a star import works without it.
_OPTIONAL = {
    "HDBSCAN": "sklearn",
    "MultiHDBSCAN": "sklearn",
    "hdbscan": "sklearn",
    "neo4j": "neo4j",
    "plot": "matplotlib",
}


def __dir__() -> list[str]:
    # `help` fetches every name that is listed, so list only those that can be imported.
    usable = [name for name, package in _OPTIONAL.items() if importlib.util.find_spec(package)]
    return sorted([*__all__, *usable])
