"""Arrow tables kept exactly, as text in a few nodes, for what properties cannot hold.

Each table is a compressed Arrow stream in base64, which Bolt and the bulk importer both carry.
"""

import base64
from collections import defaultdict
from collections.abc import Iterable, Mapping

import pyarrow as pa

# A multiple of 3, so that pieces join without padding; well within the importer's 4 MB a field.
_PIECE_BYTES = 3 * 2**17


def to_stream(table: pa.Table) -> bytes:
    """A table's bytes."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def from_stream(stream: bytes) -> pa.Table:
    """The table that `to_stream` was given."""
    options = pa.ipc.IpcReadOptions(use_threads=False)
    table = pa.ipc.open_stream(stream, options=options).read_all()
    table.validate(full=True)
    return table


def to_pieces(streams: Mapping[str, bytes]) -> pa.Table:
    """A row for each node: the name of its `table`, and the next piece of its `data`."""
    pieces = [
        {"table": name, "data": base64.b64encode(stream[start : start + _PIECE_BYTES]).decode()}
        for name, stream in streams.items()
        for start in range(0, len(stream), _PIECE_BYTES)
    ]
    return pa.Table.from_pylist(pieces)


def from_pieces(pieces: Iterable[tuple[str, str]]) -> dict[str, bytes]:
    """The streams that `to_pieces` was given, from its rows in order."""
    parts = defaultdict(list)
    for name, data in pieces:
        parts[name].append(base64.b64decode(data))
    return {name: b"".join(own) for name, own in parts.items()}
