import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rnggraph
from tests import samples


@pytest.mark.parametrize("scale", ["standard", "robust"])
def test_saved_weights_and_scaling_give_the_analyses_of_the_repeated_rows(tmp_path, scale):
    random = np.random.default_rng(0)
    X, weights = samples.blobs(random, 90, 2) * [1, 1000], random.integers(4, size=90)
    rnggraph.build(X, 10, scale=scale, sample_weight=weights).save(tmp_path / "graph")
    loaded = rnggraph.load(tmp_path / "graph")
    plain = rnggraph.build(loaded.scaling.apply(X.repeat(weights, axis=0)), 10)

    assert loaded.suggest(8) == plain.suggest(8)
    assert_allclose(loaded.validity(8), plain.validity(8))
    for index in ("hai", "ari"):
        assert plain.agreement(index, 8).min() < 1
        assert_allclose(loaded.agreement(index, 8), plain.agreement(index, 8))
    found, expected = loaded.consensus(8), plain.consensus(8)
    assert expected.labels.max() > 0
    assert_array_equal(found.labels.repeat(weights), expected.labels)
    assert_array_equal(found.confidence.repeat(weights), expected.confidence)
    assert set(found.labels[weights == 0]) == {-1}
