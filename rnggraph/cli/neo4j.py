"""The actions of `rnggraph neo4j`.

`list`, `info`, `drop` and `query` run no kernel, so this module must not import numba. The code
that needs it is reached through `rnggraph` and `rnggraph.neo4j`, which import names on first use.
"""

import shlex
from argparse import Namespace
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

import rnggraph
from rnggraph._runtime.arguments import whole_number
from rnggraph._runtime.arrow import from_texts
from rnggraph._runtime.imports import lazy_import
from rnggraph._runtime.progress import erase_status, progress_bar
from rnggraph.cli import flags
from rnggraph.cli.interrupts import on_interrupt
from rnggraph.cli.questions import QueriedGraph, ask, id_array, print_table, table_of
from rnggraph.cli.terminal import compile_notice, printable
from rnggraph.errors import InputError
from rnggraph.io.saved.folder import abandon_saves, check_destination

if TYPE_CHECKING:
    from rnggraph._runtime.progress import Report
    from rnggraph.neo4j import Database, StoredGraph
    from rnggraph.neo4j.header import Header


def load(arguments: Namespace) -> None:
    """Store the graph of SOURCE. With `--dry-run`, only print its size."""
    name = _graph_name(arguments)
    if arguments.dry_run:
        with progress_bar("reading") as progress, compile_notice():
            _load_or_build(arguments, progress)
        return
    with rnggraph.neo4j.connect() as db:
        _check_name_is_free(db, name, replace=arguments.replace)
        with progress_bar("reading") as progress, compile_notice():
            graph, to_store = _load_or_build(arguments, progress)
            stored = db.write(graph, name, **to_store, replace=arguments.replace, progress=progress)
        _describe(stored)


def build(arguments: Namespace) -> None:
    """Build and store the graph of nodes that are already in the database."""
    settings = flags.build_settings(arguments)
    to_store = _what_to_store(arguments, settings["kmax"])
    with rnggraph.neo4j.connect() as db:
        _check_name_is_free(db, arguments.name, replace=arguments.replace)
        with progress_bar("reading nodes") as progress, compile_notice():
            stored = db.build(
                arguments.name,
                label=arguments.label,
                query=arguments.query,
                parameters=arguments.parameters,
                properties=arguments.properties,
                id_property=arguments.id,
                replace=arguments.replace,
                progress=progress,
                on_estimate=_print_size,
                **settings,
                **to_store,
            )
        _describe(stored)


def refresh(arguments: Namespace) -> None:
    """Bring a stored graph up to date with its nodes."""
    options = ("label", "query", "parameters", "properties", "overwrite")
    with rnggraph.neo4j.connect() as db:
        before = _header(db.graph(arguments.name)).load
        with progress_bar("reading nodes") as progress, compile_notice():
            given = {option: getattr(arguments, option) for option in options}
            stored = db.refresh(
                arguments.name, **given, sample_weight=arguments.weight, progress=progress
            )
        _describe(stored)
    print(f"Nodes:        {'unchanged' if _header(stored).load == before else 'refreshed'}")


def import_files(arguments: Namespace) -> None:
    """Write the graph of SOURCE as files for neo4j-admin, and print the command to import them."""
    name = _graph_name(arguments)
    flags.check_outside(arguments.out, arguments.file)
    with progress_bar("reading") as progress, compile_notice():
        graph, to_store = _load_or_build(arguments, progress)
        words = rnggraph.neo4j.write_import_files(
            graph, arguments.out, name, **to_store, progress=progress
        )
    print("With the server stopped and its database empty, run:")
    print(printable(f"  cd {shlex.quote(arguments.out)}"))
    print(printable(f"  neo4j-admin database import full {shlex.join(words)}"))


def _graph_name(arguments: Namespace) -> str:
    """`--name`, or else the name of SOURCE without a file's suffix."""
    if arguments.name is not None:
        return str(arguments.name)
    if arguments.file == "-":
        raise InputError("standard input has no name to give the graph; choose one with --name")
    source = Path(arguments.file)
    if source.is_dir():
        return source.name or source.resolve().name
    return Path(source.name.removesuffix(".gz")).stem


def _check_name_is_free(db: "Database", name: str, *, replace: bool) -> None:
    """`Database` checks this too, but this check precedes the build and names the flag to use."""
    taken = (row["name"] for row in db.graphs().to_pylist() if row["finished"])
    if not replace and name in taken:
        raise InputError(f"there is already a graph named {name!r}; add --replace, or rename yours")


