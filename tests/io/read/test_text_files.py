import bz2
import csv
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from rnggraph.errors import DataWarning, InputError, MissingFileError
from rnggraph.io.read import delimited
from rnggraph.io.read.content import content_of
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points

NAN = np.nan
CLEAN = "id,x,y,town\n007,1.5,1200.25,Köln\n0E8,-2.25,3,Évry\nNA,3,4.5,Oslo\n"
XY = [[1.5, 1200.25], [-2.25, 3], [3, 4.5]]
TEN = [[n + 3, 5] for n in [0, 1] * 5]
TEN_LINES = "3,5\n4,5\n" * 5
COMMAS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, columns=None, id_column=None, precomputed=False, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_points(
        io.BytesIO(content),
        columns=columns,
        id_column=id_column,
        precomputed=precomputed,
        options=ReadOptions(**options),
    )


def zipped(*names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), CLEAN)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    **{pack.__name__: pack.compress(CLEAN.encode()) for pack in [gzip, bz2, lzma]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in [";", "\t", "|", " ", "   "]},
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": COMMAS,
    "decimal commas and blanks": COMMAS.replace(";", " "),
    "thousands points": COMMAS.replace("1200", "1.200"),
    "thousands spaces": COMMAS.replace("1200", "1\N{NARROW NO-BREAK SPACE}200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "negatives in brackets": CLEAN.replace("-2.25", "(2.25)"),
    "trailing minus": COMMAS.replace("-2,25", "2,25-"),
    "space after the delimiter": CLEAN.replace(",", ", "),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in CLEAN.split()),
    "quoted after a space": "".join(
        '"' + row.replace(",", '", "') + '"\n' for row in CLEAN.split()
    ),
    "title": "Towns of Europe\n" + CLEAN,
    "padded titles": "Towns,,,\nMade in,2024,,\n,,,\n" + CLEAN,
    "title with commas": "Towns, large and small\n\n" + CLEAN,
    "comments": '# a,"b\n' + CLEAN.replace("\nNA", "\n#later\n# a,b,c,d\nNA"),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped("data/towns.csv", "__MACOSX/data/._towns.csv", ".DS_Store"),
    "markdown": "".join(f"| {row.replace(',', ' | ')} |\n" for row in CLEAN.split()).replace(
        "\n", "\n|:--|--:|---|:-:|\n", 1
    ),
    "a line of dashes": CLEAN.replace(",", "|").replace("\n", "\n--+---+---+--\n", 1),
    "groups above the names": ",place,place,\n" + CLEAN,
    "whole lines in quotes": "".join(f'"{row}"\r\n' for row in COMMAS.split()),
    "empty lines": "\n" + CLEAN.replace("\n", "\n\n") + "  \n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": CLEAN.replace("\n", ",\n").replace("town,", "town"),
    "trailing separator in the header": CLEAN.replace("town", "town,"),
    "leading separator": "".join(f"|{row.replace(',', '|')}|\n" for row in CLEAN.split()),
    "padded names": CLEAN.replace("id,x,y", " ID , X,Y "),
}


@pytest.mark.parametrize("columns", [None, ["x", "y"]])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(form, columns):
    points = read(FORMS[form], columns, "id")
    assert_array_equal(points.coordinates, XY)
    assert points.ids.tolist() == ["007", "0E8", "NA"]
    assert [name.lower() for name in points.columns] == ["x", "y"]
    assert points.attributes.to_pydict() == {"town": ["Köln", "Évry", "Oslo"]}


def test_a_code_page_is_assumed_with_a_warning_and_can_be_given():
    with pytest.warns(DataWarning, match="Köln.*--encoding"):
        assert read(CLEAN.encode("cp1252"), id_column="id").attributes["town"][1].as_py() == "Évry"
    assert read("a,x\nŁódź,1\n".encode("cp1250"), None, "a", encoding="cp1250").ids[0] == "Łódź"


