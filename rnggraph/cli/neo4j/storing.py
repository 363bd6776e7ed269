"""The actions that put a graph into Neo4j."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rnggraph
from rnggraph._runtime.arguments import whole_number
from rnggraph.cli import terminal
from rnggraph.cli.build_flags import build_from_file, build_settings
from rnggraph.cli.graph_flags import check_outside, chosen_mpts
from rnggraph.cli.input_flags import INPUT_FLAGS
from rnggraph.cli.kernels import running_kernels
from rnggraph.cli.neo4j.catalogue import describe
from rnggraph.cli.progress import progress_bar
from rnggraph.cli.weighting_flags import WEIGHTING_FLAGS
from rnggraph.errors import InputError

if TYPE_CHECKING:
    from rnggraph._runtime.workers import Progress


def load(arguments: Namespace) -> None:
    """Store a saved graph, or the graph of a file's rows."""
    name = _name(arguments)
    if arguments.dry_run:
        with progress_bar("reading") as progress, running_kernels():
            _prepared(arguments, progress)
        return
    with rnggraph.neo4j.connect() as db:
        _check_free(db, name, replace=arguments.replace)
        with progress_bar("reading") as progress, running_kernels():
            graph, contents = _prepared(arguments, progress)
            stored = db.write(graph, name, **contents, replace=arguments.replace, progress=progress)
        describe(stored)


def build(arguments: Namespace) -> None:
    """Cluster nodes that are in the database, and link the graph to them."""
    settings = build_settings(arguments)
    contents = _contents(arguments, whole_number("--kmax", settings["kmax"], at_least=1))
    with rnggraph.neo4j.connect() as db:
        _check_free(db, arguments.name, replace=arguments.replace)
        with progress_bar("reading nodes") as progress, running_kernels():
            stored = db.build(
                arguments.name,
                label=arguments.label,
                query=arguments.query,
                parameters=arguments.parameters,
                properties=arguments.properties,
                id_property=arguments.id,
                replace=arguments.replace,
                progress=progress,
                on_estimate=_announce,
                **settings,
                **contents,
            )
        describe(stored)


def import_files(arguments: Namespace) -> None:
    """Write the files for neo4j-admin's bulk import. This needs no server."""
    name = _name(arguments)
    check_outside(arguments.out, arguments.file)
    with progress_bar("reading") as progress, running_kernels():
        graph, contents = _prepared(arguments, progress)
        words = rnggraph.neo4j.write_import_files(
            graph, arguments.out, name, **contents, progress=progress
        )
    print("With the server stopped and its database empty, run:")
    print(terminal.printable(f"  cd {shlex.quote(arguments.out)}"))
    print(terminal.printable(f"  neo4j-admin database import full {shlex.join(words)}"))


def _name(arguments: Namespace) -> str:
    if arguments.name is not None:
        return str(arguments.name)
    if arguments.file == "-":
        raise InputError("standard input has no name to give the graph; choose one with --name")
    source = Path(arguments.file)
    if source.is_dir():
        return source.name or source.resolve().name
    return Path(source.name.removesuffix(".gz")).stem


def _check_free(db: "rnggraph.neo4j.Database", name: str, *, replace: bool) -> None:
    """Before the work, and in the command line's words."""
    taken = (row["name"] for row in db.graphs().to_pylist() if row["finished"])
    if not replace and name in taken:
        raise InputError(f"there is already a graph named {name!r}; add --replace, or rename yours")


def _prepared(
    arguments: Namespace, progress: "Progress"
) -> tuple["rnggraph.Graph", dict[str, Any]]:
    """The graph of SOURCE and what to store of it. Says how large that is."""
    if arguments.file != "-" and Path(arguments.file).is_dir():
        for flag in ("kmax", "metric", "graph", *WEIGHTING_FLAGS, *INPUT_FLAGS):
            if getattr(arguments, flag) is not None:
                raise InputError(
                    f"{arguments.file} is a saved graph, so --{flag} cannot change it; "
                    "leave that out, or give the file that it was built from"
                )
        graph = rnggraph.load(arguments.file, n_jobs=arguments.jobs)
        contents = _contents(arguments, graph.kmax)
    else:
        kmax = whole_number("--kmax", build_settings(arguments)["kmax"], at_least=1)
        contents = _contents(arguments, kmax)
        graph = build_from_file(arguments, progress)
    _announce(rnggraph.neo4j.estimate(graph, **contents))
    return graph, contents


def _announce(size: object) -> None:
    terminal.erase_status()
    print(f"To store:     {size}", flush=True)


def _contents(arguments: Namespace, kmax: int) -> dict[str, Any]:
    smallest = whole_number("--min-cluster-size", arguments.min_cluster_size, at_least=2)
    return {"min_cluster_size": smallest, "mpts": chosen_mpts(arguments, kmax)}
