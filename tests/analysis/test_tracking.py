import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rnggraph
from rnggraph import InputError, track
from tests.twins import tracking as twin


def changes(tracked):
    return [tuple(row.values()) for row in tracked.changes.to_pylist()]


@pytest.mark.parametrize("as_id", [int, str])
def test_labellings_in_any_row_order_are_matched_as_the_twin_does(as_id):
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(300):
        before, after = (
            {
                as_id(i): int(-1 if rng.random() < 0.2 else 3 * ((i + rng.integers(3)) // width))
                for i in rng.permutation(30)[: rng.integers(31)]
            }
            for width in rng.integers(1, 15, 2)
        )
        tracked = track(list(before.values()), list(after.values()), before.keys(), after.keys())
        labels = dict(zip(after, tracked.labels, strict=True))
        assert (labels, changes(tracked)) == twin.track(before, after)
        kinds.update(tracked.changes["change"].to_pylist())
    assert kinds == {"born", "ended", "split", "merged"}


def test_each_kind_of_change_is_reported():
    before = [0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, -1, -1]
    after = [0, 0, 3, 3, 3, 2, 2, 2, 2, 2, -1, -1, 1, 1]
    tracked = track(before, after)
    assert tracked.labels.tolist() == [4, 4, 0, 0, 0, 1, 1, 1, 1, 1, -1, -1, 5, 5]
    assert changes(tracked) == [
        ("split", 0, 4, 2),
        ("born", None, 5, 2),
        ("merged", 2, 1, 2),
        ("ended", 3, None, 2),
    ]


def test_one_stray_point_does_not_pass_a_number_on():
    assert track([0, 0, 0, -1, -1], [-1, -1, 0, 0, 0]).labels.tolist() == [-1, -1, 1, 1, 1]


def test_a_number_that_ended_is_not_used_again():
    monday = pickle.loads(pickle.dumps(track([0, 0, 1, 1, -1, -1], [0, 0, -1, -1, -1, -1])))
    tuesday = [0, 0, -1, -1, 1, 1]
    stored = track(monday.labels, tuesday, next_label=monday.next_label)
    for tracked in (track(monday, tuesday), stored):
        assert (tracked.labels.tolist(), tracked.next_label) == ([0, 0, -1, -1, 2, 2], 3)


def test_two_values_of_mpts_keep_the_later_partition():
    g = rnggraph.build(np.random.default_rng(0).random((300, 2)), kmax=8)
    before, after = (g.hierarchy(mpts).select(min_cluster_size=5) for mpts in (3, 8))
    labels, _ = twin.track(dict(enumerate(before.labels)), dict(enumerate(after.labels)))
    tracked = track(before, after)
    assert tracked.labels.tolist() == list(labels.values())
    assert len(set(zip(tracked.labels, after.labels, strict=True))) == len(set(tracked.labels))


@pytest.mark.parametrize("container", [tuple, np.array, pd.Series, pa.array])
@pytest.mark.parametrize("ids", [[8, 7], ["8", "7"], [8.0, 7.0]])
def test_ids_that_are_written_the_same_are_the_same_point(container, ids):
    assert track([4, 5], container([0, 1]), [7, 8], container(ids)).labels.tolist() == [5, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [0]), "before has 2 labels and after has 1; give before_ids"),
        (([0], [0], [1]), "both before_ids and after_ids"),
        (([0], [0], [1, 2], [1]), r"before_ids has the shape \(2,\), but before has 1 labels"),
        (([0], [0, 0, 0], ["a"], ["a", "b", "a"]), "after_ids has 'a' at row positions 0 and 2"),
        (([0, 0], [0], [5, 5], [5]), "before_ids has 5 at row positions 0 and 1"),
        (([0], [0], [None], [1]), "before_ids: an id is text or a whole number, not None"),
        (([0], [np.nan]), "after has nan at row position 0"),
        ((["a"], [0]), "before holds text"),
        (([[0, 1]], [0]), "before has the shape .*choose one of its columns"),
        ((None, [0]), "before is a NoneType"),
        (([2**62], [0]), "too large"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        track(*arguments)
