import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import rnggraph


@pytest.fixture
def ax():
    return Figure(figsize=(5, 4), dpi=40).subplots()


@pytest.fixture(scope="session", params=["plain", "weighted"])
def graph(request):
    """Five blobs in noise, with nine equal rows, some pairs, and a missing row."""
    random = np.random.default_rng(3)
    centres = np.array([[0, 0], [3.5, 0], [10, 9], [0, 12], [3, 14]]).repeat(40, axis=0)
    X = np.vstack([centres + random.normal(size=(200, 2)), random.uniform(-6, 20, (40, 2))])
    X = np.vstack([X, X[:10], np.full((9, 2), 17.0), [[np.nan, 0]]])
    weight = random.integers(0, 4, len(X)) if request.param == "weighted" else None
    with warnings.catch_warnings(action="ignore", category=rnggraph.DataWarning):
        return rnggraph.build(X, kmax=10, sample_weight=weight)
