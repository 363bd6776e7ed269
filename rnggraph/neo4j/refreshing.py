"""`Database.refresh`: bringing a graph up to date with the nodes that it was built from.

The graph is updated in memory, and stored as a load that replaces the old one. The labels to be
written again are put on the new points first. They reach the user's nodes in the transaction that
makes the links visible, so a failed refresh changes nothing.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress
from rnggraph.analysis.tracking import track
from rnggraph.api.build import build
from rnggraph.api.graph import Graph, contents_of
from rnggraph.errors import InputError
from rnggraph.hierarchy.labels import NOISE
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.continued_clusters import continued_clusters
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import (
    Header,
    Properties,
    finished_load,
    is_finished,
    parsed,
    set_header,
)
from rnggraph.neo4j.maintenance import make_ready, row_ranges
from rnggraph.neo4j.node_changes import Comparison, compare, recorded_source
from rnggraph.neo4j.own_nodes import NodeSource, link_nodes
from rnggraph.neo4j.reading import read_graph
from rnggraph.neo4j.statements import loader
from rnggraph.neo4j.write_back import COPY_PREFIX, write_values
from rnggraph.neo4j.writing import write_graph

_CLUSTER_KEYS = [
    "graph",
    "mpts",
    "size",
    "birth_eps",
    "death_eps",
    "stability",
    "selected",
    "label",
]
_AT_ONCE = 10_000


def refresh(
    runner: Runner,
    name: str,
    given: Mapping[str, Any],
    *,
    overwrite: bool,
    progress: Progress | None,
) -> Header:
    """Carry out `Database.refresh`. `given` has the arguments that name a source."""
    stored = finished_load(runner, name)
    header = parsed(stored)
    is_named = any(value is not None for value in given.values())
    source = (
        NodeSource(id_property=header.id_column, **given) if is_named else recorded_source(stored)
    )
    make_ready(runner, stored)
    found = compare(runner, header, source)
    if is_named and (found.rows < 0).all():
        raise InputError(
            f"none of these nodes has a point in {name!r}; name the nodes that it was built from, "
            "or build it again with replace=True (--replace)"
        )
    if not any(found.counts().values()):
        if is_named:
            set_header(runner, header.load, source=source.to_json())
        return header

    written = list(_written_labels(runner, stored, found, overwrite=overwrite))
    old = read_graph(runner, header)
    new, order = _updated(old, found, source.weight_property, progress)
    old_rows = found.rows[order]

    def before_finish(load: Header) -> None:
        if not is_finished(runner, header):
            raise DatabaseError(f"{name!r} was dropped or replaced during its refresh; try again")
        link_nodes(runner, load, source, found.nodes, order.tolist(), progress)
        for labels in written:
            _write_again(runner, load, labels, old, new)
        edited = runner.read(loader("edited_clusters"), load=header.load, keys=_CLUSTER_KEYS)
        pairs = continued_clusters(header, old, new, old_rows, (row for row, _ in edited))
        for start in range(0, len(pairs), _AT_ONCE):
            part = pairs[start : start + _AT_ONCE]
            runner.write(loader("mark_continued"), load=load.load, pairs=part)
        set_header(
            runner,
            load.load,
            moves_cluster_keys=sorted({key for _, added in edited for key in added}),
            rewrites=[labels.key for labels in written if labels.onto == "nodes"],
        )

    return write_graph(
        runner,
        new,
        name,
        min_cluster_size=header.min_cluster_size,
        mpts=header.mpts,
        replace=True,
        same_ids=True,
        progress=progress,
        before_finish=before_finish,
    )


def _updated(
    old: Graph, found: Comparison, weight_property: str | None, progress: Progress | None
) -> tuple[Graph, Counts]:
    """The graph of the nodes, and the position in `found.nodes` of each of its rows."""
    kept, added = np.flatnonzero(found.same), np.flatnonzero(~found.same)
    kept = kept[np.argsort(found.rows[kept])]
    order = np.concatenate([kept, added])
    if old.approximate:  # It cannot be updated, as its neighbour lists are not exact.
        data, columns, id_column = found.nodes.source(order)
        new = build(
            data,
            old.kmax,
            old.metric,
            columns=columns,
            id_column=id_column,
            scale=None if old.scaling is None else old.scaling.method,
            sample_weight=weight_property,
            exact=False,
            progress=progress,
        )
    else:
        removed = np.delete(old.ids, found.rows[kept])
        new = old.update(
            found.nodes.source(added)[0] if len(added) else None,
            removed if len(removed) else None,
            sample_weight=weight_property if len(added) else None,
            progress=progress,
        )
    if old.id_column is None:  # A node that moved keeps its number, and a new one takes the next.
        rows = found.rows[order]
        ids = np.where(rows >= 0, old.ids[rows], old.ids.max() + np.cumsum(rows < 0))
        new = Graph(replace(contents_of(new), ids=ids))
    return new, order


class _Written(NamedTuple):
    """Labels that were written back.

    Attributes:
        onto: "nodes" or "points".
        key: The property's name.
        recipe: How they were found, as `write_back.property_writer` recorded it.
        labels: (n,) what was written for each old point.
    """

    onto: str
    key: str
    recipe: dict[str, Any]
    labels: list[int]


def _written_labels(
    runner: Runner, stored: Properties, found: Comparison, *, overwrite: bool
) -> Iterator[_Written]:
    """The labels to write again. Raises if that would change a value of the user's."""
    for copy in sorted(key for key in stored if key.startswith(COPY_PREFIX)):
        onto, key = copy.removeprefix(COPY_PREFIX).split("_", 1)
        holders = found.link_rows if onto == "nodes" else found.rows
        staying = holders[holders >= 0]
        where = {"load": stored["load"], "onto": onto, "key": key, "copy": copy}
        values = [
            record
            for rows in row_ranges(stored)
            for record in runner.read(loader("read_written"), **where, **rows)
        ]
        if len(staying) and all(now is None for _, now in values):
            set_header(runner, stored["load"], **{copy: None})  # The user removed the property.
            continue
        if not (recipe := json.loads(stored[copy])):
            warn_user(
                f"a refresh cannot compute {key!r}, which write_property wrote; "
                "write it again to bring it up to date"
            )
            continue
        taken = sum(values[row]["now"] not in (None, values[row]["written"]) for row in staying)
        arriving = [found.nodes.elements[at] for at in np.flatnonzero(holders < 0)]
        for start in range(0, len(arriving) if onto == "nodes" else 0, _AT_ONCE):
            part = arriving[start : start + _AT_ONCE]
            taken += runner.read(loader("nodes_with_property"), elements=part, key=key)[0]["taken"]
        if taken and not overwrite:
            raise DatabaseError(
                f"{taken:,} of the {onto} have a value of {key!r} that {stored['name']!r} did not "
                "write, so nothing was changed; remove those, or pass overwrite=True (--overwrite)"
            )
        yield _Written(onto, key, recipe, [NOISE if v is None else v for v, _ in values])


def _write_again(runner: Runner, load: Header, written: _Written, old: Graph, new: Graph) -> None:
    """Find the labels in the new graph, give them the old numbers, and put them on its points."""
    recipe = written.recipe
    match recipe["method"]:
        case "cut":
            labels = new.hierarchy(recipe["mpts"]).cut(recipe["eps"])
        case "select":
            labels = new.hierarchy(recipe["mpts"]).select(recipe["min_cluster_size"]).labels
        case _:
            labels = new.choose(recipe["n_clusters"]).labels
    tracked = track(
        written.labels, labels, old.ids, new.ids, next_label=recipe.get("next_label", 0)
    )
    copy = f"{COPY_PREFIX}{written.onto}_{written.key}"
    # The nodes get their values from the copies, when the load finishes.
    key = written.key if written.onto == "points" else copy
    write_values(runner, tracked.labels.tolist(), load=load.load, onto="points", key=key, copy=copy)
    set_header(runner, load.load, **{copy: json.dumps(recipe | {"next_label": tracked.next_label})})
