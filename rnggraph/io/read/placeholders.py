"""Numbers such as -999 that a user has said to mean a missing value."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.arrow import from_texts
from rnggraph.io.read.numerals import survey


def blank_placeholders(
    coordinates: Floats, kinds: Sequence[pa.DataType], markers: Sequence[str], decimal: str
) -> None:
    """Put NaN in each cell of (n, d) coordinates whose value is that of a marker.

    Text alone cannot tell: a workbook or Parquet has none, and a CSV may have -999.00 for -999.
    `kinds` are the columns' types, since a narrow float holds -999.9 only as nearly as it can.
    """
    values = survey(from_texts(markers), frozenset()).values(decimal)
    for column, kind in zip(coordinates.T, kinds, strict=True):
        width = kind.byte_width if pa.types.is_floating(kind) else 8
        with np.errstate(over="ignore"):
            column[np.isin(column, values.astype(f"f{width}"))] = np.nan
