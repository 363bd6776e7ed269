"""Arrow tables as JSON that any parser reads: a list of records, one on each line."""

import json
import math
from typing import IO

import pyarrow as pa

_BATCH_ROWS = 1 << 14


def write_json(table: pa.Table, stream: IO[bytes]) -> None:
    """Write a table of numbers, booleans and text. JSON has no infinity, so that is a string."""
    stream.write(b"[")
    separator = "\n"
    for batch in table.to_batches(_BATCH_ROWS):
        for row in batch.to_pylist():
            record = {name: _finite(cell) for name, cell in row.items()}
            stream.write((separator + json.dumps(record)).encode())
            separator = ",\n"
    stream.write(b"\n]\n")


def _finite(cell: object) -> object:
    if not isinstance(cell, float) or math.isfinite(cell):
        return cell
    # Not null for infinity: jq and JavaScript would both find it smaller than any distance.
    return None if math.isnan(cell) else json.dumps(cell)
