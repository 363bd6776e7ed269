"""Files and streams: unpacked, and told apart by their bytes, since names often mislead."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph.errors import InputError, RnggraphError
from rnggraph.io.read.decoding import to_utf8
from rnggraph.io.read.delimited import delimited_source
from rnggraph.io.read.frames import arrow_source
from rnggraph.io.read.json_lines import BETWEEN_VALUES, json_source
from rnggraph.io.read.lines import blanked
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.packing import damaged, unpacked
from rnggraph.io.read.sizes import NPY_FAILURES, check_parquet, gathered
from rnggraph.io.read.source import Request, Source
from rnggraph.io.read.streams import content_of

_SIGNATURES = {
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"ARROW1\x00|\xff\xff\xff\xff": "arrow",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "excel",
}
_JSON = re.compile(BETWEEN_VALUES.encode() + rb'(\{\s*["}]|\[\s*([\[{\]]|[-0-9"][^\]]*,))')


def read_file(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """The table or the array in a path or an open file, which need not be seekable."""
    content = content_of(file)
    if isinstance(content, str):
        content = content.encode(errors="replace")
        options = replace(options, encoding="utf-8")
    content = unpacked(content)
    kind = options.format or next(
        (kind for signature, kind in _SIGNATURES.items() if re.match(signature, content)), None
    )
    if kind == "excel":
        from rnggraph.io.read.workbooks import workbook_source

        return workbook_source(content, request, options)
    if options.sheet is not None:
        raise InputError("a sheet is asked for, but this is not a workbook; leave out --sheet")
    if options.omit and kind in ("npy", "parquet", "arrow"):
        raise InputError(f"lines are to be omitted, but {kind} has no lines; leave out --omit")
    if kind == "npy":
        return _npy_array(content)
    if kind in ("parquet", "arrow"):
        return arrow_source(_arrow_table(content, kind))
    if re.match(rb"\x80[\x02-\x05]", content):
        raise InputError("this is a pickle, which could run code; save it as Parquet, CSV or .npy")
    content = to_utf8(content, options.encoding)
    if options.omit:
        content = blanked(content, options.omit)
    if kind == "jsonl" or (kind is None and _JSON.match(content[:65536])):
        return json_source(content, options)
    return delimited_source(content, request, options)


def _npy_array(content: bytes) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (*NPY_FAILURES, MemoryError) as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "the array holds pickled objects, which could run code; save it as numbers, with "
                "array.astype(float)"
            ) from None
        raise damaged(".npy", error) from None
    return array


def _arrow_table(content: bytes, kind: str) -> pa.Table:
    stream = pa.BufferReader(content)
    try:
        if kind == "parquet":
            from pyarrow.parquet import ParquetFile

            file = ParquetFile(stream)
            check_parquet(file.metadata)
            table = file.read()
        else:
            opener = pa.ipc.open_file if content.startswith(b"ARROW1") else pa.ipc.open_stream
            table = _all_batches(opener(stream))
        table.validate(full=True)
    except (MemoryError, RnggraphError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(kind.title(), error) from None
    return table


def _all_batches(reader: Any) -> pa.Table:
    """Feather is compressed a batch at a time, and does not say what they unpack to."""
    if isinstance(reader, pa.ipc.RecordBatchFileReader):
        batches = map(reader.get_batch, range(reader.num_record_batches))
        return pa.Table.from_batches(gathered(batches), reader.schema)
    return pa.Table.from_batches(gathered(reader), reader.schema)
