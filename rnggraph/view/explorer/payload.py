"""The data that an explorer page holds, as compressed arrays within JSON.

Each hierarchy is stored as an *ordering*: the points in the order of the dendrogram's leaves, with
the eps at which each merges with the next. Every cluster is a contiguous slice of that order, so
the browser cuts a hierarchy in one pass. Distances are stored as indexes into one sorted table of
*levels*, which compress well. page/unpack.js and page/hierarchies.js read all this back.

A large graph is sampled. The page names a point by its index among the rows that the page holds.
"""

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
from rnggraph.api.choice import Choice
from rnggraph.api.graph import Graph, contents_of
from rnggraph.api.membership import FlatClusters, density_peaks
from rnggraph.graphs.dendrogram_order import dendrogram
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import to_rows
from rnggraph.io.write.tables import find_formulas, numbers_or_text
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neo4j.statements import query
from rnggraph.view.clustering import Clustering, quiet_choice, suggested_mpts
from rnggraph.view.colours import NOISE, PALETTE, labels_and_colours, matched_colours
from rnggraph.view.projection import project

Packed = dict[str, str]

MOST_EXACT_LEVELS = 200_000  # With more distinct distances than this, they are rounded to DIGITS.
DIGITS = 4

_EPS_STEPS = 200
_EPS_MARGIN = 1.2
_LOWEST_QUANTILE = 0.05  # The eps axis leaves out this share of the shortest MST edges.
_TRIAL_STRIDE = 3  # Every third step is tried as the eps at which the page opens.
_LONGEST_ATTRIBUTE = 80


def payload(
    graph: Graph,
    *,
    mpts: int | None,
    eps: float | None,
    min_cluster_size: int,
    attributes: list[str],
    max_points: int,
) -> dict[str, Any]:
    """The page's data, ready for JSON. The arguments are those of `explore`, already checked."""
    contents = contents_of(graph)
    locations = contents.locations
    rows = _sampled_rows(graph.n_points, max_points)
    orderings = [_ordering(contents, rows, m) for m in range(1, graph.kmax + 1)]
    levels = levels_of(np.concatenate([part for o in orderings for part in (o.merge, o.core)]))
    steps = _eps_steps(contents)
    counts = graph.cluster_counts(steps, min_cluster_size)

    # The page opens in the colours that `plot.points` has for the same arguments.
    suggested = None
    if mpts is None:
        mpts = suggested = suggested_mpts(graph, min_cluster_size)
    plotted, colour = labels_and_colours(graph, Clustering(min_cluster_size, eps=eps), mpts)
    if eps is None:
        selected = to_rows(plotted, locations, -1)[rows]
        eps = _opening_eps(orderings[mpts - 1], selected, steps, counts[mpts - 1])
    cut = Clustering(min_cluster_size, eps=eps).labels(graph, mpts)
    hues = matched_colours(cut, plotted, colour, locations.multiplicity)

    # A sample's clusters are numbered by their count of sampled rows, so weights do not apply.
    weights = graph.sample_weight if len(rows) == graph.n_points else None
    return {
        "rows": graph.n_points,
        "metric": graph.metric,
        "unit": METRICS[graph.metric].unit_word,
        "scaled": graph.scaling is not None,
        "approximate": graph.approximate,
        "minClusterSize": min_cluster_size,
        "opening": {"mpts": mpts, "eps": eps},
        "suggested": suggested,
        "choices": _choices(graph, rows),
        "steps": steps.tolist(),
        "counts": _pack_array(counts, "int32"),
        "levels": _pack_array(levels.values, "float64"),
        "digits": levels.digits,
        "orderings": [_pack_ordering(ordering, levels) for ordering in orderings],
        "exemplarChange": [
            _cut_exemplars(contents, rows[ordering.order], m, min_cluster_size)
            for m, ordering in enumerate(orderings, start=1)
        ],
        "weights": None if weights is None else _pack_array(weights, "float64"),
        **_ids(graph, rows),
        "attributes": [[name, _attribute(graph.attributes[name], rows)] for name in attributes],
        "numeric": [_is_numeric(graph.attributes[name].type) for name in attributes],
        "longestAttribute": _LONGEST_ATTRIBUTE,
        "picture": _picture(graph, rows),
        "palette": PALETTE,
        "plottedHues": _pack_array(to_rows(hues, locations, -1)[rows], "int32"),
        "noiseColour": NOISE,
        "cypher": {name: query(name) for name in ("clusters", "companions")},
    }


def _sampled_rows(count: int, most: int) -> Counts:
    """All rows, or a sorted sample of `most`. The Python shown on the page repeats this draw."""
    if count <= most:
        return np.arange(count)
    # Unlike Generator, RandomState promises the same numbers in every release of NumPy.
    return np.sort(np.random.RandomState(0).choice(count, most, replace=False))


