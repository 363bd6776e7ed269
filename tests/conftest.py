import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests import samples
from tools.browser import NoBrowserError, find_chromium, headless_browser

pytest.register_assert_rewrite(
    "tests.cypher.recipes",
    "tests.io.export.engine_contract",
    "tests.hierarchy.checks",
    "tests.query.contract",
)

NOBODY = 65534


def pytest_ignore_collect(collection_path):
    """Keep `--doctest-modules` from importing the scripts and shared code in this folder."""
    if collection_path.suffix == ".py" and not collection_path.name.startswith("test_"):
        return True
    return None


@pytest.fixture(scope="module", params=samples.SMALL)
def sample(request):
    """Each shape of small data under each metric."""
    shape, metric, seed = request.param
    return samples.draw(shape, metric, seed=seed)


@pytest.fixture(scope="module", params=samples.LARGE)
def large_sample(request):
    shape, metric, n, d, kmax = request.param
    return samples.draw(shape, metric, n, d, kmax=kmax)


@pytest.fixture(scope="session")
def chromium():
    """The path of a Chromium that starts. For the session, so an installation is tried once."""
    try:
        return find_chromium()
    except NoBrowserError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def browser(chromium):
    """Not for the session: while Playwright runs, no other test could start an event loop."""
    with headless_browser(chromium) as browser:
        yield browser


@pytest.fixture
def unprivileged_folder():
    """An empty folder. Root ignores file permissions, so it runs the test as the user nobody."""
    with ExitStack() as afterwards:
        if os.geteuid() == 0:
            try:
                os.setresuid(NOBODY, NOBODY, 0)
            except (AttributeError, OSError):
                pytest.skip("root may write anywhere, and cannot change its user here")
            afterwards.callback(os.setresuid, 0, 0, 0)
        # Not under tmp_path, which only the user who started the tests may enter.
        yield Path(afterwards.enter_context(tempfile.TemporaryDirectory()))
