import pytest

from tests import samples

pytest.register_assert_rewrite(
    "tests.io.export.engine_contract", "tests.hierarchy.checks", "tests.query.contract"
)


@pytest.fixture(scope="module", params=samples.SMALL)
def sample(request):
    """Each shape of small data under each metric."""
    shape, metric, seed = request.param
    return samples.draw(shape, metric, seed=seed)


@pytest.fixture(scope="module", params=samples.LARGE)
def large_sample(request):
    shape, metric, n, d, kmax = request.param
    return samples.draw(shape, metric, n, d, kmax=kmax)
