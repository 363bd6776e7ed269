"""Draw the picture in docs/algorithm.md: `python -m tools.algorithm_picture`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

import rnggraph

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "algorithm.png"
GREY, RED, SHADE = "#9aa3ad", "#c8372d", "#d5e5f5"
X, Y = np.meshgrid(np.linspace(-2, 3, 700), np.linspace(-2, 2, 700))


def edges(ax: Axes) -> None:
    """A real RNG, with its two kinds of edge."""
    random, kmax = np.random.default_rng(3), 4
    centres = np.repeat([[-0.9, 0.7], [1.8, 0.9], [0.6, -1.0]], 16, axis=0)
    points = centres + random.normal(0, 0.33, centres.shape)
    graph = rnggraph.build(points, kmax)
    long = graph.distances > graph.core_distances(kmax)[graph.edges].max(axis=1)
    for kind, colour, name in ((~long, GREY, "k-NN edges"), (long, RED, "long edges")):
        ax.add_collection(LineCollection(list(points[graph.edges[kind]]), color=colour, label=name))
    ax.scatter(points[:, 0], points[:, 1], 12, "black", zorder=3)
    ax.legend(loc="lower center", ncols=2, frameon=False)
    ax.set_title(f"The RNG for kmax {kmax}")


def lune(ax: Axes) -> None:
    """Lemma 1."""
    _shade(ax, (np.hypot(X + 0.2, Y) < 1.4) & (np.hypot(X - 1.2, Y) < 1.4))
    for x in (-0.2, 1.2):
        ax.add_patch(Circle((x, 0), 1.4, fill=False, color=GREY))
    ax.plot([-0.2, 1.2], [0, 0], "--", color=RED)
    _points(ax, {"b": (-0.2, 0), "a": (1.2, 0), "c": (0.55, 0.6)})
    ax.set_title("c is in the lune, so (a, b) is no edge")


def pruning_region(ax: Axes) -> None:
    """Lemma 2."""
    _shade(ax, (np.hypot(X + 0.8, Y) > 1) & (np.hypot(X + 0.2, Y - 0.2) < np.hypot(X + 0.8, Y)))
    ax.add_patch(Circle((-0.8, 0), 1, fill=False, color=GREY))
    ax.add_patch(Rectangle((1.1, -0.7), 1.4, 1.3, fill=False))
    ax.text(1.8, -0.05, "skipped\nnode", ha="center", va="center")
    ax.text(-1.95, -1.25, "radius mrd(b, c)", size="small")
    _points(ax, {"b": (-0.8, 0), "c": (-0.2, 0.2)})
    ax.set_title("The pruning region of witness c")


def _shade(ax: Axes, region: np.ndarray) -> None:
    ax.contourf(X, Y, region, [0.5, 1.5], colors=[SHADE])


def _points(ax: Axes, points: dict[str, tuple[float, float]]) -> None:
    for name, (x, y) in points.items():
        ax.scatter(x, y, 25, "black", zorder=3)
        ax.text(x - 0.22, y + 0.08, name, style="italic", size="large")


if __name__ == "__main__":
    figure = Figure((12, 3.7), layout="constrained")
    for draw, ax in zip((edges, lune, pruning_region), figure.subplots(1, 3), strict=True):
        draw(ax)
        ax.set(xlim=(-2, 3), ylim=(-2, 2), aspect="equal", xticks=[], yticks=[])
    figure.savefig(PICTURE, dpi=100)
