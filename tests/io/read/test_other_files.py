import gzip
import io
import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points

FRAME = pd.DataFrame({"id": ["007", "NA", "0E8"], "x": [1.234, None, 3.0], "y": [4, 5, 6]})
# FRAME, as xlwt, pyxlsbwriter and odfpy write it.
WORKBOOKS = Path(__file__).parent / "workbooks"
WRITERS = {
    "parquet": FRAME.to_parquet,
    "parquet with an index": lambda file: FRAME.set_index("id").to_parquet(file),
    "arrow": FRAME.to_feather,
    "excel": lambda file: FRAME.to_excel(file, index=False),
    "excel off the corner": lambda file: FRAME.to_excel(file, index=False, startrow=2, startcol=1),
    "jsonl": lambda file: FRAME.to_json(file, orient="records", lines=True),
    "json by columns": FRAME.to_json,
    "json by rows": lambda file: FRAME.to_json(file, orient="index"),
    "json split": lambda file: FRAME.to_json(file, orient="split"),
    "json with a schema": lambda file: FRAME.to_json(file, orient="table", index=False),
    **{
        kind: lambda file, kind=kind: file.write((WORKBOOKS / f"three_rows.{kind}").read_bytes())
        for kind in ["xls", "xlsb", "ods"]
    },
    "json": lambda file: FRAME.to_json(file, orient="records", indent=2),
}


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return io.BytesIO(written(book.save))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_format_is_detected_from_the_bytes(kind, pack, tmp_path):
    path = tmp_path / "misnamed.csv"
    path.write_bytes(pack(written(WRITERS[kind])))
    points = read_points(path, id_column="id")
    assert_array_equal(points.coordinates, [[1.234, 4], [np.nan, 5], [3, 6]])
    assert points.ids.tolist() == ["007", "NA", "0E8"]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_short_is_refused(kind):
    content = written(WRITERS[kind])
    # The end of an .xls is padding.
    with pytest.raises(InputError, match=r"whole|workbook|JSON"):
        read_points(io.BytesIO(content[: 1500 if kind == "xls" else -25]))


def test_npy_is_read_but_never_a_pickle():
    array = np.arange(6, dtype=">f4").reshape(3, 2)
    content = written(lambda file: np.save(file, array))
    assert_array_equal(read_points(io.BytesIO(content)).coordinates, array)
    for content in (written(lambda file: np.save(file, array.astype(object))), pickle.dumps(array)):
        with pytest.raises(InputError, match="could run code"):
            read_points(io.BytesIO(content))


def test_a_sheet_may_have_a_title_and_numbers_stored_as_text():
    rows = [["Survey"], [], ["a", "b"], [1.234, "2,5"], ["n/a", "3,5"], [2, 4]]
    assert_array_equal(
        read_points(workbook(data=rows)).coordinates, [[1.234, 2.5], [np.nan, 3.5], [2, 4]]
    )


def test_a_sheet_may_have_units_and_footnotes_and_rows_to_omit():
    rows = [["k", "a"], [None, "mm"], ["p", 1], ["q", 2], ["Sum", 3], [], ["Measured by us"]]
    with pytest.warns(DataWarning) as caught:
        points = read_points(workbook(data=rows), options=ReadOptions(omit=[5]))
    assert_array_equal(points.coordinates, [[1], [2]])
    assert [str(warning.message)[:6] for warning in caught] == ["line 2", "line 7"]


def test_an_empty_row_of_a_sheet_is_skipped_with_a_warning_or_kept_on_request():
    rows = [[], ["a", "b"], [], [1, 2], [3, 4]]
    with pytest.warns(DataWarning, match="line 3 has only empty cells"):
        assert_array_equal(read_points(workbook(data=rows)).coordinates, [[1, 2], [3, 4]])
    points = read_points(workbook(data=rows), options=ReadOptions(missing=""))
    assert_array_equal(points.coordinates, [[np.nan, np.nan], [1, 2], [3, 4]])


@pytest.mark.parametrize("orient", ["index", "columns"])
def test_json_whose_keys_may_be_rows_or_columns_is_refused(orient):
    with pytest.raises(InputError, match=r"may name rows or columns.*records"):
        read_points(io.StringIO(FRAME.set_index("id").to_json(orient=orient)))


def test_a_null_in_a_vector_does_not_drop_its_column():
    points = read_points(io.StringIO('{"v": [1, null], "b": 5}\n{"v": [0, 2], "b": 6}'))
    assert_array_equal(points.coordinates, [[1, np.nan, 5], [0, 2, 6]])


