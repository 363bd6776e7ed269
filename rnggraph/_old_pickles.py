"""Loading the pickles of the first release, which name modules that have since moved.

`pickle.load` imports each module that a pickle names, and Python imports `rnggraph` before any of
its modules. So `rnggraph/__init__.py` installs an import finder, which Python asks only for modules
that it cannot find. For a module in the table below, the finder makes one that has the old names.

An old public name gives today's class or function. An old internal class gives a stand-in that only
collects the pickled values, and the public object that held it converts them in `__setstate__`.
Today's internal classes can therefore change freely. New pickles name only public classes; see
_runtime/pickling.py.
"""

import sys
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any


class _Tuple(tuple[Any, ...]):
    """Stands in for a NamedTuple, whose fields are pickled by position."""

    def __new__(cls, *fields: Any) -> "_Tuple":
        return super().__new__(cls, fields)


class _Object:
    """Stands in for any other class. Pickle sets its attributes."""

    def __init__(self, *arguments: Any) -> None:
        pass


# Each old module of rnggraph, and the names that pickles take from it. If a module of that name
# still exists, Python finds it first, and then it must define the name itself.
_PUBLIC = {
    "analysis.consensus": ["Consensus"],
    "analysis.validity": ["dbcv"],
    "backends.saved.errors": ["SavedGraphError"],
    "building": ["build"],
    "estimator": ["MultiHDBSCAN"],
    "explorer.page_view": ["PageView", "explore"],
    "graph": ["Graph"],
    "hierarchy.condensed": ["CondensedTree"],
    "hierarchy.hierarchy": ["Hierarchy"],
    "hierarchy.selection": ["Selection"],
    "inputs.options": ["ReadOptions"],
    "loading": ["load"],
    "neo4j.bulk": ["neo4j.write_import_files"],
    "neo4j.connecting": ["neo4j.connect"],
    "neo4j.database": ["neo4j.Database"],
    "neo4j.errors": ["neo4j.ConnectError", "neo4j.DatabaseError"],
    "neo4j.sizes": ["neo4j.Estimate", "neo4j.estimate"],
    "neo4j.stored": ["neo4j.StoredGraph"],
    "plot.flow": ["plot.cluster_flow"],
    "plot.icicles": ["plot.condensed_tree"],
    "plot.matrix": ["plot.agreement"],
    "plot.plane": ["plot.cluster_counts", "plot.together"],
    "plot.scatter": ["plot.points"],
    "plot.valleys": ["plot.reachability"],
    "query.naming": ["UnknownIdError"],
    "space.scaling": ["Scaling"],
}
_INTERNAL: dict[str, dict[str, type]] = {
    "arrays": {"Edges": _Tuple},
    "backends.saved.lazy": {"LazyEdges": _Object},
    "builders.edge_list": {"EdgeList": _Tuple, "ListedEdges": _Object},
    "contents": {"Contents": _Object},
    "hierarchy.spanning_trees": {"SpanningTree": _Tuple},
    "prediction.by_matrix": {"MatrixIndex": _Object},
    "prediction.predictor": {"Predictor": _Object},
    "query.indexes": {"Indexes": _Object},
    "space.locations": {"Locations": _Tuple},
    "space.neighbours": {"Neighbours": _Tuple},
}


class _OldModules:
    """The import finder, and the loader of the modules that it finds."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        old_names = (f"rnggraph.{old}." for old in (*_PUBLIC, *_INTERNAL))
        if "." in name and any(old.startswith(f"{name}.") for old in old_names):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, _: ModuleSpec) -> None:
        """None asks Python for an ordinary empty module."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("rnggraph.")
        vars(module).update(_INTERNAL.get(old, {}))
        for path in _PUBLIC.get(old, ()):
            setattr(module, path.rpartition(".")[2], attrgetter(path)(sys.modules["rnggraph"]))


def install() -> None:
    """Add the finder after Python's own, so that it hides no real module."""
    sys.meta_path.append(_OldModules())


def upgraded_graph(state: dict[str, Any]) -> dict[str, Any]:
    """A pickled `Graph`'s state in today's form, which api/pickling.py describes."""
    if "_contents" not in state:
        return state
    contents = vars(state["_contents"])
    held = vars(contents["edge_list"])["_held"]  # A loaded graph had it in a list of one.
    edge_list = held[0] if isinstance(held, list) else held
    return state | {"_arrays": contents | {"edge_list": edge_list}}


def upgraded_estimator(state: dict[str, Any]) -> dict[str, Any]:
    """A pickled `MultiHDBSCAN`'s state in today's form."""
    if "_predictor" not in state:
        return state
    matrix_index = vars(state["_predictor"])["_matrix"]
    return state | {"_row_digests": vars(matrix_index)["_location_of"] if matrix_index else {}}