def _load_or_build(
    arguments: Namespace, progress: "Report"
) -> tuple["rnggraph.Graph", dict[str, Any]]:
    """The graph of SOURCE and the result of `_what_to_store`. Prints how much would be stored."""
    if arguments.file != "-" and Path(arguments.file).is_dir():
        for flag in flags.GRAPH_FLAGS:
            if getattr(arguments, flag) is not None:
                raise InputError(
                    f"{arguments.file} is a saved graph, so --{flag} cannot change it; "
                    "leave that out, or give the file that it was built from"
                )
        graph = rnggraph.load(arguments.file, n_jobs=arguments.jobs)
        to_store = _what_to_store(arguments, graph.kmax)
    else:
        settings = flags.build_settings(arguments)
        to_store = _what_to_store(arguments, settings["kmax"])
        file = flags.input_file(arguments)
        settings |= flags.input_settings(arguments)
        graph = rnggraph.build(file, **settings, progress=progress)
    _print_size(rnggraph.neo4j.estimate(graph, **to_store))
    return graph, to_store


def _what_to_store(arguments: Namespace, kmax: int) -> dict[str, Any]:
    """The flags that say what to store, checked, as keyword arguments of `Database.write`."""
    whole_number("--kmax", kmax, at_least=1)
    smallest = whole_number("--min-cluster-size", arguments.min_cluster_size, at_least=2)
    return {
        "min_cluster_size": smallest,
        "mpts": flags.chosen_mpts(arguments, kmax),
        "link_mpts": arguments.link_mpts and flags.chosen_mpts(arguments, kmax, "link_mpts"),
    }


def _print_size(estimate: object) -> None:
    erase_status()
    print(f"To store:     {estimate}", flush=True)


def list_graphs(arguments: Namespace) -> None:
    """Print a row for each stored graph and for each unfinished load."""
    with rnggraph.neo4j.connect() as db:
        graphs = db.graphs()
    if arguments.format != "json":
        texts = from_texts([_as_ranges(mpts or ()) for mpts in graphs["mpts"].to_pylist()])
        graphs = graphs.set_column(graphs.column_names.index("mpts"), "mpts", texts)
    print_table(graphs, arguments)


def info(arguments: Namespace) -> None:
    """Print a stored graph's size and settings, and whether its nodes have changed."""
    with rnggraph.neo4j.connect() as db:
        stored = db.graph(arguments.name)
        _describe(stored)
        if (state := _state_of_nodes(stored)) is not None:
            print(printable(f"Nodes:        {state}"))


def _state_of_nodes(stored: "StoredGraph") -> str | None:
    """None for a graph that was not built from nodes."""
    with lazy_import():
        from rnggraph.neo4j.stored import is_of_nodes

    if not is_of_nodes(stored):
        return None
    try:
        with progress_bar("reading nodes"):
            counts = stored.node_changes()
    except InputError as error:
        return f"cannot be compared: {error}"
    if not any(counts.values()):
        return "unchanged"
    changes = ", ".join(f"{count:,} {change}" for change, count in counts.items())
    return f"{changes}; run rnggraph neo4j refresh {shlex.quote(stored.name)}"


def _describe(stored: "StoredGraph") -> None:
    header = _header(stored)
    ids = "text" if header.text_ids else "integers"
    size = f"{header.n_points:,} points, {header.n_edges:,} edges"
    lines = [
        f"Name:         {header.name}",
        f"Graph:        {size} ({header.kind}, {header.metric}, kmax {header.kmax})",
        f"Stored for:   mpts {_as_ranges(header.mpts)}, min cluster size {header.min_cluster_size}",
        f"Ids:          {f'{header.id_column} ({ids})' if header.id_column else 'row numbers'}",
    ]
    if header.link_mpts:
        lines.append(f"IN_CLUSTER:   mpts {_as_ranges(header.link_mpts)}")
    if header.approximate:
        lines.append("Approximate:  yes, so some nearest neighbours may have been missed")
    if "scaling" in header.requires:
        lines.append("Scaled:       yes, so distances are in scaled units")
    if "sample_weight" in header.requires:
        lines.append("Weighted:     yes, so sizes count each row by its weight")
    print(*map(printable, lines), sep="\n")


