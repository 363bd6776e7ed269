"""Putting a question, and shaping its answer as one table with a row for each fact."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.arrow import from_flags, from_numpy, from_texts
from rnggraph.cli.graph_flags import chosen_mpts
from rnggraph.cli.questions.pairs_file import read_pairs
from rnggraph.cli.questions.printing import print_answer
from rnggraph.cli.questions.subject import Id, Subject


def ask(subject: Subject, arguments: Namespace) -> None:
    """Print the answer to the question that `add_questions` parsed."""
    answer = _ANSWERS[arguments.question](subject, arguments)
    print_answer(answer, subject.metric, arguments.format, formula_guard=arguments.formula_guard)


def _same_cluster(subject: Subject, arguments: Namespace) -> pa.Table:
    a, b = _pairs(subject, arguments)
    same = subject.questions.same_cluster(a, b, arguments.mpts, arguments.eps)
    return answer_table(
        a=_ids(subject, a), b=_ids(subject, b), same_cluster=np.asarray(same, np.bool_)
    )


def _merge_eps(subject: Subject, arguments: Namespace) -> pa.Table:
    mpts = _mpts(subject, arguments)
    a, b = _pairs(subject, arguments)
    eps = subject.questions.merge_eps(a, b, mpts)
    return answer_table(
        a=_ids(subject, a).repeat(len(mpts)),
        b=_ids(subject, b).repeat(len(mpts)),
        mpts=np.tile(mpts, len(a)),
        eps=np.ravel(eps),
    )


def _together_eps(subject: Subject, arguments: Namespace) -> pa.Table:
    mpts = _mpts(subject, arguments)
    eps = subject.questions.together_eps([subject.id_of(word) for word in arguments.ids])
    return answer_table(mpts=mpts, eps=eps[mpts - 1])


def _path(subject: Subject, arguments: Namespace) -> pa.Table:
    a, b = map(subject.id_of, arguments.ids)
    return subject.questions.path(a, b, arguments.mpts)


def _cluster_of(subject: Subject, arguments: Namespace) -> pa.Table:
    point = subject.id_of(arguments.id)
    return answer_table(id=subject.questions.cluster_of(point, arguments.mpts, arguments.eps))


def _companions(subject: Subject, arguments: Namespace) -> pa.Table:
    return subject.questions.companions(subject.id_of(arguments.id), arguments.eps)


def _co_membership(subject: Subject, arguments: Namespace) -> pa.Table:
    return subject.questions.co_membership(subject.id_of(arguments.id), _size(subject, arguments))


def _clusters(subject: Subject, arguments: Namespace) -> pa.Table:
    return subject.questions.clusters(arguments.mpts, arguments.eps)


def _cluster_counts(subject: Subject, arguments: Namespace) -> pa.Table:
    mpts, eps = _mpts(subject, arguments), arguments.eps
    counts = subject.questions.cluster_counts(eps, _size(subject, arguments))[mpts - 1]
    counts = counts.astype(np.int64)  # Floats, if the graph holds only some mpts.
    return answer_table(
        mpts=mpts.repeat(len(eps)), eps=np.tile(eps, len(mpts)), clusters=counts.ravel()
    )


def _mpts(subject: Subject, arguments: Namespace) -> Counts:
    chosen = chosen_mpts(arguments, subject.questions.kmax) if arguments.mpts else subject.mpts
    return np.array([subject.questions._one_mpts(mpts) for mpts in chosen], np.int64)


def _size(subject: Subject, arguments: Namespace) -> int:
    given: int | None = arguments.min_cluster_size
    return subject.min_cluster_size if given is None else given


def _pairs(subject: Subject, arguments: Namespace) -> tuple[list[Id], list[Id]]:
    if len(arguments.ids) != (2 if arguments.pairs is None else 0):
        arguments.parser.error("give either two ids or --pairs FILE")
    if arguments.pairs is not None:
        return read_pairs(arguments.pairs, subject)
    a, b = map(subject.id_of, arguments.ids)
    return [a], [b]


def _ids(subject: Subject, ids: list[Id]) -> NDArray[Any]:
    return np.array(ids, object if subject.text_ids else np.int64)


def answer_table(**columns: NDArray[Any]) -> pa.Table:
    """(k,) arrays side by side, with null for NaN."""
    return pa.Table.from_arrays(list(map(_column, columns.values())), list(columns))


def _column(values: NDArray[Any]) -> pa.ChunkedArray:
    if values.dtype == object:
        return from_texts(values.tolist())
    if values.dtype == np.bool_:
        return from_flags(values)
    return from_numpy(values, valid=~np.isnan(values))


_ANSWERS: dict[str, Callable[[Subject, Namespace], pa.Table]] = {
    "same_cluster": _same_cluster,
    "merge_eps": _merge_eps,
    "together_eps": _together_eps,
    "path": _path,
    "cluster_of": _cluster_of,
    "companions": _companions,
    "co_membership": _co_membership,
    "clusters": _clusters,
    "cluster_counts": _cluster_counts,
}