class _Ordering(NamedTuple):
    """One hierarchy of the page's P points, in dendrogram order. Missing rows are left out.

    Attributes:
        order: (P,) the point at each position.
        merge: (P - 1,) the eps at which each position merges with the next.
        core: (P,) the core distance at each position.
    """

    order: Counts
    merge: Floats
    core: Floats

    def cut(self, eps: float) -> Indices:
        """(P,) the cluster at each position, or -1 for noise. The numbers are not consecutive."""
        slices = np.cumsum(np.append(False, self.merge > eps), dtype=np.int32)[: len(self.core)]
        return np.where(self.core <= eps, slices, np.int32(-1))


def _ordering(contents: Contents, rows: Counts, mpts: int) -> _Ordering:
    """The hierarchy of some rows. They merge where they do in the hierarchy of all rows."""
    index = dendrogram(contents.trees[mpts - 1])
    location = contents.locations.of_row[rows]
    present = np.flatnonzero(location >= 0)
    order = present[np.argsort(index.position[location[present]], kind="stable")]
    location = location[order]
    core = contents.core[mpts - 1][location]
    before, after = location[:-1], location[1:]
    # Duplicates merge at their core distance.
    merge = np.where(before == after, core[1:], index.merge_eps(before, after))
    return _Ordering(order, merge, core)


class Levels(NamedTuple):
    """A sorted table of distances. A distance's level is the smallest entry that is not below it.

    For every eps that the page accepts, a distance is at most eps exactly when its level is.

    Attributes:
        values: The levels, in increasing order.
        digits: None if the levels are the distances themselves. Otherwise the distances are
            rounded *up* to this many significant digits, and the page accepts no eps with more.
    """

    values: Floats
    digits: int | None

    def rank(self, distances: Floats) -> Indices:
        """The index of each distance's level."""
        return self.values.searchsorted(distances).astype(np.int32)


def levels_of(distances: Floats) -> Levels:
    """The levels of some distances: exact if few are distinct, as on small or integer data."""
    distinct = np.unique(distances)
    if len(distinct) <= MOST_EXACT_LEVELS:
        return Levels(distinct, None)
    grid = _short_decimals(distinct[(distinct > 0) & np.isfinite(distinct)])
    return Levels(np.unique(grid[grid.searchsorted(distinct)]), DIGITS)


def _short_decimals(distances: Floats) -> Floats:
    """0, infinity, and every number of DIGITS digits with the same exponent as some distance.

    They are parsed from text, so each is exactly the float that a user gets by typing it.
    """
    exponents = np.arange(-324, 309)
    powers = np.array([float(f"1e{exponent}") for exponent in exponents])
    decades = exponents[np.unique(powers.searchsorted(distances, side="right") - 1)]
    mantissas = range(10 ** (DIGITS - 1), 10**DIGITS + 1)
    decimals = [float(f"{m}e{decade - DIGITS + 1}") for decade in decades for m in mantissas]
    return np.unique([0.0, *decimals, np.inf])


def _eps_steps(contents: Contents) -> Floats:
    """The values of eps at which the page shows cluster counts, evenly spaced on a log scale.

    They run from the short MST edges of mpts 1 to the longest of kmax, and have three digits.
    """
    lowest, highest = contents.trees[0].weight, contents.trees[-1].weight
    lowest = lowest[(lowest > 0) & np.isfinite(lowest)]
    low = high = 1.0
    if len(lowest):
        low = float(np.quantile(lowest, _LOWEST_QUANTILE))
        high = highest[np.isfinite(highest)].max(initial=lowest[-1])
    steps = np.geomspace(low / _EPS_MARGIN, high * _EPS_MARGIN, _EPS_STEPS)
    return np.unique([float(f"{step:.3g}") for step in steps])


