"""A column of three rows for each kind of Arrow type, and the property that its first row gives."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
from neo4j.time import Duration

AWKWARD = 'it\'s "a" `b`, \\u0060 \\" $c; }) //\n é🙂 \\'
NOON = datetime(2024, 2, 29, 12, 0, 1, 500)

_GIVEN = {
    "flag": ([False, True, None], None, False),
    "small": ([-3, None, 1], pa.int8(), -3),
    "large": ([2**63 - 1, -(2**63), None], None, 2**63 - 1),
    "too large": ([2**64 - 1, 1, None], pa.uint64(), str(2**64 - 1)),
    "single": ([0.5, None, 1e30], pa.float32(), 0.5),
    "double": ([-np.inf, np.nan, 5e-324], None, -np.inf),
    "decimal": ([Decimal("1.25"), None, Decimal("0.10")], None, 1.25),
    "text": ([AWKWARD, "", None], None, AWKWARD),
    "padded": ([" a ", "\r\n", "null"], pa.large_string(), " a "),
    "view": (["a", None, "b"], pa.string_view(), "a"),
    "category": (["a", None, "a"], pa.dictionary(pa.int8(), pa.string()), "a"),
    "runs": ([7, 7, None], pa.run_end_encoded(pa.int32(), pa.int64()), 7),
    "bytes": ([b"\0\xff", None, b"a"], None, "00ff"),
    "nothing": ([None] * 3, None, None),
    "date": ([NOON.date(), None, date(1, 1, 1)], pa.date64(), NOON.date()),
    "local": ([NOON, None, NOON], pa.timestamp("ns"), NOON),
    "zoned": ([0, None, 1], pa.timestamp("s", "Asia/Tokyo"), datetime(1970, 1, 1, tzinfo=UTC)),
    "far future": ([3_000_000, None, 0], pa.date32(), "10183-09-21"),
    "time": ([time(1, 2, 3), None, time(0)], pa.time32("s"), time(1, 2, 3)),
    "duration": ([timedelta(1, 2), None, -timedelta(0, 0, 1)], None, Duration(days=1, seconds=2)),
    "interval": ([(1, 2, 3), None, None], pa.month_day_nano_interval(), "[1, 2, 3]"),
    "numbers": ([[1, 2], [], None], None, [1, 2]),
    "vector": ([[0.5, np.inf], None, [1, 2]], pa.list_(pa.float32(), 2), [0.5, np.inf]),
    "texts": ([[AWKWARD, "a;b"], None, ["c"]], None, [AWKWARD, "a;b"]),
    "flags": ([[True, False], None, [True]], None, [True, False]),
    "gaps": ([[1, None], None, []], None, "[1, null]"),
    "nested": ([[[1], [2]], None, []], None, "[[1], [2]]"),
    "struct": ([{"a": 1, "b": NOON.date()}, None, None], None, '{"a": 1, "b": "2024-02-29"}'),
    "map": ([[("k", 1)], None, []], pa.map_(pa.string(), pa.int8()), '[["k", 1]]'),
}

COLUMNS = {name: pa.array(values, kind) for name, (values, kind, _) in _GIVEN.items()}
FIRST_ROW = {name: stored for name, (_, _, stored) in _GIVEN.items()}

COLUMNS["half"], FIRST_ROW["half"] = pa.array(np.array([1.5, 2, 3], np.float16)), 1.5
COLUMNS["union"] = pa.UnionArray.from_sparse(
    pa.array([0, 1, 1], pa.int8()), [pa.array([1, 2, 3]), pa.array(["a", "b", "c"])]
)
FIRST_ROW["union"] = "1"
