"""The actions that list stored graphs, describe one, copy it out, or drop it."""

from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby

import rnggraph
from rnggraph.cli.kernels import running_kernels
from rnggraph.cli.progress import progress_bar
from rnggraph.cli.terminal import printable


def list_graphs(arguments: Namespace) -> None:
    """List the graphs in the database, and the loads that have not finished."""
    from rnggraph._runtime.arrow import from_texts
    from rnggraph.cli.questions.printing import print_answer

    with rnggraph.neo4j.connect() as db:
        graphs = db.graphs()
    if arguments.format != "json":
        held = from_texts([_spans(mpts or ()) for mpts in graphs["mpts"].to_pylist()])
        graphs = graphs.set_column(graphs.column_names.index("mpts"), "mpts", held)
    print_answer(graphs, "", arguments.format, formula_guard=arguments.formula_guard)


def info(arguments: Namespace) -> None:
    """Say what a stored graph holds."""
    with rnggraph.neo4j.connect() as db:
        describe(db.graph(arguments.name))


def read(arguments: Namespace) -> None:
    """Copy a stored graph out of the database, as a saved graph."""
    with rnggraph.neo4j.connect() as db, progress_bar("reading") as progress, running_kernels():
        from rnggraph.cli.saving import save
        from rnggraph.io.saved.writing import check_destination

        check_destination(arguments.out)
        graph = db.graph(arguments.name).read()
        progress("saving", 0, 1)
        save(graph, arguments.out)


def drop(arguments: Namespace) -> None:
    """Remove a stored graph, and nothing else."""
    with rnggraph.neo4j.connect() as db, progress_bar("dropping") as progress:
        db.drop(arguments.name, progress=progress)


def describe(stored: "rnggraph.neo4j.StoredGraph") -> None:
    """Print what one must know to ask a stored graph a question."""
    header = stored._header
    ids = "text" if header.text_ids else "integers"
    size = f"{header.n_points:,} points, {header.n_edges:,} edges"
    lines = [
        f"Name:         {header.name}",
        f"Graph:        {size} ({header.kind}, {header.metric}, kmax {header.kmax})",
        f"Stored for:   mpts {_spans(header.mpts)}, min cluster size {header.min_cluster_size}",
        f"Ids:          {f'{header.id_column} ({ids})' if header.id_column else 'row numbers'}",
    ]
    if "scaling" in header.requires:
        lines.append("Scaled:       yes, so distances are in scaled units")
    if "sample_weight" in header.requires:
        lines.append("Weighted:     yes, so sizes count each row by its weight")
    print(*map(printable, lines), sep="\n")


def _spans(mpts: Sequence[int]) -> str:
    """Rising mpts as `--mpts` takes them: 1,4,8-16."""
    runs = [[m for _, m in run] for _, run in groupby(enumerate(mpts), lambda at: at[1] - at[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