def _opening_eps(ordering: _Ordering, selected: Indices, steps: Floats, counts: Counts) -> float:
    """The step at which the cut is most like the selected clusters, by the adjusted Rand index.

    If no cluster is selected, it is the step with the most clusters. A tie goes to the middle one.

    Args:
        ordering: The hierarchy of the mpts at which the page opens.
        selected: The selected label of each of the page's points.
        steps: The values of eps to choose among.
        counts: The number of clusters at each step.
    """
    score: Floats = counts.astype(np.float64)
    selected = selected[ordering.order]
    if (selected >= 0).any():
        steps = steps[::_TRIAL_STRIDE]
        score = np.array([adjusted_rand(selected, ordering.cut(eps)) for eps in steps])
    best = np.flatnonzero(score == score.max())
    return float(steps[best[len(best) // 2]])


def _choices(graph: Graph, rows: Counts) -> list[dict[str, Any]]:
    """The choice and then its alternatives; empty if no clustering is stable."""
    best = quiet_choice(graph)
    return [
        {
            "labels": _pack_array(choice.labels[rows], "int32"),
            "exemplars": _choice_exemplars(contents_of(graph), rows, choice),
            "clusters": choice.n_clusters,
            "score": choice.score,
            "mpts": choice.mpts,
            "minClusterSize": choice.min_cluster_size,
            "method": choice.method,
        }
        for choice in (best, *best.alternatives)
        if best.n_clusters
    ]


def _cut_exemplars(contents: Contents, rows: Counts, mpts: int, min_cluster_size: int) -> Packed:
    """The positions in `rows` that are at density peaks, densest first.

    The exemplars of a cut's cluster are those of them that it holds. In dendrogram order the
    points of one peak are close, so each position is stored as its change from the one before.
    """
    at_peak, eps = density_peaks(contents, mpts, min_cluster_size)
    positions = np.flatnonzero(at_peak[rows])
    peaks = rows[positions]
    core = contents.core[mpts - 1][contents.locations.of_row[peaks]]
    densest_first = positions[np.lexsort((peaks, core, eps[peaks]))]
    return _pack_array(np.diff(densest_first, prepend=0), "int32")


def _choice_exemplars(contents: Contents, rows: Counts, choice: Choice) -> Packed:
    """The page's points that are exemplars of a choice, each cluster's densest first."""
    clusters = FlatClusters(contents, choice.labels, choice.mpts, choice.min_cluster_size or 5)
    exemplars = np.concatenate([np.empty(0, np.int64), *clusters.exemplars])
    return _pack_array(rows.searchsorted(exemplars[np.isin(exemplars, rows)]), "int32")


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _ids(graph: Graph, rows: Counts) -> dict[str, Any]:
    """The ids, and which of them a spreadsheet would run as a formula.

    Integers are sent as text too, because JavaScript would round those above 2**53.
    """
    ids = [str(id_) for id_ in graph.ids[rows].tolist()]
    formulas = find_formulas(from_texts(ids))
    positions = np.empty(0) if formulas is None else np.flatnonzero(to_flags(formulas))
    return {
        "ids": _pack_texts(ids),
        "textIds": bool(graph.ids.dtype == object),
        "formulaIds": _pack_array(positions, "int32"),
    }


def _attribute(column: pa.ChunkedArray, rows: Counts) -> Packed:
    """One column of attributes as text, with long values cut short."""
    cells, most = numbers_or_text(column.take(from_numpy(rows))).to_pylist(), _LONGEST_ATTRIBUTE
    texts = ("" if cell is None else str(cell) for cell in cells)
    return _pack_texts([text if len(text) <= most else text[:most] + "…" for text in texts])


def _picture(graph: Graph, rows: Counts) -> dict[str, Any]:
    """The coordinates and axes of the scatter plot."""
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
    """One coordinate of every point, as origin + unit × offset.

    The origin is the median, so that float32 offsets are most precise where most points are.
    """
    finite = values[np.isfinite(values)]
    origin = float(np.median(finite)) if len(finite) else 0.0
    unit = float(np.abs(finite - origin).max(initial=0)) or 1.0
    offsets = _pack_array((values - origin) / unit, "float32")
    return {"label": label, "origin": origin, "unit": unit, "offsets": offsets}


def _pack_ordering(ordering: _Ordering, levels: Levels) -> dict[str, Packed]:
    """An ordering's distances as differences of levels, which are small and so compress well.

    Merge levels rise in long runs, so each is stored as its change from the one before. Most
    points become core points at their first merge, so a core level is stored as its distance
    below that merge. The last position gets a merge level beyond the table, which no eps reaches.
    """
    never = len(levels.values)
    merge = np.append(levels.rank(ordering.merge), never)[: len(ordering.core)]
    first_merge = np.minimum(merge, np.append(never, merge[:-1]))
    return {
        "order": _pack_array(ordering.order, "int32"),
        "mergeChange": _pack_array(np.diff(merge, prepend=0), "int32"),
        "coreBelowMerge": _pack_array(first_merge - levels.rank(ordering.core), "int32"),
    }


def _pack_array(values: NDArray[Any], dtype: str) -> Packed:
    """Compress numbers as "int32", "float32" or "float64".

    The first bytes of all numbers are written, then all second bytes, and so on. This byte shuffle
    helps zlib, because the high bytes are much alike.
    """
    items = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).ravel()
    planes = items.view(np.uint8).reshape(-1, items.itemsize).T
    return _pack(dtype, planes.tobytes())


def _pack_texts(texts: list[str]) -> Packed:
    """Compress strings. As base64, none of their characters can be taken for HTML."""
    return _pack("texts", json.dumps(texts, separators=(",", ":")).encode())


def _pack(kind: str, data: bytes) -> Packed:
    return {"packed": kind, "bytes": base64.b64encode(zlib.compress(data, 4)).decode()}
