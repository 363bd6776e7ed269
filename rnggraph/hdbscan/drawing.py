"""The pictures of hdbscan's three trees. Nothing here recurses, as the trees can be very deep."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.patches import Ellipse
from numpy.typing import NDArray
from sklearn.decomposition import PCA

from rnggraph._runtime.arguments import one_of, whole_number
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph.plot import canvas


def add_coloured(
    axis: Axes | None, shapes: Collection, values: NDArray[Any], cmap: Any, caption: str
) -> Axes:
    """Draw shapes coloured by their values, with a colour bar if it has a caption."""
    ax = canvas.axes(plt.gca() if axis is None else axis)  # Programs set up a figure beforehand.
    if cmap == "none":
        shapes.set_color("black")
    else:
        shapes.set(array=values, cmap=cmap)
        if caption:
            ax.figure.colorbar(shapes, ax=ax, label=caption)
    ax.add_collection(shapes)
    ax.autoscale_view()
    ax.set_xticks([])
    return ax


class Icicles:
    """The layout of a condensed tree, whose edges are sorted by parent and then by λ."""

    def __init__(
        self, edges: NDArray[np.void], leaf_separation: float, log_size: bool, most_steps: int
    ) -> None:
        most_steps = whole_number("max_rectangles_per_icicle", most_steps, at_least=1)
        self._root, self._log_size = int(edges["parent"][0]), log_size
        parent, child = edges["parent"] - self._root, edges["child"] - self._root
        lambdas, starts = _finite(edges["lambda_val"]), np.flatnonzero(np.diff(parent)) + 1
        birth, inner = np.zeros(parent[-1] + 1), np.flatnonzero(child > 0)
        birth[child[inner]] = lambdas[inner]

        # For each cluster, the λ at the edges of its rectangles, and the width of each.
        self._steps: list[tuple[Floats, Floats]] = []
        groups = np.split(lambdas, starts), np.split(edges["child_size"], starts)
        for born, leaves_at, sizes in zip(birth, *groups, strict=True):
            bounds = np.linspace(born, leaves_at[-1], most_steps + 1)
            gone = np.append(0, sizes.cumsum())[np.searchsorted(leaves_at, bounds[:-1], "right")]
            left = (sizes.sum() - gone).astype(float)
            self._steps.append((bounds, np.log1p(left) if log_size else left))

        widths = np.array([width[0] for _, width in self._steps])
        span, below = widths + leaf_separation * widths.max() / 20, np.zeros(len(birth))
        for edge in inner[::-1]:  # Children before their parents.
            span[child[edge]] = max(span[child[edge]], below[child[edge]])
            below[parent[edge]] += span[child[edge]]
        self._x, free = np.zeros(len(birth)), -below / 2
        for edge in inner:
            above, own = parent[edge], child[edge]
            self._x[own] = self._x[above] + free[above] + span[own] / 2
            free[above] += span[own]
        self._links = [
            [(self._x[parent[edge]], lambdas[edge]), (self._x[child[edge]], lambdas[edge])]
            for edge in inner
        ]

    def draw(self, axis: Axes | None, cmap: Any, colorbar: bool) -> Axes:
        """Draw every cluster, and a line from each to its parent."""
        rectangles = [
            [(x - w / 2, top), (x + w / 2, top), (x + w / 2, bottom), (x - w / 2, bottom)]
            for x, (bounds, widths) in zip(self._x, self._steps, strict=True)
            for top, bottom, w in zip(bounds, bounds[1:], widths, strict=False)
        ]
        values = np.concatenate([widths for _, widths in self._steps])
        caption = "log(1 + number of points)" if self._log_size else "number of points"
        shapes = PolyCollection(rectangles, antialiased=False)
        ax = add_coloured(axis, shapes, values, cmap, caption * colorbar)
        ax.add_collection(LineCollection(self._links, colors="black", linewidths=1))
        ax.yaxis.set_inverted(True)
        ax.set_ylabel("λ = 1 / ε")
        return ax

    def circle(self, ax: Axes, node: int, colour: Any, text: str) -> None:
        """Draw an ellipse around one cluster, with a text at its centre."""
        x, (bounds, widths) = self._x[node - self._root], self._steps[node - self._root]
        y, height = (bounds[0] + bounds[-1]) / 2, bounds[-1] - bounds[0]
        ax.add_patch(Ellipse((x, y), 1.5 * widths[0], 1.2 * height, fill=False, ec=colour, lw=2))
        if text:
            ax.text(x, y, text, ha="center", va="center", bbox={"fc": "white", "ec": colour})
        ax.autoscale_view()


def dendrogram_lines(linkage: Floats, truncate_mode: str | None, p: int) -> tuple[Floats, Floats]:
    """A line of three points from each drawn node to its parent, and that node's size."""
    mode = one_of("truncate_mode", truncate_mode or "none", ("none", "lastp", "level"))
    n, p = len(linkage) + 1, whole_number("p", p, at_least=0)
    children = linkage[:, :2].astype(np.int64)
    # Walk down from the root, left before right. A node that is not opened is drawn as a leaf.
    opened, leaves, pending = [], [], [(2 * n - 2, 0)]
    while pending:
        node, level = pending.pop()
        hidden = {"none": False, "lastp": node < 2 * n - max(p, 2), "level": level > p}[mode]
        if node < n or (p and hidden):
            leaves.append(node)
        else:
            opened.append(node)
            pending += [(child, level + 1) for child in children[node - n, ::-1]]
    x, y = np.zeros((2, 2 * n - 1))
    x[leaves] = np.arange(len(leaves))
    y[opened] = _finite(linkage[:, 2])[np.subtract(opened, n)]
    for node in reversed(opened):
        x[node] = x[children[node - n]].mean()
    low, high = children[np.subtract(opened, n)].ravel(), np.repeat(opened, 2)
    lines = np.column_stack([x[low], y[low], x[low], y[high], x[high], y[high]]).reshape(-1, 3, 2)
    return lines, np.append(np.ones(n), linkage[:, 3])[low]


def dendrogram(
    axis: Axes | None, lines: Floats, sizes: Floats, vary_width: bool, cmap: Any, colorbar: bool
) -> Axes:
    """Draw the result of `dendrogram_lines`."""
    shapes = LineCollection(list(lines), linewidths=np.log2(1 + sizes) if vary_width else 1)
    ax = add_coloured(axis, shapes, np.log2(sizes), cmap, "log2(number of points)" * colorbar)
    ax.set_ylabel("mutual reachability distance")
    return ax


def in_two_dimensions(data: Any, usable: Counts) -> Floats:
    """(n, 2) places for the usable rows of an array or a sparse matrix; NaN for the others."""
    rows, xy = data[usable], np.full((data.shape[0], 2), np.nan)
    if rows.shape[1] > 2:
        rows = PCA(2, random_state=0).fit_transform(rows)
    rows = rows.toarray() if hasattr(rows, "toarray") else rows
    xy[usable] = np.pad(rows, [(0, 0), (0, 2 - rows.shape[1])])
    return xy


def _finite(values: Floats) -> Floats:
    """Infinite values are drawn a little beyond the others."""
    return np.minimum(values, 1.1 * (values[np.isfinite(values)].max(initial=0) or 1))
