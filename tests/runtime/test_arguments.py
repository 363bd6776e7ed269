"""Numbers as they come out of arrays and tables, ours included, serve as arguments."""

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from tests.samples import blobs

forms = pytest.mark.parametrize("form", [pa.scalar, np.array, lambda x: np.array([x])[0]])


@pytest.fixture(scope="module")
def g():
    return rnggraph.build(blobs(np.random.default_rng(0), 80, 2), 6)


@forms
def test_a_cell_is_the_number_in_it(g, form):
    assert_array_equal(g.hierarchy(form(4)).cut(form(1.5)), g.hierarchy(4).cut(1.5))
    assert_array_equal(g.labels(form(5), form(4)), g.labels(5, 4), strict=True)
    assert g.merge_eps(0, 1, form(4)) == g.merge_eps(0, 1)[3]
    assert_array_equal(g.cluster_counts(form(1.5), 5), g.cluster_counts([1.5], 5), strict=True)


@forms
@pytest.mark.parametrize("wrong", [True, 4.5, "4"])
def test_a_cell_that_holds_no_whole_number_is_refused(g, form, wrong):
    with pytest.raises(rnggraph.InputError, match=f"must be a whole number, not {wrong!r}"):
        g.labels(5, form(wrong))


def test_a_column_is_a_list(g):
    ranked = g.suggest()["mpts"]
    assert_array_equal(g.labels(5, ranked), g.labels(5)[:, ranked.to_numpy() - 1])


def test_a_single_mpts_drops_its_axis_and_a_list_keeps_it(g):
    assert_array_equal(g.labels(5, 4), g.labels(5)[:, 3], strict=True)
    assert_array_equal(g.labels(5, [4]), g.labels(5)[:, 3:4], strict=True)
    assert_array_equal(g.validity(5, 4), g.validity(5)[3], strict=True)
    assert_array_equal(g.validity(5, [4]), g.validity(5)[3:4], strict=True)
