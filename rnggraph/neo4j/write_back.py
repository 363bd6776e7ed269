"""Writing results onto a stored graph's points, or onto the user's nodes that they represent.

Each function checks the destination and returns a *writer*, so a refusal comes before the result is
computed. A point keeps a copy of each value that was written for it. A property that still equals
its copy is ours to write again, and any other is the user's. Under the copy's name, the header
records how the values were found, so that a refresh can find them again.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import one_of
from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.warning import warn_user
from rnggraph.errors import InputError
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header, is_valid_unicode, set_header
from rnggraph.neo4j.statements import loader

COPY_PREFIX = "rng_wrote_"

_POINT_KEYS = ("graph", "id", "core")
_OUR_TYPES = ("RNG", "RNG_PENDING", "CHILD_OF", "IN_CLUSTER", "REPRESENTS")
_AT_ONCE = 10_000


def property_writer(
    runner: Runner,
    header: Header,
    key: str | None,
    onto: str | None,
    overwrite: bool,
    recipe: dict[str, Any],
) -> Callable[[ArrayLike], None]:
    """A function that writes (n,) numbers as the property `key`, unless that is None.

    `recipe` has the `method` that finds the numbers, and its arguments. It is empty if unknown.
    """
    if key is None:
        return _no_writer(onto is not None or overwrite)
    onto = _checked_destination(runner, header, key, onto)
    if key.startswith("rng_") or (onto == "points" and key in _POINT_KEYS):
        raise InputError(f"rnggraph itself uses the property {key!r}; write to another name")
    shared = {"load": header.load, "onto": onto, "key": key, "copy": f"{COPY_PREFIX}{onto}_{key}"}
    if not overwrite and (taken := runner.read(loader("property_in_use"), **shared)[0]["taken"]):
        raise DatabaseError(
            f"{taken:,} of the {onto} already have a property {key!r} that {header.name!r} did not "
            "write; write to another name, or pass overwrite=True (--overwrite)"
        )

    def write(values: ArrayLike) -> None:
        written = write_values(runner, _checked_values(values, header.n_points), **shared)
        set_header(runner, header.load, **{shared["copy"]: json.dumps(recipe, default=int)})
        _warn_of_deleted_nodes(written, header.n_points, "values")

    return write


def write_values(runner: Runner, numbers: list[Any], **where: str) -> int:
    """Run write_property in batches, with these parameters. Returns how many values it wrote."""
    written = 0
    for start in range(0, len(numbers), _AT_ONCE):
        part = {"start": start, "values": numbers[start : start + _AT_ONCE]}
        written += runner.write(loader("write_property"), **where, **part)[0]["written"]
    return written


def tree_writer(
    runner: Runner, header: Header, mpts: int, kind: str | None, onto: str | None
) -> Callable[[Floats], None]:
    """A function that writes an (edges, 3) MST as relationships of the type `kind`, if not None."""
    if kind is None:
        return _no_writer(onto is not None)
    onto = _checked_destination(runner, header, kind, onto)
    if kind in _OUR_TYPES:
        raise InputError(f"rnggraph itself uses the type {kind!r}; write to another name")
    shared = {"load": header.load, "graph": header.name, "onto": onto, "type": kind}
    if runner.read(loader("type_in_use"), **shared)[0]["taken"]:
        raise DatabaseError(
            f"the {onto} already have {kind!r} relationships that {header.name!r} did not write; "
            "write to another name, or delete them first"
        )

    def write(tree: Floats) -> None:
        while runner.write(loader("remove_tree"), limit=_AT_ONCE, **shared)[0]["removed"]:
            pass
        written = 0
        for start in range(0, len(tree), _AT_ONCE):
            edges = [[int(a), int(b), w] for a, b, w in tree[start : start + _AT_ONCE].tolist()]
            written += runner.write(loader("write_tree"), mpts=mpts, edges=edges, **shared)[0][0]
        _warn_of_deleted_nodes(written, len(tree), "edges")

    return write


def _no_writer(has_options: bool) -> Callable[[object], None]:
    if has_options:
        raise InputError("onto and overwrite apply only to writing; give write=NAME (--write) too")
    return lambda _: None


def _checked_destination(runner: Runner, header: Header, name: object, onto: str | None) -> str:
    """Check the name to write, and return "nodes" or "points"."""
    if not (isinstance(name, str) and name.strip() and is_valid_unicode(name)) or "\0" in name:
        raise InputError(f"the name to write must be text, such as 'zone', not {name!r}")
    if onto is not None and one_of("onto", onto, ("nodes", "points")) == "points":
        return "points"
    if runner.read(loader("represents_nodes"), load=header.load)[0]["found"]:
        return "nodes"
    if onto is not None:
        raise InputError(
            f"the points of {header.name!r} represent no nodes of yours; "
            "leave out onto (--onto), or build the graph with db.build"
        )
    return "points"


def _checked_values(values: ArrayLike, n_points: int) -> list[Any]:
    array = np.asarray(values)
    if array.shape != (n_points,) or array.dtype.kind not in "biuf":
        raise InputError(
            f"values must be {n_points:,} numbers, one for each row, as in choice.labels; "
            f"these have the shape {array.shape} and the type {array.dtype}"
        )
    return list(np.where(np.isnan(array), np.array(None), array.astype(object)).tolist())


def _warn_of_deleted_nodes(written: int, total: int, what: str) -> None:
    if written < total:
        warn_user(
            f"{total - written:,} of the {total:,} {what} were not written, because their nodes "
            "or REPRESENTS links have been deleted; db.refresh brings the graph up to date"
        )
