"""Seeded tables in random forms, whole and damaged. FUZZ_SEEDS=100 makes a longer run."""

import csv
import gzip
import io
import os
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rnggraph.errors import RnggraphError
from rnggraph.io.read import delimited
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", "3")))
WORDS = ["Köln", "a b", "x, y", 'the "best"', "p;q", "two\nlines", "s|t", "=1+1", "東京"]
FRAGMENTS = [bytes([byte]) for byte in b'",;\t |\n\r#.-e0\0\xff{['] + [
    b"",
    b"NA",
    b"\n\n",
    b"1e999",
]
FRAGMENTS += [b"\n# ", b"\nNote: ", b"\n---\n", b"kg", b"#REF!", b"null", b"]", b"}", b"\xc2\xa0"]
DIALECTS = [(",", "."), (", ", "."), *product([";", "\t", "|", " | ", " ", "   "], ".,")]
WRITERS = {
    "parquet": lambda frame, file: frame.to_parquet(file),
    "arrow": lambda frame, file: frame.to_feather(file),
    "excel": lambda frame, file: frame.to_excel(file, index=False),
    "jsonl": lambda frame, file: frame.to_json(file, orient="records", lines=True),
    "json by columns": lambda frame, file: frame.to_json(file),
    "json split": lambda frame, file: frame.to_json(file, orient="split"),
}
OPTIONS = {
    "format": ["csv", "jsonl", "excel", "npy", "parquet", "arrow"],
    "encoding": ["utf-8", "utf-16", "cp1250"],
    "delimiter": [",", ";", "space", "#", "1"],
    "decimal": [".", ","],
    "header": [True, False],
    "sheet": [1, "a"],
    "missing": [["0"], ["id"]],
    "omit": [[1], [2, 3]],
}


def random_file(rng):
    """A table in a random form, with its coordinates, ids and notes."""
    n, d = rng.randint(3, 30), rng.randint(1, 5)
    X = np.array([[rng.randint(-(10**6), 10**6) / 100 for _ in range(d)] for _ in range(n)])
    X[rng.randrange(n), rng.randrange(d)] = np.nan
    ids = [rng.choice(["00", "k", "0E", "#", ""]) + str(row) for row in range(n)]
    notes = rng.choices(WORDS, k=n)
    decimal = rng.choice(".,")
    group = rng.choice(["", "", "\xa0", "'", "," if decimal == "." else "."])
    gap = rng.choice(["", "NA", "n/a", "null", "-"])
    marks = str.maketrans({".": decimal, ",": group})
    rows = [["id", *(f"c{at}" for at in range(d)), "note"]]
    for id_, values, note in zip(ids, X, notes, strict=True):
        cells = [gap if np.isnan(x) else f"{x:,.2f}".translate(marks) for x in values]
        rows.append([id_, *cells, note])

    end, tail = rng.choice(["\n", "\r\n", "\r"]), rng.choice([[], [], [""]])
    text = io.StringIO(newline="")
    delimiter = rng.choice(",;\t|")
    quoting = csv.QUOTE_ALL if end == "\r" else rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    text.write(rng.choice(["", "", f"sep={delimiter}{end}"]))
    text.write(rng.choice(["", "", f"Results of 2024{end}", f"# a, b; c{end}{end}"]))
    for row in rows:
        writer.writerow(row + tail)
        text.write(rng.choice([end, f"# note{end}"]) if rng.random() < 0.03 else "")
    return text.getvalue(), X, ids, notes


def outcome(content):
    try:
        points = read_points(io.BytesIO(content))
    except RnggraphError:
        return None
    coordinates = points.coordinates + 0.0  # -0 is 0.
    return repr((coordinates.tolist(), points.columns, points.attributes.to_pydict()))


def damaged(rng, whole):
    content = bytearray(whole[: rng.choice([20, 80, 10**6, 10**6])])
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.randint(0, 3)] = rng.choice(FRAGMENTS)
    return bytes(content)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_table_comes_back_from_a_random_form(seed):
    rng = random.Random(seed)
    for _ in range(50):
        text, X, ids, notes = random_file(rng)
        content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        points = read_points(
            io.BytesIO(rng.choice([bytes, gzip.compress])(content)), id_column="id"
        )
        assert_array_equal(points.coordinates, X, text)
        assert points.ids.tolist() == ids, text
        assert points.attributes.to_pydict() == {"note": notes}, text


