"""What the plots have in common: axes, titles and captions, and the clusters of one mpts."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from rnggraph._runtime.arguments import check_mpts
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.imports import lazy_import
from rnggraph.api.graph import Graph, contents_of
from rnggraph.errors import InputError
from rnggraph.hierarchy.labelling import labelling
from rnggraph.neighbors.metrics import METRICS
from rnggraph.view.clustering import Clustering, check_graph, suggested_mpts
from rnggraph.view.colours import NOISE, PALETTE, coloured_clusters, labels_and_colours

COLOURS = (*PALETTE, NOISE)
"""The palette followed by the colour of noise, so that the index -1 gives grey."""

TEXT_COLOUR = "#222222"
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keywords for text that may hold a user's words, so that a dollar sign starts no formula."""

_CAPTION_LETTERS_PER_INCH = 15


class ShownClusters(NamedTuple):
    """The K clusters that a plot of one mpts shows, over the graph's L locations.

    Attributes:
        mpts: The mpts that was asked for, or else the suggested one.
        labels: (L,) each location's cluster, or -1 for noise.
        colour: (K + 1,) each label's index into `COLOURS`, with that of noise last.
        summary: For a title: the settings, the number of clusters and the share of noise.
    """

    mpts: int
    labels: Indices
    colour: Counts
    summary: str


def shown_clusters(graph: Graph, mpts: int | None, clustering: Clustering) -> ShownClusters:
    """Check the graph and mpts, and get the clusters of that mpts with their colours."""
    check_graph(graph)
    if mpts is None:
        mpts = suggested_mpts(graph, clustering.min_cluster_size)
        settings = f"mpts {mpts} (suggested)"
    else:
        mpts = check_mpts(mpts, graph.kmax)
        settings = f"mpts {mpts}"
    if clustering.eps is not None:
        settings += f", {eps_text(graph, clustering.eps)}"
    clusters = coloured_clusters(graph, clustering)[mpts - 1]
    summary = f"{settings}: {_summary(clusters.size, clusters.with_next.points.sum())}"
    return ShownClusters(mpts, *labels_and_colours(graph, clustering, mpts), summary)


class GivenClusters(NamedTuple):
    """The K clusters of a user's labels.

    Attributes:
        labels: (n,) each row's cluster, renumbered from 0 by falling size, or -1 for noise.
        colour: (K + 1,) each cluster's index into `COLOURS`, with that of noise last.
        names: (K,) the user's label of each cluster.
        summary: For a title: the number of clusters and the share of noise.
    """

    labels: Indices
    colour: Counts
    names: Counts
    summary: str


def given_clusters(graph: Graph, labels: ArrayLike, clustering: Clustering) -> GivenClusters:
    """Check a user's labels. A label's colour depends only on its value."""
    if clustering.eps is not None:
        raise InputError("labels and eps both choose the clusters; give only one of them")
    locations = contents_of(graph).locations
    cluster, names = labelling(labels, locations)
    size = np.bincount(cluster + 1, graph.sample_weight)[1:].astype(np.int64)
    order = np.argsort(-size, kind="stable")
    ranked = np.append(np.argsort(order), -1).astype(np.int32)[cluster]
    colour = np.append(names[order] % len(PALETTE), -1)
    return GivenClusters(ranked, colour, names[order], _summary(size, locations.multiplicity.sum()))


def _summary(size: Counts, total: int) -> str:
    return f"{counted(len(size), 'cluster')}, {_percent(1 - size.sum() / total)} noise"


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure. Only a new figure needs pyplot."""
    if ax is None:
        with lazy_import():
            import matplotlib.pyplot as plt

        return plt.subplots(figsize=(8, 5), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def width_in_inches(ax: Axes) -> float:
    """The approximate width of the axes, but at least 1. Text and dots are sized by it."""
    return max(1.0, ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)


def describe(ax: Axes, graph: Graph, title: str, *sentences: str) -> None:
    """Give a plot its title, and a caption below it. Empty sentences are skipped."""
    if graph.approximate:
        sentences = (*sentences, "The graph is approximate.")
    ax.set_title(title, **PLAIN_TEXT)
    letters = int(_CAPTION_LETTERS_PER_INCH * width_in_inches(ax))
    ax.annotate(
        textwrap.fill(" ".join(filter(None, sentences)), letters),
        (0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -5),
        textcoords="offset points",
        horizontalalignment="center",
        verticalalignment="top",
        fontsize=8.5,
        alpha=0.75,
        gid="caption",
        **PLAIN_TEXT,
    )


def eps_limits(values: Floats, margin: float = 1.0) -> tuple[float, float]:
    """Limits of a log scale that holds the values, widened by the factor `margin`.

    Duplicates give an eps of 0, and the root an infinite one. Such values are ignored.
    """
    usable = values[(values > 0) & np.isfinite(values)]
    low, high = (float(usable.min()), float(usable.max())) if len(usable) else (1.0, 1.0)
    margin = margin if low * 1.01 < high else 2.0
    return low / margin, high * margin


def eps_axis(ax: Axes, graph: Graph, low: float, high: float) -> None:
    """Make the y axis a log scale of eps, with plain numbers at its ticks."""
    ax.set_yscale("log")
    ax.set_ylim(low, high)
    ax.set_ylabel(eps_label(graph))
    if high < 10 * low:
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high < 3000 * low:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
    ax.yaxis.set_major_formatter(FuncFormatter(number))
    ax.yaxis.set_minor_formatter(NullFormatter())


def integer_axis(axis: Axis, label: str) -> None:
    """Label an axis of whole numbers, such as mpts or a count of points."""
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(number))


def eps_label(graph: Graph) -> str:
    """The label of an eps axis, such as "ε (km)" or "ε (euclidean distance)"."""
    given = METRICS[graph.metric].precomputed
    what = METRICS[graph.metric].unit_word or (
        "distance as given" if given else f"{graph.metric} distance"
    )
    return f"ε ({what}{'' if graph.scaling is None else ', scaled columns'})"


def eps_text(graph: Graph, eps: float) -> str:
    """One value of eps for a title, such as "ε = 100 km"."""
    return f"ε = {number(eps)} {METRICS[graph.metric].unit_word}".rstrip()


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 cluster" or "1,200 clusters"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, _position: object = None) -> str:
    """A number for a tick or a title. Those from 1,000 to a billion are written out in full."""
    return f"{value:,.10g}" if 1000 <= value < 1e9 else f"{value:g}"


def _percent(share: float) -> str:
    """A percentage that is never rounded to 0% or to 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
