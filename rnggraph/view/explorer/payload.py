"""All that a page knows of its graph."""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.arrow import from_numpy, from_texts, to_flags
from rnggraph.analysis.agreement import adjusted_rand
from rnggraph.api.graph import Graph
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import to_rows
from rnggraph.io.write.tables import find_formulas, numbers_or_text
from rnggraph.neo4j.statements import query
from rnggraph.view.clustering import Clustering, suggested_mpts
from rnggraph.view.colours import NOISE, PALETTE, borrowed_colours, labels_and_colours
from rnggraph.view.projection import project

# MERGED view.explorer.lines:
# The hierarchies of the rows on a page, each as a line in which every cluster is one slice.


class Line(NamedTuple):
    """The P points of a page that are not missing, in dendrogram order.

    Attributes:
        order: (P,) the point at each place, as an index into the page's rows.
        gap: (P - 1,) the eps at which each place joins the next.
        core: (P,) the core distance at each place.
    """

    order: Counts
    gap: Floats
    core: Floats

    def groups(self, eps: float) -> Indices:
        """(P,) a number for the cluster at each place, or -1 for noise."""
        cuts = np.cumsum(np.append(False, self.gap > eps), dtype=np.int32)[: len(self.core)]
        return np.where(self.core <= eps, cuts, np.int32(-1))


def sampled_rows(count: int, most: int) -> Counts:
    """All rows, or `most` of them, rising. The page's Python repeats this draw."""
    if count <= most:
        return np.arange(count)
    # Unlike Generator, RandomState promises the same numbers in every release of NumPy.
    return np.sort(np.random.RandomState(0).choice(count, most, replace=False))


def line_of(contents: Contents, rows: Counts, mpts: int) -> Line:
    """Gaps are merges in the whole graph, so a sample is grouped as it is among all the rows."""
    index = dendrogram(contents.trees[mpts - 1])
    location = contents.locations.of_row[rows]
    placed = np.flatnonzero(location >= 0)
    order = placed[np.argsort(index.position[location[placed]], kind="stable")]
    location = location[order]
    core = contents.core[mpts - 1][location]
    before, after = location[:-1], location[1:]
    return Line(order, np.where(before == after, core[1:], index.merge_eps(before, after)), core)


# MERGED view.explorer.levels:
# The distances on a page, kept once each in a rising table, so that the rest is small integers.


MOST_EXACT_LEVELS = 200_000
DIGITS = 4


class Levels(NamedTuple):
    """A distance is at most eps exactly when its level is, for every eps that the page takes.

    Attributes:
        values: The levels, rising.
        digits: None if the levels are the distances themselves. Otherwise the distances are
            rounded *up* to this many significant digits, and the page takes no longer eps.
    """

    values: Floats
    digits: int | None

    def rank(self, distances: Floats) -> Indices:
        """The index of each distance's level."""
        return self.values.searchsorted(distances).astype(np.int32)


def levels_of(distances: Floats) -> Levels:
    """Exact where there are few enough distinct distances, as on small or whole-number data."""
    distinct = np.unique(distances)
    if len(distinct) <= MOST_EXACT_LEVELS:
        return Levels(distinct, None)
    grid = _short_decimals(distinct[(distinct > 0) & np.isfinite(distinct)])
    return Levels(np.unique(grid[grid.searchsorted(distinct)]), DIGITS)


def _short_decimals(distances: Floats) -> Floats:
    """Every number of DIGITS digits in the decades of some distances, with 0 and infinity.

    They are parsed from text, so each is the very float that a user gets by typing it.
    """
    exponents = np.arange(-324, 309)
    powers = np.array([float(f"1e{exponent}") for exponent in exponents])
    decades = exponents[np.unique(powers.searchsorted(distances, side="right") - 1)]
    mantissas = range(10 ** (DIGITS - 1), 10**DIGITS + 1)
    decimals = [float(f"{m}e{decade - DIGITS + 1}") for decade in decades for m in mantissas]
    return np.unique([0.0, *decimals, np.inf])


# MERGED view.explorer.eps_axis:
# The values of eps that the map has rows for, and the one that the page opens on.


_STEPS = 200
_MARGIN = 1.2
_BELOW_THE_MAP = 0.05  # The share of the shortest edges that is not worth rows of its own.
_STEPS_BETWEEN_TRIALS = 3


def eps_steps(contents: Contents) -> Floats:
    """Short decimals in even ratios, from where few points are joined to where all are."""
    lowest, highest = contents.trees[0].weight, contents.trees[-1].weight
    lowest = lowest[(lowest > 0) & np.isfinite(lowest)]
    low = high = 1.0
    if len(lowest):
        low = float(np.quantile(lowest, _BELOW_THE_MAP))
        high = highest[np.isfinite(highest)].max(initial=lowest[-1])
    steps = np.geomspace(low / _MARGIN, high * _MARGIN, _STEPS)
    return np.unique([float(f"{step:.3g}") for step in steps])