@pytest.mark.parametrize(
    ("content", "names", "values"),
    [
        ("1.5,2\n3,4\n", "x0 x1", [[1.5, 2], [3, 4]]),
        ("0,1\n3,4\n", "x0 x1", [[0, 1], [3, 4]]),
        ("NA,2\n3,4\n", "x0 x1", [[NAN, 2], [3, 4]]),
        ("a,1,2\nb,3,4\n", "x1 x2", [[1, 2], [3, 4]]),
        ("My points\n1.5 2\n", "My points", [[1.5, 2]]),
        ("Some points\n1.5,2.5\n3,4\n", "x0 x1", [[1.5, 2.5], [3, 4]]),
        ("# a b\n1e+00 2\n3 4\n", "a b", [[1, 2], [3, 4]]),
        ("  1.0   2.0\n -3.0  14.0\n", "x0 x1", [[1, 2], [-3, 14]]),
        ("a b c\n1  3\n4 5 6\n7 8 9\n", "a b c", [[1, NAN, 3], [4, 5, 6], [7, 8, 9]]),
        ("a\n1\n2.5\n", "a", [[1], [2.5]]),
        ("a b\tc\n1\t\n2\t3\n", None, [[1, NAN], [2, 3]]),
        ("1,5;2,5\n3,5;4,5\n", "x0 x1", [[1.5, 2.5], [3.5, 4.5]]),
        ("1, 2\n3, 4\n", "x0 x1", [[1, 2], [3, 4]]),
        ("foo,,\nbar,1,2\nbaz,3,4\n", "x1 x2", [[NAN, NAN], [1, 2], [3, 4]]),
        ("Made,today\nUser,bob\n\nk,a,b\np,1,2\nq,3,4\n", "a b", [[1, 2], [3, 4]]),
        ("tags,a,b\np|7|q,1,2\nr|8|s,3,4\n", "a b", [[1, 2], [3, 4]]),
        ("// note\na,b\n1,2\n% more\n3,4\n", "a b", [[1, 2], [3, 4]]),
        ("#,a\nk,2\n", "a", [[2]]),
        ("#a,b\n1,2\n", "a b", [[1, 2]]),
        ("colour,a\n#ff0000,1\n#12,2\n", "a", [[1], [2]]),
        ("a,b\n#N/A,1\n2,3\n", "a b", [[NAN, 1], [2, 3]]),
        ("a,b\nNA,NA\n2.5,3.5\n", "a b", [[NAN, NAN], [2.5, 3.5]]),
        ("a,b\nTrue,1\nfalse,2\n", "a b", [[1, 1], [0, 2]]),
        ("# of rooms,a\n1,2\n", None, [[1, 2]]),
        ('k,a\n"# 1",2\n"# 2",3\n', "a", [[2], [3]]),
        ('k,a\np,2\n"# one, two",\nq,3\n', "a", [[2], [3]]),
        ("My points\n\n1 2 5\n3 4 6\n", "x0 x1 x2", [[1, 2, 5], [3, 4, 6]]),
        ("0,1\n" + "1,0\n0,1\n" * 5, "x0 x1", [[0, 1]] + [[1, 0], [0, 1]] * 5),
        ('a,note\n1,"2,\nor 3"\n4,"5\nor 6"\n', "a", [[1], [4]]),
        ("a,a\n1,2\n", "a a_2", [[1, 2]]),
        ('"a","b"\n"p",5,6\n"q",7,8\n', "a b", [[5, 6], [7, 8]]),
        ('a,b\n"1,234",2.5\n', "a b", [[1234, 2.5]]),
        ("a;b\n1.234;2,5\n", "a b", [[1234, 2.5]]),
        ("a;b\n1,234;2,5\n", "a b", [[1.234, 2.5]]),
        ("a,b\n1.234,2\n", "a b", [[1.234, 2]]),
    ],
)
def test_layouts(content, names, values):
    points = read(content)
    assert_array_equal(points.coordinates, values)
    assert names is None or points.columns == tuple(names.split())


