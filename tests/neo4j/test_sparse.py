"""Graphs of sparse data in the database."""

import numpy as np
import pytest
from scipy import sparse

import rnggraph
from rnggraph.api.graph import contents_of
from tests.io.saved.folders import everything
from tests.samples import documents


@pytest.mark.filterwarnings("ignore:.* rows have a missing")
@pytest.mark.parametrize("metric", ["cosine", "precomputed"])
def test_it_is_read_back_as_it_was(db, name, metric):
    data = documents("real") if metric == "cosine" else 2 * sparse.eye_array(9, k=2)
    graph = rnggraph.build(data, 3, metric)
    db.write(graph, name)
    read = db.graph(name).read()
    assert contents_of(read).coordinates is None
    np.testing.assert_equal(everything(read), everything(graph))
