import numpy as np
import pytest

import rnggraph
from tests.view.explorer.screen import new_tab, watched_screen


@pytest.fixture(scope="module")
def tab(browser):
    return new_tab(browser)


@pytest.fixture
def screen(tab, tmp_path):
    with watched_screen(tab, tmp_path) as screen:
        yield screen


@pytest.fixture(scope="session")
def airports(request):
    path = request.config.rootpath / "examples" / "airports.csv"
    return rnggraph.build(
        path, 16, "haversine", columns=["latitude", "longitude"], id_column="iata"
    )


@pytest.fixture(scope="session")
def islands():
    """Lattices of 36, 16 and 9 points and one stray, far enough apart that no dots overlap."""
    sides_and_corners = [(6, (0, 0)), (4, (9, 0)), (3, (18, 0)), (1, (12, 12))]
    lattices = [np.argwhere(np.ones((side, side))) + at for side, at in sides_and_corners]
    return rnggraph.build(np.vstack(lattices), 6)
