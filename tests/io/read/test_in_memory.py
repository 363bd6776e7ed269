from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from rnggraph.errors import DataWarning, InputError, LimitError
from rnggraph.io.read.reading import read_points

X = np.array([[1.0, 0], [0, 1], [1, 1]])
WITH_NAN = np.array([[1, 0], [np.nan, 1], [1, 1]])
COLUMNS = {"a": [1, None, 1], "b": [False, True, True]}


@pytest.mark.parametrize(
    "data",
    [
        X.tolist(),
        np.broadcast_to(X, X.shape),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=1)[:, ::2],
        *(X.astype(kind) for kind in [bool, np.uint8, np.float16, ">f8", object, str]),
        scipy.sparse.csr_matrix(X),
        scipy.sparse.coo_array(X),
        pd.DataFrame(X),
        pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    ],
)
def test_any_array_becomes_float64_in_c_order(data):
    coordinates = read_points(data).coordinates
    assert type(coordinates) is np.ndarray
    assert coordinates.dtype == np.float64
    assert coordinates.flags.c_contiguous
    assert_array_equal(coordinates, X)


@pytest.mark.parametrize(
    "data",
    [
        np.ma.masked_array(X.astype(int), np.isnan(WITH_NAN)),
        [[1, 0], [None, 1], [1, 1]],
        COLUMNS,
        [{"a": 1, "b": 0}, {"b": 1}, {"a": 1, "b": 1}],
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame({"a": [1, "n/a", 1.0], "b": [Decimal(0), Decimal(1), Decimal(1)]}),
        pd.DataFrame(COLUMNS, index=[7, 3, 5]).assign(k=pd.Categorical(["p", "q", "p"])),
        pd.DataFrame(COLUMNS).convert_dtypes().to_numpy(),
        pl.DataFrame(COLUMNS | {"k": ["p", "q", "p"]}),
        pl.DataFrame(COLUMNS | {"k": ["p", "q", "p"]}).cast({"k": pl.Categorical}).lazy(),
        pa.concat_tables([pa.table(COLUMNS)] * 2).slice(3),
        pa.table({"v": WITH_NAN.tolist()}),
        pa.record_batch(COLUMNS),
        {"v": list(map(tuple, WITH_NAN))},
        pa.table({"v": pa.FixedShapeTensorArray.from_numpy_ndarray(WITH_NAN)}),
        {name: pa.chunked_array([values]) for name, values in COLUMNS.items()},
    ],
)
def test_a_null_of_any_kind_becomes_nan(data):
    assert_array_equal(read_points(data).coordinates, WITH_NAN)


@pytest.mark.parametrize(
    "kinds", [["i8", "f8"], ["i8", "i8"], ["u8", "i1"], ["f2", "i4"], ["f4", "?"]], ids="".join
)
def test_columns_of_any_types_and_chunks_are_stacked(kinds):
    values = [np.arange(-5, 5).astype(kind) for kind in kinds]
    gaps = np.arange(10) % 4 == 0
    first, second = pa.array(values[0]), pa.array(values[1], mask=gaps)
    table = pa.table({"a": pa.chunked_array([first[:3], first[:0], first[3:]]), "b": second})
    expected = np.c_[values[0].astype(float), np.where(gaps, np.nan, values[1].astype(float))]
    assert_array_equal(read_points(table.slice(1)).coordinates, expected[1:])


def test_the_callers_data_is_neither_changed_nor_needlessly_copied():
    masked = np.ma.masked_array(X.copy(), np.isnan(WITH_NAN))
    read_points(masked)
    assert_array_equal(masked.data, X)
    assert np.shares_memory(read_points(X).coordinates, X)


def test_the_columns_of_an_array_go_by_position_or_name():
    points = read_points(np.array([[7.0, 1, 2, 3], [9, 4, 5, 6]]), columns=[3, "x1"], id_column=0)
    assert_array_equal(points.coordinates, [[3, 1], [6, 4]])
    assert points.ids.dtype == np.int64
    assert points.ids.tolist() == [7, 9]
    assert points.attributes.to_pydict() == {"x2": [2, 5]}


@pytest.mark.parametrize(("name", "asked"), [("town", "town"), (None, "index")])
def test_a_pandas_index_may_be_the_ids(name, asked):
    frame = pd.DataFrame(X, index=pd.Index(["p", "q", "r"], name=name))
    assert read_points(frame, id_column=asked).ids.tolist() == ["p", "q", "r"]


@pytest.mark.parametrize("kind", ["datetime64[ns]", "timedelta64[ns]", "datetime64[D]"])
def test_times_are_never_taken_for_coordinates(kind):
    times = np.array([5, 7000, 9], kind)
    records = np.rec.fromarrays([X[:, 0], times], names="x,t")
    for data in (records, {"x": X[:, 0], "t": times}, {"x": X[:, 0], "t": list(times)}):
        points = read_points(data)
        assert (points.columns, points.attributes.column_names) == (("x",), ["t"])


def test_text_in_a_frame_stays_text_unless_it_is_named():
    frame = pd.DataFrame({"x": [1.5, 2], "zip": ["10001", "94110"]})
    with pytest.warns(DataWarning, match="'zip' is not used"):
        assert read_points(frame).attributes.to_pydict() == {"zip": ["10001", "94110"]}
    assert_array_equal(read_points(frame, columns="zip").coordinates, [[10001], [94110]])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        ([[1, 2], [3]], {}, "row 2 has 1 values"),
        ([[1, 2], [3, "oops"]], {}, "'oops' in row 2"),
        (pd.DataFrame({"a": [1, "oops", 3]}), {}, "'oops' in row 2"),
        (pd.DataFrame({"t": pd.date_range("2020", periods=2)}), {"columns": "t"}, "timestamp"),
        (pd.DataFrame({"k": [4, 4], "a": [1, 2]}), {"id_column": "k"}, "id 4 is repeated"),
        (pd.DataFrame({"k": [4, None], "a": [1, 2]}), {"id_column": "k"}, "empty in row 2"),
        (pa.table({"v": [[1, 2], [3]]}), {}, "list of 1 numbers in row 2"),
        (pd.DataFrame(X).to_dict(), {}, "column 0 is of type dict"),
        ({"a": {1, 2}}, {}, "column 'a' is of type set"),
        ({"a": np.array(3.0)}, {}, "column 'a' is of type ndarray"),
        (pl.DataFrame({"a": [1]}, {"a": pl.Int128}), {}, "cast or drop"),
        (X, {"columns": [True, False]}, "not a mask"),
        (np.zeros((2, 2, 2)), {}, r"\(2, 2, 2\)"),
        (np.zeros((2, 0)), {}, "no columns"),
        (X.astype(complex), {}, "complex"),
        (None, {}, "NoneType"),
        (scipy.sparse.eye(3), {"precomputed": True}, "stores 3 of 6"),
    ],
)
def test_unusable_data_is_named(data, keywords, message):
    with pytest.raises(InputError, match=message):
        read_points(data, **keywords)


def test_a_sparse_matrix_too_large_to_make_dense_is_refused():
    with pytest.raises(LimitError, match="GiB"):
        read_points(scipy.sparse.coo_array((10**7, 10**7)))
