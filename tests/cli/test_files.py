"""Files as people save them, through the command line: in, and out again beside their labels."""

import csv
import gzip
import io
import os
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import rnggraph
from rnggraph.cli.pairs_file import read_pairs
from rnggraph.cli.questions import QueriedGraph
from rnggraph.errors import DataWarning, InputError

XS = [*range(6), *range(100, 106)]
FRAME = pd.DataFrame(
    {
        "x": [x + 0.5 for x in XS],
        "town": [f"Köln {x}" for x in XS],
        "code": [f"{x:03}" for x in XS],
        "y": 1200.25,
    }
)
CLEAN = FRAME.to_csv(index=False)
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",").replace("1200", "1.200")
LABELS = "id,mpts_1,mpts_2\n" + "".join(f"{x:03},{x // 100},{x // 100}\n" for x in XS)
BUILD = ["build", "-", "--kmax", 2]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


FORMS = {
    "clean": CLEAN.encode(),
    "excel's unicode text": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "german": f"sep=;\r\nMessung;;;\r\n;;;\r\n{GERMAN}".encode("cp1252"),
    "units": CLEAN.replace("\n", "\nkm,,,km\n", 1).encode(),
    "gzipped with blanks": gzip.compress(FRAME.to_csv(index=False, sep=" ").encode()),
    "excel": written(lambda file: FRAME.to_excel(file, index=False)),
    "parquet": written(FRAME.to_parquet),
    "arrow": written(FRAME.to_feather),
    "jsonl": FRAME.to_json(orient="records", lines=True).encode(),
}


@pytest.fixture
def piped(command, monkeypatch, tmp_path):
    """Run `build -` with these bytes in a real pipe, which can be read only once."""
    monkeypatch.chdir(tmp_path)

    def run(content, *words):
        reading, writing = os.pipe()
        os.write(writing, content)
        os.close(writing)
        with os.fdopen(reading) as stream:
            monkeypatch.setattr(sys, "stdin", stream)
            return command(*BUILD, *words)

    return run


def rows_of(text, delimiter=","):
    return list(csv.reader(io.StringIO(text), delimiter=delimiter))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_labels_of_the_clean_file(piped, form):
    status, out, err = piped(FORMS[form], "--id", "CODE", "--labels", "-")
    assert (status, out) == (0, LABELS)
    assert "Columns used: x, y\n" in err
    assert "Columns left: town\n" in err