def opening_eps(line: Line, selected: Indices, steps: Floats, counts: Counts) -> float:
    """The step whose cut is most like a selection, or if that is empty has the most clusters.

    Args:
        line: The hierarchy for the opening mpts.
        selected: The selected label of each of the page's rows.
        steps: The values to choose among.
        counts: The number of clusters at each step.
    """
    merit: Floats = counts.astype(np.float64)
    selected = selected[line.order]
    if (selected >= 0).any():
        steps = steps[::_STEPS_BETWEEN_TRIALS]
        merit = np.array([adjusted_rand(selected, line.groups(eps)) for eps in steps])
    best = np.flatnonzero(merit == merit.max())
    return float(steps[best[len(best) // 2]])


# MERGED view.explorer.packing:
# Arrays and texts as compressed base64 within JSON. page/unpack.js undoes it.


Packed = dict[str, str]


def pack_array(values: NDArray[Any], dtype: str) -> Packed:
    """As "int32", "float32" or "float64", a byte of each at a time: the high bytes are alike."""
    items = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).ravel()
    planes = items.view(np.uint8).reshape(-1, items.itemsize).T
    return _packed(dtype, planes.tobytes())


def pack_texts(texts: list[str]) -> Packed:
    """No character of a user's text reaches the HTML."""
    return _packed("texts", json.dumps(texts, separators=(",", ":")).encode())


def _packed(kind: str, data: bytes) -> Packed:
    return {"packed": kind, "bytes": base64.b64encode(zlib.compress(data, 4)).decode()}


_LONGEST_CELL = 80


def payload(graph: Graph, settings: Any) -> dict[str, Any]:
    """For JSON. A *point* of the page is an index into the rows that it holds."""
    settings = settings.checked(graph)
    attributes, most = settings.attribute_names(graph), settings.most_points(graph)
    contents, smallest = graph._contents, settings.min_cluster_size
    rows = sampled_rows(graph.n_points, most)
    lines = [line_of(contents, rows, mpts) for mpts in range(1, graph.kmax + 1)]
    levels = levels_of(np.concatenate([part for line in lines for part in (line.gap, line.core)]))

    steps = eps_steps(contents)
    counts = graph.cluster_counts(steps, smallest)
    mpts, eps = settings.mpts or suggested_mpts(graph, smallest), settings.eps
    plotted = Clustering(smallest, eps=eps)  # What `plot.points` shows, given the same arguments.
    if eps is None:
        selected = to_rows(labels_and_colours(graph, plotted, mpts)[0], contents.locations, -1)
        eps = opening_eps(lines[mpts - 1], selected[rows], steps, counts[mpts - 1])
    hues = borrowed_colours(graph, plotted, mpts, Clustering(smallest, eps=eps).labels(graph, mpts))

    # A sample's clusters are numbered by their rows in it, as their true sizes are not on the page.
    weights = contents.sample_weight if len(rows) == graph.n_points else None
    return {
        "name": settings.name,
        "savedAt": settings.saved_at,
        "rows": graph.n_points,
        "metric": graph.metric,
        "scaled": contents.scaling is not None,
        "minClusterSize": smallest,
        "opening": {"mpts": mpts, "eps": eps},
        "suggested": None if settings.mpts else mpts,
        "steps": steps.tolist(),
        "counts": pack_array(counts, "int32"),
        "levels": pack_array(levels.values, "float64"),
        "digits": levels.digits,
        "lines": [_packed_line(line, levels) for line in lines],
        "weights": None if weights is None else pack_array(weights, "float64"),
        **_ids(graph, rows),
        "attributes": [[name, _cells(graph.attributes[name], rows)] for name in attributes],
        "picture": _picture(graph, rows),
        "palette": PALETTE,
        "plottedHues": pack_array(to_rows(hues, contents.locations, -1)[rows], "int32"),
        "noiseColour": NOISE,
        "cypher": {name: query(name) for name in ("clusters", "companions")},
    }


def _packed_line(line: Line, levels: Levels) -> dict[str, Packed]:
    """Gaps rise in long runs, and most points turn core as they first join a neighbour."""
    gap = np.append(levels.rank(line.gap), len(levels.values))[: len(line.core)]
    first_join = np.minimum(gap, np.append(len(levels.values), gap[:-1]))
    return {
        "order": pack_array(line.order, "int32"),
        "gapChange": pack_array(np.diff(gap, prepend=0), "int32"),
        "coreLead": pack_array(first_join - levels.rank(line.core), "int32"),
    }


def _ids(graph: Graph, rows: Counts) -> dict[str, Any]:
    """As text even if they are integers, which JavaScript would round past 2**53."""
    ids = [str(id_) for id_ in graph.ids[rows].tolist()]
    formulas = find_formulas(from_texts(ids))
    guarded = np.empty(0) if formulas is None else np.flatnonzero(to_flags(formulas))
    return {
        "ids": pack_texts(ids),
        "textIds": bool(graph.ids.dtype == object),
        "formulaIds": pack_array(guarded, "int32"),
    }


def _cells(column: pa.ChunkedArray, rows: Counts) -> Packed:
    cells = numbers_or_text(column.take(from_numpy(rows))).to_pylist()
    texts = ("" if cell is None else str(cell) for cell in cells)
    return pack_texts([t if len(t) <= _LONGEST_CELL else t[:_LONGEST_CELL] + "…" for t in texts])


def _picture(graph: Graph, rows: Counts) -> dict[str, Any]:
    projection = project(graph)
    x, y = projection.xy[rows].T
    return {
        "x": _axis(x, projection.x_label),
        "y": _axis(y, projection.y_label),
        "aspect": projection.aspect,
        "note": projection.note,
        "isMap": projection.is_map,
    }


def _axis(values: Floats, label: str) -> dict[str, Any]:
    """Each value is origin + unit × offset. From the median, float32 keeps the bulk's detail."""
    placed = values[np.isfinite(values)]
    origin = float(np.median(placed)) if len(placed) else 0.0
    unit = float(np.abs(placed - origin).max(initial=0)) or 1.0
    offsets = pack_array((values - origin) / unit, "float32")
    return {"label": label, "origin": origin, "unit": unit, "offsets": offsets}