def _as_ranges(mpts: Sequence[int]) -> str:
    """Ascending mpts values in the syntax of `--mpts`, such as 1,4,8-16."""
    # Within a run of consecutive values, the value minus its position is constant.
    runs = [[m for _, m in run] for _, run in groupby(enumerate(mpts), lambda at: at[1] - at[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def read(arguments: Namespace) -> None:
    """Copy a stored graph out of the database, as a saved graph."""
    with rnggraph.neo4j.connect() as db, progress_bar("reading") as progress, compile_notice():
        check_destination(arguments.out)
        graph = db.graph(arguments.name).read()
        progress("saving", 0, 1)
        on_interrupt(abandon_saves)
        graph.save(arguments.out)


def drop(arguments: Namespace) -> None:
    """Remove a stored graph."""
    with rnggraph.neo4j.connect() as db, progress_bar("dropping") as progress:
        db.drop(arguments.name, progress=progress)


def query(arguments: Namespace) -> None:
    """Print the answer to one question, which the database computes."""
    with rnggraph.neo4j.connect() as db:
        ask(_queried(db.graph(arguments.name)), arguments)


def mst(arguments: Namespace) -> None:
    """Print the minimum spanning tree for one mpts, which the database computes."""
    with rnggraph.neo4j.connect() as db, progress_bar("spanning tree"), compile_notice():
        stored = db.graph(arguments.name)
        tree = stored.mst(
            arguments.mpts, arguments.engine, write=arguments.write, onto=arguments.onto
        )
        if arguments.write is not None:
            return
        a, b = _all_ids(stored)[tree[:, :2].astype(int).T]
    print_table(table_of(a=a, b=b, weight=tree[:, 2]), arguments, stored.metric)


def cut(arguments: Namespace) -> None:
    """Each point's cluster at one mpts and eps, from a tree that the database computes."""
    where = arguments.mpts, arguments.eps, arguments.engine
    _labels(arguments, "cutting the tree", lambda stored, **write: stored.cut(*where, **write))


def select(arguments: Namespace) -> None:
    """Each point's selected cluster at one mpts."""
    mpts = arguments.mpts
    _labels(arguments, "selecting", lambda stored, **write: stored.select(mpts, **write).labels)


def choose(arguments: Namespace) -> None:
    """Each point's cluster in the clustering that `Graph.choose` finds."""
    _labels(arguments, "choosing", lambda stored, **write: stored.choose(**write).labels)


def _labels(arguments: Namespace, stage: str, find: Callable[..., NDArray[Any]]) -> None:
    """Print the labels that `find` gives for the stored graph, or have it write them."""
    with rnggraph.neo4j.connect() as db, progress_bar(stage), compile_notice():
        stored = db.graph(arguments.name)
        labels = find(
            stored, write=arguments.write, onto=arguments.onto, overwrite=arguments.overwrite
        )
        if arguments.write is not None:
            return
        ids = _all_ids(stored)
    print_table(table_of(id=ids, cluster=labels), arguments)


def link(arguments: Namespace) -> None:
    """Add the IN_CLUSTER relationships of one mpts to a stored graph."""
    with rnggraph.neo4j.connect() as db, progress_bar("reading") as progress, compile_notice():
        db.graph(arguments.name).link_clusters(arguments.mpts, progress=progress)


def _header(stored: "StoredGraph") -> "Header":
    with lazy_import():  # It needs the Neo4j driver, which `import-files` does not.
        from rnggraph.neo4j.stored import header_of

    return header_of(stored)


def _queried(stored: "StoredGraph") -> QueriedGraph:
    text_ids = _header(stored).text_ids
    return QueriedGraph(stored, stored.mpts, stored.metric, text_ids, stored.min_cluster_size)


def _all_ids(stored: "StoredGraph") -> NDArray[Any]:
    """(n,) ids in row order. `clusters` lists every point, whatever its mpts and eps."""
    return id_array(stored.clusters(stored.mpts[0], 0)["id"].to_pylist(), _queried(stored))


ACTIONS = {
    "load": load,
    "build": build,
    "refresh": refresh,
    "import-files": import_files,
    "list": list_graphs,
    "info": info,
    "read": read,
    "drop": drop,
    "query": query,
    "mst": mst,
    "cut": cut,
    "select": select,
    "choose": choose,
    "link": link,
}
