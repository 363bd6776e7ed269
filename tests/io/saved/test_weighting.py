"""Scaling and weights on disk. Every release must open the fixture: never write it again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph import SavedGraphError
from tests.io.saved.folders import MANIFEST, reseal, rewrite

FIXTURES = Path(__file__).parents[2] / "fixtures"
FIXTURE = FIXTURES / "format-1-scaled-weighted"


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(FIXTURE, tmp_path / "copy"))


def test_the_fixture_gives_its_answers():
    """Its nine points have x of 0, 0, 2, 8, 10, 10, 12, 12, 12; y is 0 in three, and then 100."""
    graph = rnggraph.load(FIXTURE)
    assert graph.coordinates.T.tolist() == [[0, 2, 500, 8, 10, 12], [0, 0, 5, 100, 100, 100]]
    assert graph.sample_weight.tolist() == [2, 1, 0, 1, 2, 3]
    assert graph.scaling == rnggraph.Scaling("robust", [10, 100], [10, 100])
    assert graph.core_distances(3).tolist() == pytest.approx([0.2, 0.2, np.inf, 0.2, 0.2, 0])
    assert graph.merge_eps("a", "f").tolist() == pytest.approx([np.hypot(0.6, 1)] * 3)
    assert graph.hierarchy(3).condense(3).size.tolist()[:3] == [9, 6, 3]
    assert graph.labels(3).T.tolist() == [[1, 1, -1, 0, 0, 0]] * 3


def test_an_earlier_graph_has_neither():
    graph = rnggraph.load(FIXTURES / "format-1")
    assert (graph.scaling, graph.sample_weight) == (None, None)


@pytest.mark.parametrize(
    ("options", "required"),
    [
        ({}, []),
        ({"scale": "standard"}, ["scaling"]),
        ({"sample_weight": [1, 1, 1]}, ["sample_weight"]),
    ],
)
def test_a_graph_requires_only_what_it_uses(copy, options, required):
    graph = rnggraph.build([0.1, 0.7, 3], 2, **options)
    graph.save(copy)
    assert json.loads((copy / MANIFEST).read_text())["requires"] == required
    loaded = rnggraph.load(copy)
    assert loaded.scaling == graph.scaling
    assert np.array_equal(loaded.sample_weight, graph.sample_weight)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "minmax"}, "not a method with 2 centres"),
        ({"centre": [1.0]}, "not a method with 2 centres"),
        ({"centre": [1.0, "2"]}, "not a method with 2 centres"),
        ({"spread": None}, "not a method with 2 centres"),
        ({"spread": [1.0, 0.0]}, "not above 0"),
    ],
)
def test_a_wrong_scaling_is_refused_despite_its_checksum(copy, change, message):
    reseal(copy, scaling=json.loads((copy / MANIFEST).read_text())["scaling"] | change)
    with pytest.raises(SavedGraphError, match=message):
        rnggraph.load(copy)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([3, 1, 0, 1, 2, 3], "multiplicity"),
        ([0, 1, 0, 1, 2, 3], "too small"),
        ([2, 1, -1, 1, 2, 3], "too small"),
        ([2**62] * 6, "too large"),
        (None, "sample_weight"),
    ],
)
def test_wrong_weights_are_refused_despite_their_checksum(copy, weights, message):
    def change(table):
        rest = table.drop_columns("sample_weight")
        return rest.append_column("sample_weight", pa.array(weights)) if weights else rest

    rewrite(copy, "points.parquet", change)
    with pytest.raises(SavedGraphError, match=message):
        rnggraph.load(copy)
