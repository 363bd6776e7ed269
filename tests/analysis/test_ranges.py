from itertools import combinations, pairwise

import numpy as np
import pytest

import rnggraph
from rnggraph.analysis.agreement import mpts_ranges
from tests import samples


def agreement_of(places):
    return 1 - np.abs(np.subtract.outer(places, places))


def best_bounds(agreement, least):
    """Of all ways to cut, the one with the fewest ranges, and then the least cost."""
    count, ways = len(agreement), []
    for cuts in (cuts for size in range(count) for cuts in combinations(range(1, count), size)):
        blocks = [agreement[a:b, a:b] for a, b in pairwise([0, *cuts, count])]
        if all(block.min() >= least for block in blocks):
            ways.append((len(cuts), sum((1 - block).sum() / len(block) for block in blocks), cuts))
    return [0, *min(ways)[2], count]


@pytest.mark.parametrize("seed", range(20))
def test_the_ranges_are_the_best_of_all_ways_to_cut(seed):
    agreement = agreement_of(np.random.default_rng(seed).normal(0.02, 0.04, 9).cumsum())
    ranges = mpts_ranges(agreement, 0.9).to_pylist()
    found = [(row["first_mpts"] - 1, row["last_mpts"]) for row in ranges]
    assert found == list(pairwise(best_bounds(agreement, 0.9)))
    for row, (start, stop) in zip(ranges, found, strict=True):
        likeness = agreement[:, start:stop].sum(axis=1)
        assert start < row["representative"] <= stop
        assert likeness[row["representative"] - 1] == pytest.approx(likeness[start:stop].max())
        assert row["agreement"] == agreement[start:stop, start:stop].min()


def test_the_middle_represents_equal_results():
    ranges = mpts_ranges(agreement_of([0, 0, 0, 0, 0, 0.5, 0]), 1)
    assert ranges.to_pydict() == {
        "first_mpts": [1, 6, 7],
        "last_mpts": [5, 6, 7],
        "representative": [3, 6, 7],
        "agreement": [1, 1, 1],
    }


@pytest.mark.parametrize("index", ["hai", "ari"])
def test_a_graph_groups_its_own_agreement(index):
    g = samples.draw(samples.blobs, "euclidean", 150, 2, kmax=16).graph
    ranges = g.mpts_ranges(index, 3, min_agreement=0.99)
    assert len(ranges) > 1
    assert ranges == mpts_ranges(g.agreement(index, 3), 0.99)


def test_one_mpts_is_one_range():
    assert rnggraph.build([[0], [1]], kmax=1).mpts_ranges()["representative"].to_pylist() == [1]


@pytest.mark.parametrize("value", [-0.1, 95, float("nan"), "0.9", True, None])
def test_min_agreement_is_from_0_to_1(value):
    with pytest.raises(rnggraph.InputError, match="min_agreement must be a number from 0 to 1"):
        rnggraph.build([[0], [1]], kmax=1).mpts_ranges(min_agreement=value)
