"""Records the pickles and the public interface of commit 99c19ee, which later versions must keep.

The fixtures were written by running this file, which uses only public names, in a clone of that
commit:

    PYTHONPATH=. python path/to/released.py path/to/tests/fixtures

Never write them again with a later version. The tests call the same functions on today's code.
"""

import dataclasses
import inspect
import json
import pickle
import sys
import tempfile
import warnings
import zlib
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pyarrow as pa

import rnggraph

PICKLES, INTERFACE = "pickles-99c19ee", "interface-99c19ee.json"
PACKAGES = {"rnggraph": rnggraph, "neo4j": rnggraph.neo4j, "plot": rnggraph.plot}

# Two groups of points. Rows 0 and 1 are equal, and row 5 is missing.
X = np.array([[i * i % 7 + i / 16 + 20 * (i >= 8), i * 3 % 5 + 10] for i in range(16)])
X[1], X[5] = X[0], np.nan
NEW = np.array([[2.0, 12.0], [23.0, 11.5], [70.0, -40.0], [np.nan, 0.0]])
WEIGHTS = np.arange(16) % 3
TABLE = pa.table(
    {"name": [f"p{i}" for i in range(16)], "u": X[:, 0], "v": X[:, 1], "note": list("ab" * 8)}
)


def distances_from(rows):
    return np.linalg.norm(rows[:, None] - X, axis=2)


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except rnggraph.RnggraphError as error:
        return error
    raise AssertionError("nothing was raised")


def public_objects(folder):
    """One of everything that the public interface hands out and that can be pickled."""
    with warnings.catch_warnings(action="ignore", category=rnggraph.DataWarning):  # Row 5.
        return _public_objects(folder)


def _public_objects(folder):
    build = partial(rnggraph.build, kmax=3, n_jobs=1)
    graph, with_edges, questioned = build(X), build(X), build(X)
    assert len(with_edges.edges)
    answers(questioned)
    full = build(TABLE, id_column="name", scale="robust", sample_weight=WEIGHTS)
    full.save(folder / "graph")
    with_mst = graph.hierarchy(2)
    assert len(with_mst.mst)
    estimator = partial(rnggraph.MultiHDBSCAN, 3, kmax=3)
    predicted, precomputed = estimator().fit(X), estimator(metric="precomputed")
    answers(predicted)
    answers(precomputed.fit(distances_from(X)))
    return {
        "graph": build(X),
        "graph-with-edges": with_edges,
        "graph-questioned": questioned,
        "graph-text-ids-scaled-weighted": full,
        "graph-loaded": rnggraph.load(folder / "graph"),
        "graph-precomputed": build(distances_from(X), metric="precomputed"),
        "graph-core-cosine": build(X, graph="core", metric="cosine"),
        "graph-rng-star-haversine": build(X, graph="rng*", metric="haversine"),
        "graph-rng-star-star": build(X, graph="rng**"),
        "hierarchy": graph.hierarchy(3),
        "hierarchy-with-mst": with_mst,
        "condensed-tree": with_mst.condense(3),
        "selection": with_mst.select(3),
        "consensus": graph.consensus(3),
        "scaling": full.scaling,
        "read-options": rnggraph.ReadOptions(delimiter="tab", missing=["-"], omit=[2]),
        "estimator-unfitted": estimator(cluster_selection_method="leaf"),
        "estimator": estimator(min_samples="auto", scale="standard", store_centers="both").fit(
            pd.DataFrame(X, columns=["u", "v"]), sample_weight=WEIGHTS
        ),
        "estimator-after-predict": predicted,
        "estimator-precomputed": precomputed,
        "page": rnggraph.explore(graph, min_cluster_size=3),
        "estimate": rnggraph.neo4j.estimate(graph, 3),
        "errors": [
            rnggraph.RnggraphError("base"),
            rnggraph.LimitError("limit"),
            rnggraph.DataWarning("warning"),
            rnggraph.SavedGraphError("damaged"),
            raised(build, X, kmax=0),
            raised(rnggraph.load, "no-such-graph"),
            raised(full.merge_eps, "p1", "p99"),
            rnggraph.neo4j.DatabaseError("refused", "Neo.ClientError.Statement.SyntaxError"),
            rnggraph.neo4j.ConnectError("lost"),
        ],
        "functions-and-classes": public_names(),
    }


def public_names():
    """Every public function and class, by its name with its package's."""
    names = {
        f"{prefix}.{name}": getattr(package, name)
        for prefix, package in PACKAGES.items()
        for name in package.__all__
    }
    return names | {"rnggraph.MultiHDBSCAN": rnggraph.MultiHDBSCAN}


