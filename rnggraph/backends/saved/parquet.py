"""Arrays out of a Parquet file that is not trusted to hold what it should."""

from bisect import bisect_left
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from rnggraph.backends.saved.checksums import CheckedFile, Cursor
from rnggraph.backends.saved.errors import DamageError
from rnggraph.inputs.buffers import is_text, to_numpy


class StoredTable:
    """A table of `parts` runs of `length` rows, each of which starts a row group."""

    def __init__(self, file: CheckedFile, length: int, parts: int = 1) -> None:
        self._file = file
        self._length = length
        opened = pq.ParquetFile(Cursor(file), pre_buffer=False)
        self.schema: pa.Schema = opened.schema_arrow
        self._footer = footer = opened.metadata
        sizes = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
        self._starts = [0, *accumulate(sizes)]
        if self._starts[-1] != parts * length or min(sizes, default=0) < 0:
            raise DamageError(f"it has {self._starts[-1]:,} rows, not {parts * length:,}")

    def read(self, name: str, dtype: type[np.generic], part: int = 0) -> NDArray[Any]:
        """One part of a column, laid out as a new array is, so that no kernel compiles again."""
        column = self._column(name, part)
        if column.type != pa.from_numpy_dtype(dtype):
            raise DamageError(f"the column {name!r} holds {column.type}, not {dtype.__name__}")
        return np.require(to_numpy(column, dtype), requirements=["C", "A", "W"])

    def read_ids(self, name: str) -> NDArray[Any]:
        """A column of int64, or of text as objects."""
        if not is_text(self._type(name)):
            return self.read(name, np.int64)
        return np.array(self._column(name, 0).to_pylist(), object)

    def _type(self, name: str) -> pa.DataType:
        if (position := self.schema.get_field_index(name)) < 0:
            raise DamageError(f"it needs one column named {name!r}")
        return self.schema.field(position).type

    def _column(self, name: str, part: int) -> pa.ChunkedArray:
        kind = self._type(name)
        first, last = (bisect_left(self._starts, at * self._length) for at in (part, part + 1))
        if not self._length:
            return pa.chunked_array([], kind)
        # A reader of its own, as one cannot be shared among threads.
        opened = pq.ParquetFile(Cursor(self._file), metadata=self._footer, pre_buffer=False)
        column = opened.read_row_groups(range(first, last), [name], use_threads=False)[name]
        if len(column) != self._length or column.null_count:
            raise DamageError(f"the column {name!r} does not have {self._length:,} values")
        return column
