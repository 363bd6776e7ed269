"""All that a page knows of its graph."""

from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import from_numpy, from_texts, to_flags
from rnggraph.api.graph import Graph
from rnggraph.hierarchy.labels import to_rows
from rnggraph.io.write.tables import find_formulas, numbers_or_text
from rnggraph.neo4j.statements import query
from rnggraph.view.clustering import Clustering, suggested_mpts
from rnggraph.view.explorer.eps_axis import eps_steps, opening_eps
from rnggraph.view.explorer.levels import Levels, levels_of
from rnggraph.view.explorer.lines import Line, line_of, sampled_rows
from rnggraph.view.explorer.packing import Packed, pack_array, pack_texts
from rnggraph.view.explorer.settings import Settings
from rnggraph.view.lineage import borrowed_colours, labels_and_colours
from rnggraph.view.palette import NOISE, PALETTE
from rnggraph.view.projection import project

_LONGEST_CELL = 80


def payload(graph: Graph, settings: Settings) -> dict[str, Any]:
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