def test_a_stray_word_is_given_its_row_in_the_sheet():
    with pytest.raises(InputError, match="'oops' in row 4 of the sheet"):
        read_points(workbook(data=[[], ["a"], [1], ["oops"], [2]]))


def test_the_choice_of_sheet_gets_a_warning_and_can_be_given():
    sheets = {"notes": [["Read me"]], "one": [["a"], [1], [2]], "two": [["a"], [3], [4]]}
    with pytest.warns(DataWarning, match="--sheet two"):
        assert_array_equal(read_points(workbook(**sheets)).coordinates, [[1], [2]])
    for sheet in ("Two", 4, "4"):
        points = read_points(workbook(**sheets), options=ReadOptions(sheet=sheet))
        assert_array_equal(points.coordinates, [[3], [4]])
    with pytest.raises(InputError, match="no sheet 'three'"):
        read_points(workbook(**sheets), options=ReadOptions(sheet="three"))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('{"a": "1", "b": 2}\n\n{"b": 4, "a": 3}', ("a", "b")),
        ('{"p": {"a": 1, "b": 2}}\n{"p": {"a": 3, "b": 4}}', ("p.a", "p.b")),
        ('{"v": [1, 2.0]}\n{"v": [3, 4]}', ("v[0]", "v[1]")),
        ('// export\n{"a": 1, "b": 2}\n# more\n{"a": 3, "b": 4}', ("a", "b")),
        ('{"a": 1, "b": 2},\n{"a": 3, "b": 4},\n', ("a", "b")),
        ('{"a": [1, 3], "b": [2, 4]}', ("a", "b")),
        ('{"count": 2, "items": [{"a": 1, "b": 2}, {"a": 3, "b": 4}]}', ("a", "b")),
        ('{"name": "p", "points": [[1, 2], [3, 4]]}', ("x0", "x1")),
        ('["a", "b"]\n[1, 2]\n[3, 4]', ("a", "b")),
        ("[1, 2]\n[3, 4]", ("x0", "x1")),
        ("[[1, 2], [3, 4]]", ("x0", "x1")),
    ],
)
def test_shapes_of_json(text, names):
    points = read_points(io.StringIO(text))
    assert_array_equal(points.coordinates, [[1, 2], [3, 4]])
    assert points.columns == names


@pytest.mark.parametrize("marker", [-999, "-999.9"])
@pytest.mark.parametrize("kind", ["csv", "excel", "jsonl", "parquet", "vectors", "npy"])
def test_a_number_that_means_missing_does_so_in_every_format(kind, marker):
    frame = pd.DataFrame({"a": [1.5, float(marker), 999], "b": [2, 3, float(marker)]})
    narrow = frame.astype(np.float32)
    write = {
        "csv": lambda file: frame.to_csv(file, index=False, float_format="%.2f"),
        "excel": lambda file: frame.to_excel(file, index=False),
        "jsonl": lambda file: frame.to_json(file, orient="records", lines=True),
        "parquet": narrow.to_parquet,
        "vectors": pd.DataFrame({"v": list(narrow.to_numpy())}).to_parquet,
        "npy": lambda file: np.save(file, narrow.to_numpy()),
    }[kind]
    options = ReadOptions(missing=np.array([marker, "gone"]))
    points = read_points(io.BytesIO(written(write)), options=options)
    assert_array_equal(points.coordinates, [[1.5, 2], [np.nan, 3], [999, np.nan]])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_matrix_keeps_the_empty_column_of_a_missing_point(kind):
    matrix = [[0, np.nan, 1.5], [np.nan] * 3, [1.5, np.nan, 0]]
    frame = pd.DataFrame(matrix, pd.Index(list("pqr"), name="id"), list("pqr"))
    file = io.BytesIO(written(getattr(frame, f"to_{kind}")))
    assert_array_equal(read_points(file, id_column="id", precomputed=True).coordinates, matrix)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (["12kg", "13kg", "9kg"], "units"),
        (["40.5N", "41.25N", "3.0S"], "units"),
        (["[1, 2]", "[3e-2, nan]", "[5 6]"], "lists are text"),
        ([[1, 2], [3, "oops"], [5, 6]], "oops.* in row 2 among lists"),
        ([True, False, "oops"], "'oops' in row 3 among true and false"),
    ],
)
def test_a_column_that_is_nearly_coordinates_is_never_dropped_in_silence(cells, reason):
    rows = [{"x": 0.5, "near": cell, "seat": "12B", "note": "[none]"} for cell in cells]
    with pytest.warns(DataWarning, match=f"'near' is not used, since .*{reason}"):
        assert read_points(io.StringIO(json.dumps(rows))).columns == ("x",)