def answers(value):
    """What an object tells its user, in a form that JSON holds and `==` compares."""
    if isinstance(value, dict):
        return {name: answers(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [answers(item) for item in value] + ([str(value)] * hasattr(value, "_fields"))
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape}: " + " ".join(map(str, answers(list(value.flat))))
    if isinstance(value, pa.Table):
        return answers(value.to_pydict())
    if isinstance(value, float):
        return f"{value:.9g}"
    if isinstance(value, type) or inspect.isfunction(value):
        return [name for name, public in public_names().items() if public is value]
    if isinstance(value, Exception):
        bases = [base for base in type(value).__mro__ if base in public_names().values()]
        builtin = [isinstance(value, base) for base in (ValueError, KeyError, FileNotFoundError)]
        return [answers(bases), builtin, str(value), vars(value)]
    if dataclasses.is_dataclass(value):
        return answers([type(value), vars(value)])
    if isinstance(value, rnggraph.Graph):
        first, last = value.ids[[2, -2]].tolist()
        asked = [value.labels(3), value.merge_eps(first, last), value.core_distances(3)]
        return answers([value.n_edges, _properties(value), asked])
    if isinstance(value, rnggraph.Hierarchy):
        return answers([value.mpts, _properties(value), value.cut(4.0), value.select(3)])
    if isinstance(value, rnggraph.MultiHDBSCAN):
        parameters = value.get_params()
        for name in "metric_params", "alpha", "algorithm", "leaf_size", "copy", "soft_membership":
            parameters.pop(name, None)  # The first release did not have these.
        return answers([parameters, _fitted(value) if hasattr(value, "labels_") else None])
    if hasattr(value, "_repr_html_"):
        with tempfile.TemporaryDirectory() as folder:
            value.save(page := Path(folder, "page.html"))
            return zlib.crc32(page.read_bytes())
    return value


def _properties(value):
    names = "kmax metric kind n_points ids id_column columns coordinates scaling sample_weight"
    names += " attributes edges distances mst linkage"
    return {name: getattr(value, name) for name in names.split() if hasattr(value, name)}


def _fitted(model):
    rows = np.concatenate([NEW, X])
    if model.metric == "precomputed":
        rows = distances_from(rows)
    if hasattr(model, "feature_names_in_"):
        rows = pd.DataFrame(rows, columns=model.feature_names_in_)
    attributes = {name: item for name, item in vars(model).items() if name.endswith("_")}
    return [attributes, model.predict(rows), model.labels_for(min_samples=2)]


def interface(classes):
    """The parameters of each public function, class and method; None for any other member.

    `classes` adds those that have no public name, although public functions return them.
    """
    found = {}
    for name, public in (public_names() | classes).items():
        made_by_users = name.endswith(("ReadOptions", "Scaling", "MultiHDBSCAN", "DatabaseError"))
        found[name] = _parameters(public) if made_by_users or inspect.isfunction(public) else None
        for base in getattr(public, "__mro__", ()):
            if base.__module__.startswith("rnggraph"):
                for member in {*vars(base), *vars(base).get("__annotations__", ())}:
                    # scikit-learn adds set_fit_request and the like.
                    if not member.startswith("_") and not member.endswith("_request"):
                        method = getattr(public, member, None)
                        is_method = inspect.isfunction(method)
                        found[f"{name}.{member}"] = _parameters(method) if is_method else None
    return dict(sorted(found.items()))


def _parameters(function):
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def _write_json(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _write_fixtures(fixtures):
    with tempfile.TemporaryDirectory() as folder:
        objects = public_objects(Path(folder))
        files = {f"{name}.pickle": (value, 4) for name, value in objects.items()}
        for name in ("graph", "graph-loaded", "hierarchy", "estimator-precomputed", "estimate"):
            files |= {f"{name}-protocol-{p}.pickle": (objects[name], p) for p in (0, 2, 5)}
        for file, (value, protocol) in files.items():
            (fixtures / PICKLES / file).write_bytes(pickle.dumps(value, protocol))
        for name in ("graph", "estimator"):
            joblib.dump(objects[name], fixtures / PICKLES / f"{name}.joblib")
        _write_json(fixtures / PICKLES / "answers.json", answers(objects))
        classes = {name: type(objects[name]) for name in ("page", "estimate")}
        _write_json(fixtures / INTERFACE, interface(classes))


if __name__ == "__main__":
    _write_fixtures(Path(sys.argv[1]))
