import csv
import datetime as dt
import decimal
import gzip

import pyarrow as pa
import pyarrow.parquet
import pytest

from rnggraph.errors import DataWarning, InputError
from rnggraph.io.write.tables import check_table_destination, write_table

PLAIN = pa.table({"id": ["007", "0E8", "né"], "x": [-1, 2, None]})
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-", "-1\n=2", "-1e5x"]
HARMLESS = ["-5", "+1.5", "-.5", "-1e-3", "-1,5", "-1 234,5", "-1'234.5", "a=b", "'=1"]


@pytest.fixture
def through_csv(tmp_path):
    def written_rows(table, **options):
        write_table(table, tmp_path / "out.csv", **options)
        with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as text:
            return list(csv.reader(text))

    return written_rows


@pytest.mark.parametrize(
    ("name", "mark"), [("a.csv", ","), ("a", ","), ("A.TSV", "\t"), ("a.tsv.gz", "\t")]
)
def test_plain_cells_are_written_unquoted_in_the_format_of_the_suffix(tmp_path, name, mark):
    write_table(PLAIN, tmp_path / name)
    content = (tmp_path / name).read_bytes()
    text = (gzip.decompress(content) if name.endswith(".gz") else content).decode()
    assert text == "id,x\n007,-1\n0E8,2\nné,\n".replace(",", mark)


@pytest.mark.parametrize("text", ["a,b", 'a"b', "a\nb", "a\rb", " a "])
def test_awkward_text_survives_in_names_and_cells(through_csv, text):
    assert through_csv(pa.table({text: [text], "x": [1]})) == [[text, "x"], [text, "1"]]


@pytest.mark.parametrize(
    ("cells", "written"),
    [
        (pa.array([0.1 + 0.2]), "0.30000000000000004"),
        (pa.array([float("-inf")]), "-inf"),
        (pa.array([True]), "true"),
        (pa.array([None]), ""),
        (pa.array([dt.date(2020, 1, 2)]), "2020-01-02"),
        (pa.array([90], pa.duration("ms")), "90ms"),
        (pa.array([decimal.Decimal("-1.50")]), "-1.50"),
        (pa.array([b"\xff\x00"]), "ff00"),
        (pa.array([[1, 2]]), "[1, 2]"),
        (pa.array([{"é": dt.date(2020, 1, 2)}]), '{"é": "2020-01-02"}'),
    ],
)
def test_every_column_type_can_be_written(through_csv, cells, written):
    assert through_csv(pa.table({"a": cells, "b": [1]}))[1] == [written, "1"]


def test_a_table_with_no_rows_keeps_its_header(through_csv):
    assert through_csv(PLAIN.slice(0, 0)) == [["id", "x"]]


@pytest.mark.parametrize(
    "kind", [pa.string(), pa.string_view(), pa.binary(), pa.dictionary(pa.int8(), pa.string())]
)
def test_formulas_get_an_apostrophe_and_one_warning(through_csv, kind):
    cells = pa.array([*FORMULAS, *HARMLESS, None], kind)
    with pytest.warns(DataWarning, match="8 cells.*--no-formula-guard") as caught:
        rows = through_csv(pa.table({"=name": cells, "-1": range(len(cells))}))
    assert len(caught) == 1
    assert rows[0] == ["'=name", "-1"]
    assert [row[0] for row in rows[1:]] == [*(f"'{cell}" for cell in FORMULAS), *HARMLESS, ""]


def test_the_guard_can_be_turned_off(through_csv):
    rows = through_csv(pa.table({"=name": FORMULAS}), formula_guard=False)
    assert rows == [[cell] for cell in ["=name", *FORMULAS]]


def test_parquet_is_never_changed(tmp_path):
    table = pa.table({"=name": FORMULAS})
    write_table(table, tmp_path / "out.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "out.parquet") == table


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "a.csv.zip", "a.parquet.gz"])
def test_csv_is_not_written_under_the_name_of_another_format(tmp_path, name):
    with pytest.raises(InputError, match=r"\.csv.*\.parquet"):
        check_table_destination(tmp_path / name)
    with pytest.raises(InputError):
        write_table(PLAIN, tmp_path / name)
    assert not list(tmp_path.iterdir())
