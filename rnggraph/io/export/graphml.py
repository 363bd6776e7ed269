"""Exporting a graph as a GraphML file. Arrow builds the XML text, a batch of rows at a time."""

import os
import re
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.column_names import quoted
from rnggraph._runtime.limits import check_export
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.export.tables import Exportable, edge_table, graph_attributes, point_table
from rnggraph.io.write.files import Destination, check_writable, open_output
from rnggraph.io.write.tables import numbers_or_text

_TEXT = pa.large_string()
_BATCH_CELLS = 1 << 18
_COMPRESSED = (".gz", ".bz2", ".zip", ".graphmlz")

# Gephi uses node attributes with these names, in upper or lower case, to draw the node.
_APPEARANCE = {"id", "label", "size", "color", "r", "g", "b", "xpos", "ypos", "d3"}
_POSITION = {"x", "y", "z"}

# XML 1.0 cannot hold these characters, even as character references.
_FORBIDDEN = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
# A parser would turn raw tabs and line ends into spaces or \n. The ampersand must come first.
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {
    blank: f"&#{ord(blank)};" for blank in "\t\n\r"
}


def write(graph: Exportable, path: Destination, mpts: list[int]) -> None:
    """Write the file atomically: nodes in row order, then edges in the order of `graph.edges`.

    No edge attribute is called `weight`, because Gephi draws heavier edges shorter.
    """
    if os.fspath(path).lower().endswith(_COMPRESSED):
        raise InputError(f"cannot write {path}: it would not be compressed; end it in .graphml")
    check_writable(path)
    check_export("graphml", len(graph.ids), graph.n_edges, len(mpts))
    points = point_table(graph, mpts, reserved=_reserved_by_gephi(graph))
    points = points.set_column(0, "label", points["id"].cast(_TEXT))
    points = pa.table(list(map(_as_graphml_type, points.columns)), points.column_names)
    points = _escape_forbidden(points)
    ids, edges = _escaped(points["label"]).combine_chunks(), edge_table(graph, mpts)
    settings = pa.Table.from_pylist([graph_attributes(graph)])

    with open_output(path) as stream:
        stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        stream.write(b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for owner, table in (("graph", settings), ("node", points), ("edge", edges)):
            stream.write("".join(_keys(owner, table)).encode())
        _write_rows(stream, '<graph edgedefault="undirected">', *_data("graph", settings), "\n")
        for rows in _batches(points):
            data = _data("node", points[rows])
            _write_rows(stream, '<node id="', ids[rows], '">', *data, "</node>\n")
        for rows in _batches(edges):
            source, target = map(ids.take, graph.edges[rows].T)
            opening = ('<edge source="', source, '" target="', target, '">')
            _write_rows(stream, *opening, *_data("edge", edges[rows]), "</edge>\n")
        stream.write(b"</graph>\n</graphml>\n")


def _reserved_by_gephi(graph: Exportable) -> list[str]:
    """The names that input columns must not keep. Coordinates called x, y or z may place nodes."""
    names = (*graph.attributes.column_names, *graph.columns)
    return [
        "label",
        *(name for name in names if name.lower() in _APPEARANCE),
        *(name for name in graph.attributes.column_names if name.lower() in _POSITION),
    ]


def _as_graphml_type(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Convert a column to GraphML's boolean, long, double or string. NaN becomes null."""
    if pa.types.is_boolean(cells.type):
        return cells
    cells = numbers_or_text(cells)
    if pa.types.is_floating(cells.type):
        cells = cells.cast(pa.float64())
        return pc.if_else(pc.is_nan(cells), None, cells)
    if pa.types.is_integer(cells.type) and (pc.max(cells).as_py() or 0) >= 2**63:
        return cells.cast(_TEXT)
    return cells


def _escape_forbidden(points: pa.Table) -> pa.Table:
    r"""Replace each character that XML cannot hold by an escape such as `\x1b`, and warn once."""
    changed: list[str] = []

    def escape(text: str | None) -> str | None:
        escaped = text and re.sub(_FORBIDDEN, lambda match: ascii(match[0])[1:-1], text)
        if text and escaped != text:
            changed.append(text)
        return escaped

    columns = [
        pa.chunked_array([list(map(escape, cells.to_pylist()))], _TEXT)
        if cells.type == _TEXT and pc.any(pc.match_substring_regex(cells, _FORBIDDEN)).as_py()
        else cells
        for cells in points.columns
    ]
    names = list(map(escape, points.column_names))
    if changed:
        cause = f"XML cannot hold the control characters in {quoted(changed[0])}"
        if len(set(names)) < len(names) or len(columns[0].unique()) < len(points):
            raise InputError(
                f"{cause}, and escaping them would make two ids or column names the same; "
                "remove them, or export Parquet"
            )
        message = f"{cause}; they are escaped, there and in {len(changed) - 1:,} other cells"
        warnings.warn(message, DataWarning, stacklevel=4)
    return pa.table(columns, names)


def _keys(owner: str, table: pa.Table) -> Iterator[str]:
    """The `key` elements that declare the columns. `owner` is "graph", "node" or "edge"."""
    names = _escaped(pa.array(table.column_names, _TEXT)).to_pylist()
    kinds = {pa.bool_(): "boolean", pa.float64(): "double", pa.string(): "string", _TEXT: "string"}
    for position, (name, kind) in enumerate(zip(names, table.schema.types, strict=True)):
        yield (
            f'<key id="{owner}{position}" for="{owner}" attr.name="{name}" '
            f'attr.type="{kinds.get(kind, "long")}"/>\n'
        )


def _data(owner: str, table: pa.Table) -> Iterator[pa.ChunkedArray]:
    """Each column as `data` elements. A null gets no element."""
    for position, cells in enumerate(table.columns):
        text = cells.cast(_TEXT)
        if cells.type == _TEXT:
            text = _escaped(text)
        elif cells.type == pa.float64():
            text = pc.replace_substring(text, "inf", "Infinity")  # Java reads no other spelling.
        yield _joined(f'<data key="{owner}{position}">', text, "</data>").fill_null("")


def _escaped(text: pa.ChunkedArray) -> pa.ChunkedArray:
    for character, reference in _REFERENCES.items():
        text = pc.replace_substring(text, character, reference)
    return text


def _joined(*parts: str | pa.ChunkedArray) -> pa.ChunkedArray:
    pieces = [pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*pieces)


def _batches(table: pa.Table) -> Iterator[slice]:
    size = 1 + _BATCH_CELLS // table.num_columns
    return (slice(start, start + size) for start in range(0, len(table), size))


def _write_rows(stream: BinaryIO, *parts: str | pa.ChunkedArray) -> None:
    stream.write("".join(_joined(*parts).to_pylist()).encode())
