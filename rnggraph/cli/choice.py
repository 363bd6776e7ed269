"""`Graph.choose` on the command line: the flags that `build` and `query` share, and its summary."""

from argparse import Namespace
from typing import Any

from numpy.typing import NDArray

from rnggraph._runtime.arguments import whole_number
from rnggraph.api.choice import Choice
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError


def asks_for_choice(arguments: Namespace) -> bool:
    """Whether `--choice` was given, or a flag that implies it. The flags' values are checked."""
    numbers = {"--n-clusters": arguments.n_clusters, "--alternative": arguments.alternative}
    given = [whole_number(flag, n, at_least=1) for flag, n in numbers.items() if n is not None]
    return bool(given or arguments.choice or arguments.assign_noise)


def picked(choice: Choice, arguments: Namespace) -> Choice:
    """The choice itself, or the alternative that `--alternative` names."""
    number, count = arguments.alternative, len(choice.alternatives)
    if number is not None and number > count:
        remedy = "give a smaller number" if count else "leave the flag out"
        raise InputError(f"--alternative is {number}, but the choice has {count}; {remedy}")
    return choice if number is None else choice.alternatives[number - 1]


def choice_columns(graph: Graph, choice: Choice, arguments: Namespace) -> dict[str, NDArray[Any]]:
    """Each row's `cluster`, after any `--assign-noise`, and its `confidence`."""
    labels = graph.assign_noise(choice.labels) if arguments.assign_noise else choice.labels
    return {"cluster": labels, "confidence": choice.confidence}


def choice_lines(graph: Graph, choice: Choice) -> list[str]:
    """A line for the choice, and one for each alternative."""
    if not choice.n_clusters:
        return ["Choice:       none, as no clustering is stable"]
    lines = [f"Choice:       {_evidence(graph, choice)}"]
    for number, other in enumerate(choice.alternatives, start=1):
        heading = "Alternatives:" if number == 1 else ""
        lines.append(f"{heading:13} {number}) {_evidence(graph, other)}")
    return lines


def _evidence(graph: Graph, choice: Choice) -> str:
    is_noise, weights = choice.labels < 0, graph.sample_weight
    noise = is_noise.sum() if weights is None else weights[is_noise].sum()
    setting = f"mpts {choice.mpts}, min cluster size {choice.min_cluster_size}, {choice.method}"
    return (
        f"clusters {choice.n_clusters:,}, noise {noise:,}, score {choice.score:.2f} "
        f"({'several settings combined' if choice.mpts is None else setting})"
    )
