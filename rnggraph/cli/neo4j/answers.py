"""The actions that have the database compute an answer."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import rnggraph
from rnggraph.cli.kernels import running_kernels
from rnggraph.cli.progress import progress_bar
from rnggraph.cli.questions.subject import Subject

if TYPE_CHECKING:
    from numpy.typing import NDArray


def query(arguments: Namespace) -> None:
    """Ask a stored graph any question of `rnggraph query`, in Cypher."""
    from rnggraph.cli.questions.asking import ask

    with rnggraph.neo4j.connect() as db:
        stored = db.graph(arguments.name)
        header = stored._header
        subject = Subject(
            stored,
            mpts=header.mpts,
            metric=header.metric,
            text_ids=header.text_ids,
            min_cluster_size=header.min_cluster_size,
        )
        ask(subject, arguments)


def mst(arguments: Namespace) -> None:
    """Compute the minimum spanning tree for one mpts inside the database."""
    with rnggraph.neo4j.connect() as db, progress_bar("spanning"), running_kernels():
        stored = db.graph(arguments.name)
        tree = stored.mst(arguments.mpts, arguments.engine)
        a, b = _ids(stored)[tree[:, :2].astype(int).T]
    _print(stored, arguments, a=a, b=b, weight=tree[:, 2])


def cut(arguments: Namespace) -> None:
    """Compute that tree, and from it the clusters at one eps, inside the database."""
    with rnggraph.neo4j.connect() as db, progress_bar("cutting"), running_kernels():
        stored = db.graph(arguments.name)
        labels = stored.cut(arguments.mpts, arguments.eps, arguments.engine)
        ids = _ids(stored)
    _print(stored, arguments, id=ids, cluster=labels)


def _ids(stored: "rnggraph.neo4j.StoredGraph") -> "NDArray[Any]":
    """(n,) in row order."""
    import numpy as np

    ids = stored.clusters(stored.mpts[0], 0)["id"].to_pylist()
    return np.array(ids, object if stored._header.text_ids else np.int64)


def _print(
    stored: "rnggraph.neo4j.StoredGraph", arguments: Namespace, **columns: "NDArray[Any]"
) -> None:
    from rnggraph.cli.questions.asking import answer_table
    from rnggraph.cli.questions.printing import print_answer

    answer = answer_table(**columns)
    print_answer(answer, stored.metric, arguments.format, formula_guard=arguments.formula_guard)
