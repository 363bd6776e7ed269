import csv
import gzip
import io
import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rnggraph.errors import RnggraphError
from rnggraph.inputs import delimited
from rnggraph.inputs.reading import read_points

WORDS = ["Köln", "a b", "x, y", 'the "best"', "p;q", "two\nlines", "s|t", "=1+1", "東京"]
SCRAPS = [bytes([byte]) for byte in b'",;\t |\n\r#.-e0\0\xff{['] + [b"", b"NA", b"\n\n", b"1e999"]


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


def damaged_file(rng):
    content = bytearray(random_file(rng)[0].encode()[: rng.choice([20, 80, 10**6, 10**6])])
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.randint(0, 3)] = rng.choice(SCRAPS)
    return bytes(content)


@pytest.mark.parametrize("seed", range(4))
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
@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_one_result_or_our_error_by_either_parser(seed, monkeypatch):
    rng = random.Random(seed)
    files = [damaged_file(rng) for _ in range(100)]
    outcomes = list(map(outcome, files))
    assert any(outcomes)
    assert not all(outcomes)
    monkeypatch.setattr(delimited, "read_regular", lambda *_: None)
    for content, expected in zip(files, outcomes, strict=True):
        assert outcome(content) == expected, content