@pytest.mark.parametrize("marker", ["", "NA", "n/a", "N/a", "null", "-", " NaN ", "#N/A"])
def test_a_missing_value_keeps_its_row(marker):
    assert_array_equal(read(f"a,b\n{marker},1\n2.5,3\n").coordinates, [[NAN, 1], [2.5, 3]])


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ('a,b\n"1,234",2\n', {"decimal": ","}, [[1.234, 2]]),
        ('a,b\n"1,234",2\n', {"decimal": "."}, [[1234, 2]]),
        ("a\n1,5\n2,5\n", {"decimal": ","}, [[1.5], [2.5]]),
        (
            "a,b\n-999,2\n1.5,gone\n3,4\n",
            {"missing": [-999, "gone"]},
            [[NAN, 2], [1.5, NAN], [3, 4]],
        ),
        ("5,3\n1,2\n", {"header": True}, [[1, 2]]),
        ("0,1\n1.5,2\n", {"header": False}, [[0, 1], [1.5, 2]]),
        ("a:b\n1:2\n", {"delimiter": ":"}, [[1, 2]]),
        ('"a,b"\n"1,2"\n"3,4"\n', {"decimal": "."}, [[1, 2], [3, 4]]),
        ('"a,b"\n"1,2"\n"3,4"\n', {"decimal": ","}, [[1.2], [3.4]]),
        ("Rows,2\ra,b\r1,2\na,b\n3,4\nSum,6", {"omit": [1, 4, 6, 99]}, [[1, 2], [3, 4]]),
        ("a\nm\n1\noops\n2\n", {"omit": [2, 4]}, [[1], [2]]),
    ],
)
def test_an_option_overrides_detection(content, options, values):
    assert_array_equal(read(content, **options).coordinates, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n"1,234",2\n', "'1,234' in row 1.*--decimal"),
        ("a;b\n1.234;2\n", "'1.234' in row 1.*--decimal"),
        ("a\n1,5\n2,5\n", "one number or two.*--delimiter"),
        ("a;b\n1,5;1\n2.5;2\n3,5;3\n", r"'2.5' in row 2 \(line 3\)"),
        ("T\n\na,b\n1,2\n\n3,oops\n5,6\n", r"'b' has 'oops' in row 2 \(line 6\)"),
        ("a,b\n1,oops\n3,4\n5,6\n", "'oops' in row 1"),
        ("a,b\nbad,oops\n3,4\n5,6\n", "'bad' in row 1"),
        ("1.5,oops\n3,4\n5,6\n", "'oops' in row 1"),
        ("a,b\n1,2\n3,lost\n4,lost\n5,lost\n6,7\n", "'lost' in row 2.*--missing lost"),
        ("a,b\n" + "1.5,2.5\n" * 5000 + "1.5,oops\n", r"'oops' in row 5001 \(line 5002\)"),
        ("a,b\n1,2\n3\n4,5\n", "line 3 has 1 cells"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ('a,b\n1,x\n2,"y\n3,z\n', "line 3 does not end"),
        ('a\tb\n1\tx\n2\t"y\n3\tz\n', "line 3 does not end"),
        ("a,b\nx,y\n", "no numeric column"),
        ('"a,b"\n"1,2"\n"3,4"\n', "one number or two.*--decimal"),
        ("a,b\n1,2\n#REF!,3\n#REF!,4\n#DIV/0!,5\n", "'#REF!' in row 2"),
        ("k,a\np,(none)\nq,4\nr,6\n", r"'\(none\)' in row 1"),
        ('"a;b"\n\n"1;2"\n"3;x"\n"5;6"\n', r"'x' in row 2 \(line 4\)"),
        ("a,b\nm,2\n3,4\n5,6\n", "'m' in row 1"),
        ("a,b\n1,2\n3,4\na,b\n5,6\n", r"\(line 4\).*--omit"),
        ("x y\n1 2 5\n3 4 6\n", "line 2 has 3 cells.*--omit 1"),
        ("a,b\n1,x\0\n", "line 2 has a NUL"),
        (zipped("a.csv", "b.csv"), "holds 2 files"),
        (CLEAN.encode() + b"k,1,2,caf\xe9\n", "line 5 is not utf-8"),
        ("a,b\n1,2\n0x1F,3\n4,5\n", "'0x1F' in row 2"),
        ("a,b,\nbad,worse,z\n1,2,u\n3,4,v\n", "'bad' in row 1"),
        ("a,b\n", "0 rows"),
        ("", "0 rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "not a whole compressed file"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_ambiguity_or_a_mistake_raises_an_error_that_names_it(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message", "values"),
    [
        (
            "n,a\n1,5\n2,5\n3,5\n4,5\n",
            "'n' looks like a row number",
            [[n, 5] for n in (1, 2, 3, 4)],
        ),
        (",a\n0,5\n1,6\n", "row number, so it is not used", [[5], [6]]),
        (",0\n0,5\n1,6\n", "row number, so it is not used", [[5], [6]]),
        (",4.5,9.5\np,1,2\nq,3,4\n", "taken for the column names", [[1, 2], [3, 4]]),
        ("0,1\n" + TEN_LINES, "may be column names", [[0, 1], *TEN]),
        ("1,2\n" + TEN_LINES, "may be column names", [[1, 2], *TEN]),
        (
            "9.5,8,7,6,5,4,2\n" + "1,3,1,3,1,3,1\n" * 10,
            "may be column names",
            [[9.5, 8, 7, 6, 5, 4, 2]] + [[1, 3, 1, 3, 1, 3, 1]] * 10,
        ),
        ("a,b,,\n1,2,,\n3,4,mean,2.5\n5,6,,\n", "'x3'.*notes beside", [[1, 2], [3, 4], [5, 6]]),
        ('a,k\n1,p\n2,"\n3,q\n4,"\n5,r\n', r"row 2 \(line 3\).*next 2 lines", [[1], [2], [5]]),
        ("0,1\n0.5,2\n", "taken for the column names", [[0.5, 2]]),
        ("land,2019,2020\nPeru,5,3\n", "taken for the column names", [[5, 3]]),
        ("a,b\n1,2\n,\n3,4\n", "line 3 has only empty cells", [[1, 2], [3, 4]]),
        ("a,b\n1,2\nSource: us\n", "footnote", [[1, 2]]),
        ("k,a\np,2\nSource: us,\n", "footnote", [[2]]),
        ("k,a\np,2\n,\nAll in metres,\nand so on,\n", "line 4.*footnote", [[2]]),
        ("k,a\np,2\n,\nNew York,\nq,3\n", "only empty cells", [[2], [NAN], [3]]),
        ("k,a\np,1\n# 2,5\nq,3\n", "line 3 is skipped as a comment", [[1], [3]]),
        ("a\r\n1\r\n2\r\n\r\n3\r\n\r\n", "line 4 has only empty.*NA", [[1], [2], [3]]),
        ("a,b\nm,kg/m3\n1,2\n3,4\n", "line 2 .* units.*--omit 2", [[1, 2], [3, 4]]),
        ("k,a,b\n,[furlong],-\np,1,2\nq,3,4\n", "units", [[1, 2], [3, 4]]),
        ("k;a;b\nUnit;°C;°C\np;1,5;2\nq;3;4\n", "units", [[1.5, 2], [3, 4]]),
        ("a,b\n1,x\n2,y\n3,7.5\n", "'b' is not used.*'x' in row 1", [[1], [2], [3]]),
        ("     a  b\n0  1.5  2\n1  3.5  4\n", "row number", [[1.5, 2], [3.5, 4]]),
        ("UserId,a\n7,5\n3,5\n9,5\n8,5\n", "row number", [[n, 5] for n in (7, 3, 9, 8)]),
        (
            "n,a\n" + "".join(f"{7 * n % 20},5\n" for n in range(20)),
            "row number",
            [[7 * n % 20, 5] for n in range(20)],
        ),
        ("k,a\np,2\nAverage,2\n", "sum of the others", [[2], [2]]),
        ("k,a\np,2\nTotal,2\n", "sum of the others", [[2], [2]]),
        ("a,b\n$5,1\n$6,2\n", "'a' is not used", [[1], [2]]),
        ("a,b\n(5),1\n6 kg,2\n", "'a' is not used", [[1], [2]]),
        ("a\tb\n1.234\t2,5\n", "read as thousands", [[1234, 2.5]]),
        ("a,b\n" + "7,2\n" * 70_000 + "07,2\n", "'a' is not used", [[2]] * 70_001),
        ("k,2020\np,4.5\nq,1.5\n", "may be column names", [[2020], [4.5], [1.5]]),
        ('a\n1.5\n""\n2.5\n', "line 3 has only empty cells", [[1.5], [2.5]]),
        ("01,2\n3,4\n", "'x0' is not used", [[2], [4]]),
        ("zip,b\n00501,1\n10001,2\n", "'zip' is not used", [[1], [2]]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_guess_gets_a_warning(content, message, values):
    with pytest.warns(DataWarning, match=message):
        assert_array_equal(read(content).coordinates, values)


@pytest.mark.parametrize("header", ["", "a,b\n", "Title\n,\na,b\n"])
@pytest.mark.parametrize("at", range(4))
def test_a_row_of_empty_cells_is_skipped_with_a_warning_or_kept_on_request(header, at):
    lines = ["1.5,2", "3,4", "5,6"]
    lines.insert(at, ",")
    content = header + "\n".join(lines) + "\n\n"
    values = [[1.5, 2], [3, 4], [5, 6]]
    line = header.count("\n") + at + 1
    with pytest.warns(DataWarning, match=f"line {line} has only empty cells.*--missing ''"):
        assert_array_equal(read(content).coordinates, values)
    assert_array_equal(read(content, missing="").coordinates, np.insert(values, at, NAN, axis=0))


def test_a_cell_may_be_longer_than_pythons_reader_allows():
    outline = "1.5 2.5, 3 4\n" * 20_000
    limit = csv.field_size_limit(1 << 17)
    try:
        points = read(f'x,outline\n1,"(a, b)"\n2,"{outline}"\n3,none\n')
    finally:
        csv.field_size_limit(limit)
    assert_array_equal(points.coordinates, [[1], [2], [3]])
    assert points.attributes["outline"][1].as_py() == outline


def test_a_matrix_may_have_numbers_for_labels():
    points = read(",30,7\n30,0,1.5\n7,1.5,0\n", None, "x0", precomputed=True)
    assert_array_equal(points.coordinates, [[0, 1.5], [1.5, 0]])


def test_a_name_that_is_asked_for_marks_the_header():
    points = read("k,10,20,50\np,4,1,2\n", None, "k")
    assert points.columns == ("10", "20", "50")


def test_attributes_lose_nothing():
    points = read(
        "x,zip,count,share,long,big,phone,land\n"
        f"1,007,3,0.5,{2**53 + 1},{2**70},+4930,NA\n"
        "2,120,NA,2,1,1,+331,DE\n",
        ["x"],
    )
    assert points.attributes.to_pydict() == {
        "zip": ["007", "120"],
        "count": [3, None],
        "share": [0.5, 2.0],
        "long": [2**53 + 1, 1],
        "big": [str(2**70), "1"],
        "phone": ["+4930", "+331"],
        "land": ["NA", "DE"],
    }


def test_a_space_after_each_comma_is_no_part_of_an_attribute():
    points = read("x, town, code\n1, Le Mans, NA\n2,, NA\n3, Oslo,\n")
    assert points.attributes.to_pydict() == {
        "town": ["Le Mans", "", "Oslo"],
        "code": ["NA", "NA", ""],
    }


@pytest.mark.parametrize("ids", [["1", "01", "1.0"], ["1.50", "1.5", "null"], [" a", "a", "#b"]])
def test_ids_stay_as_typed(ids):
    assert read("id,x\n" + "".join(f"{id_},1\n" for id_ in ids), None, "id").ids.tolist() == ids


@pytest.mark.parametrize(
    ("columns", "id_column", "message"),
    [
        (None, "k", r"'a' is repeated in column 'k', in row 1 \(line 2\) and row 3"),
        (None, "e", "'e' is empty in row 2"),
        (["heigth"], None, "did you mean 'height'"),
        (["height", "HEIGHT"], None, "twice"),
        (["k"], None, "'a' in row 1"),
        ([], None, "columns is empty"),
    ],
)
def test_bad_ids_and_columns_are_named(columns, id_column, message):
    with pytest.raises(InputError, match=message):
        read("k,e,height\na,p,1\nb,,2\na,q,3\n", columns, id_column)


@pytest.mark.parametrize("header", ["", "0,1,2,3,4\n", "a,b,c,d,e\n"])
def test_a_matrix_keeps_a_first_row_of_0_1_2(header):
    matrix = abs(np.subtract.outer(range(5), range(5)))
    text = header + "".join(",".join(map(str, row)) + "\n" for row in matrix)
    assert_array_equal(read(text, precomputed=True).coordinates, matrix)


def test_a_large_file_is_read_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr("rnggraph.io.read.content._PART_BYTES", 7)
    (tmp_path / "towns.csv").write_bytes(CLEAN.encode())
    assert content_of(tmp_path / "towns.csv") == CLEAN.encode()


@pytest.mark.parametrize("cell", ["07", "-07", "0x7", "0X7"])
def test_a_leading_zero_is_found_across_the_ends_of_chunks(cell, monkeypatch):
    for size in range(1, 9):
        monkeypatch.setattr(delimited, "_CHUNK_BYTES", size)
        for text in ["{},1\n", "1,{}\n2,3", "10,200\n1,{}"]:
            assert delimited._has_leading_zeros(text.format(cell).encode())
        assert not delimited._has_leading_zeros(b"0,100\n1.05,0.007\n-0,0")


def test_a_path_is_named_in_its_error(tmp_path):
    with pytest.raises(MissingFileError, match=r"absent\.csv: there is no such file"):
        read_points(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_points(tmp_path)


@pytest.mark.parametrize(
    "option",
    [
        {"format": "xml"},
        {"encoding": "hex"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"omit": 3},
        {"omit": [0]},
    ],
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        ReadOptions(**option)


@pytest.mark.slow
def test_a_pipe_is_read_without_importing_pandas():
    script = (
        "import sys; from rnggraph.io.read.reading import read_points;"
        "points = read_points(sys.stdin.buffer, columns=['x'], id_column='id');"
        "print(points.coordinates.sum(), 'pandas' in sys.modules)"
    )
    for content in (CLEAN, "# note\n" + COMMAS + "#end\n"):
        done = subprocess.run(
            [sys.executable, "-c", script], input=content.encode(), capture_output=True, check=True
        )
        assert done.stdout.split() == [b"2.25", b"False"]