@pytest.mark.filterwarnings("ignore::rnggraph.errors.DataWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_gives_one_result_or_our_error_by_either_parser(seed, monkeypatch):
    rng = random.Random(seed)
    files = [damaged(rng, make(rng)[0].encode()) for make in [random_file, random_numbers] * 50]
    outcomes = list(map(outcome, files))
    assert any(outcomes)
    assert not all(outcomes)
    monkeypatch.setattr(delimited, "_read_with_arrow", lambda *_: None)
    for content, expected in zip(files, outcomes, strict=True):
        assert outcome(content) == expected, content


def random_numbers(rng):
    """Numbers alone, in a random form that may have no header."""
    n, d = rng.randint(3, 30), rng.randint(2, 6)
    X = np.array([[rng.randint(-(10**6), 10**6) / 100 for _ in range(d)] for _ in range(n)])
    delimiter, decimal = rng.choice(DIALECTS)
    spelling = rng.choice(["{:.2f}", "{:+.2f}", "{:12.2f}", "{:.8e}"])
    lines = [delimiter.join(spelling.format(x).replace(".", decimal) for x in row) for row in X]
    names = delimiter.join(f"c{at}" for at in range(d))
    top = rng.choice([[], [names], [f"# {names}"], ["Results of the second run, May", "", names]])
    end = rng.choice(["\n", "\r\n", "\r"])
    return end.join(top + lines) + rng.choice(["", end, 2 * end]), X


def random_frame_file(rng):
    _, X, ids, notes = random_file(rng)
    frame = pd.DataFrame({"id": ids} | {f"c{at}": column for at, column in enumerate(X.T)})
    notes = [note.lstrip("=") for note in notes]  # pandas would write a formula into a sheet.
    file = io.BytesIO()
    rng.choice(list(WRITERS.values()))(frame.assign(note=notes), file)
    return file.getvalue(), X, ids, notes


@pytest.mark.parametrize("seed", SEEDS)
def test_bare_numbers_come_back_from_a_random_form(seed):
    rng = random.Random(seed)
    for _ in range(40):
        text, X = random_numbers(rng)
        assert_array_equal(read_points(io.StringIO(text)).coordinates, X, text)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_table_comes_back_from_a_format_with_types(seed):
    rng = random.Random(seed)
    for _ in range(15):
        content, X, ids, notes = random_frame_file(rng)
        points = read_points(io.BytesIO(content), id_column="id")
        assert_array_equal(points.coordinates, X)
        assert points.ids.tolist() == ids
        assert points.attributes.to_pydict() == {"note": notes}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rnggraph.errors.DataWarning")
@pytest.mark.filterwarnings("ignore:.*created on Python 2")  # NumPy's, of a header that it mends.
@pytest.mark.parametrize("seed", SEEDS)
def test_any_damaged_file_under_any_options_gives_points_or_our_error(seed):
    rng = random.Random(seed)
    array = io.BytesIO()
    np.save(array, np.eye(3))
    files = [array.getvalue(), *(random_frame_file(rng)[0] for _ in range(6))]
    files += [make(rng)[0].encode() for make in [random_file, random_numbers] * 3]
    files += [gzip.compress(files[-1], mtime=0), b'"a,b"\n"1,5"\n', b"[[1, 2], [3, [4]]]", b""]
    results = 0
    for _ in range(200):
        content = damaged(rng, rng.choice(files))
        chosen = rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2]))
        try:
            points = read_points(
                io.BytesIO(content),
                columns=rng.choice([None, None, ["c0"], [0]]),
                id_column=rng.choice([None, "id"]),
                precomputed=rng.random() < 0.1,
                options=ReadOptions(**{name: rng.choice(OPTIONS[name]) for name in chosen}),
            )
        except RnggraphError:
            continue
        results += 1
        assert points.coordinates.shape == (len(points.ids), len(points.columns)), content
    assert results
