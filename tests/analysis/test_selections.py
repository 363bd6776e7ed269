import numpy as np
import pytest

from rnggraph.analysis.selections import group_by_labels


@pytest.mark.parametrize(("count", "labels"), [(1, 1), (1, 5), (4, 3), (9, 40)])
def test_a_group_is_the_locations_that_every_labelling_treats_alike(count, labels):
    rng = np.random.default_rng(count)
    labellings = rng.integers(-1, labels - 1, (count, 200), dtype=np.int32)
    multiplicity = rng.integers(1, 9, 200)
    numbers = {}
    expected = [numbers.setdefault(tuple(column), len(numbers)) for column in labellings.T]

    groups = group_by_labels(list(labellings), multiplicity)

    assert groups.of_location.tolist() == expected
    assert [tuple(column) for column in groups.labels.T] == list(numbers)
    assert groups.size.tolist() == np.bincount(np.repeat(expected, multiplicity)).tolist()