@pytest.mark.parametrize("form", FORMS)
def test_parquet_has_the_inputs_columns_in_order_and_as_numbers(piped, form):
    piped(FORMS[form], "--id", "code", "--labels", "out.parquet", "--with-input")
    labels = [x // 100 for x in XS]
    expected = FRAME.assign(mpts_1=labels, mpts_2=labels).to_dict("list")
    assert list(pyarrow.parquet.read_table("out.parquet").to_pydict().items()) == [
        *expected.items()
    ]


def test_csv_has_the_inputs_cells_in_order_and_as_typed(piped):
    text = GERMAN.replace("\n0,5;", "\n0,50;") + "n/a;1e3;9007199254740993;-1 200,5\n"
    _, out, _ = piped(text.encode(), "--id", "code", "--labels", "-", "--with-input")
    assert [row[:4] for row in rows_of(out)] == rows_of(text, ";")
    assert [row[5] for row in rows_of(out)] == ["mpts_2", *"000000111111", "-1"]


def test_a_format_with_types_keeps_them_and_its_row_labels(piped):
    frame = FRAME.astype({"x": "float32"}).assign(v=[[1, 2]] * 12).set_index("code")
    piped(written(frame.to_parquet), "--labels", "out.parquet", "--with-input")
    table = pyarrow.parquet.read_table("out.parquet")
    assert table.column_names == ["id", "code", "x", "town", "y", "v", "mpts_1", "mpts_2"]
    assert (table["x"].type, table["v"][0].as_py()) == (pa.float32(), [1, 2])


def test_an_array_is_written_under_its_default_names(piped):
    content = written(lambda file: np.save(file, FRAME[["x", "y"]].to_numpy()))
    _, out, _ = piped(content, "--labels", "-", "--with-input")
    assert out.startswith("id,x0,x1,mpts_1,mpts_2\n0,0.5,1200.25,0,0\n")


def test_a_precomputed_matrix_is_not_repeated(piped):
    names = [f"p{x}" for x in XS]
    matrix = pd.DataFrame(abs(np.subtract.outer(XS, XS)), names, names).to_csv(index_label="k")
    flags = ["--metric", "precomputed", "--id", "k", "--labels", "-", "--with-input"]
    assert piped(matrix.encode(), *flags).out.startswith("k,mpts_1,mpts_2\np0,0,0\n")


@pytest.mark.parametrize("flags", [[], ["--labels", "-", "--with-input"]])
def test_a_stray_word_is_given_its_file_and_line(points, command, flags):
    points.write_text(CLEAN.replace("\n3.5", "\noops"))
    status, _, err = command("build", points.name, *flags)
    assert status == 1
    assert "error: points.csv: column 'x' has 'oops' in row 4 (line 5)" in err


def test_lines_can_be_omitted(piped):
    content = f"a,1,b,2\nc,3,d,4\n{CLEAN}9,Total,,9\n".encode()
    assert piped(content, "--omit", "1-2,16", "--id", "code", "--labels", "-").out == LABELS
    for lines in ("2-1", "x", "1,"):
        assert "not a list of lines" in piped(content, "--omit", lines).err


@pytest.fixture(scope="module")
def graphs():
    def queried(ids):
        graph = rnggraph.build({"id": ids, "x": [0.5, 2, 4, 8]}, kmax=1, id_column="id")
        return QueriedGraph(graph, [1], "euclidean", isinstance(ids[0], str))

    return {"text": queried(["007", "Le Mans", "# 1", " pad"]), "whole": queried([7, 12, 5, 1])}


@pytest.fixture
def pairs(graphs, tmp_path):
    def read(content, ids="text"):
        path = Path(tmp_path, "pairs")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(zip(*read_pairs(str(path), graphs[ids]), strict=True))

    return read


PAIRS = "007,Le Mans\n# 1,007\n"
PAIR_FORMS = [
    *(PAIRS.replace(",", mark) for mark in [",", ";", "\t", "|", ", ", " | "]),
    PAIRS.replace("\n", "\r"),
    PAIRS.replace("\n", ",\n"),
    PAIRS.replace("Mans", "Mans "),
    gzip.compress(PAIRS.encode("utf-16"), mtime=0),
    "sep=:\n" + PAIRS.replace(",", ":"),
    '007  "Le Mans"\n"# 1"  007\n',
    f"# made, by us\n#\n{PAIRS},\n# the end\n",
    f"Pairs to check\nb,a\n{PAIRS}",
    f"Made; by,us\nOn,Monday\n\nSource,Target\n{PAIRS}",
]


@pytest.mark.parametrize("content", PAIR_FORMS, ids=repr)
def test_every_form_of_pairs_gives_the_same_ids(pairs, content):
    assert pairs(content) == [("007", "Le Mans"), ("# 1", "007")]


def test_an_id_in_a_pair_is_the_one_that_the_graph_has(pairs):
    assert pairs("007, pad\n pad, 007\n") == [("007", " pad"), (" pad", "007")]
    assert pairs("7.0,12.0\n5,1.5\n", "whole") == [(7, 12), (5, "1.5")]


def test_no_more_than_one_pair_of_unknown_ids_is_taken_for_a_header(pairs):
    assert pairs("a,b\nx,y\n007,007\n") == [("x", "y"), ("007", "007")]
    with pytest.warns(DataWarning, match="'p', 'q' for a header"):
        assert pairs("p,q\nx,y\n") == [("x", "y")]


@pytest.mark.filterwarnings("ignore::rnggraph.errors.DataWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_SEEDS", "2"))))
def test_damaged_pairs_give_ids_or_our_error(pairs, seed):
    rng = random.Random(seed)
    refused = n_pairs = 0
    for form in rng.choices(PAIR_FORMS, k=100):
        content = bytearray(form.encode() if isinstance(form, str) else form)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.randint(0, 4)] = [rng.choice(b'",;\t |\n\r#.7\0\xff')]
        try:
            found = pairs(content, rng.choice(["text", "whole"]))
        except InputError:
            refused += 1
        else:
            n_pairs += len(found)
            assert all(str(id_).strip() for pair in found for id_ in pair), content
    assert 0 < refused < 100
    assert n_pairs >= 100 - refused
