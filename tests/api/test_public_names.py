import json
import subprocess
import sys
from pathlib import Path

import pytest

import rnggraph
from tests.api import released

WITHOUT_EXTRAS = """
import inspect, sys
sys.modules.update(sklearn=None, matplotlib=None, neo4j=None)
from rnggraph import *
import rnggraph
inspect.getmembers(rnggraph)
assert callable(dbcv) and callable(explore)
assert not {"plot", "neo4j", "MultiHDBSCAN"} & set(globals())
"""


@pytest.mark.slow
def test_a_star_import_and_help_need_no_optional_package():
    subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], check=True)


@pytest.mark.parametrize("name", ["MultiHDBSCAN", "neo4j", "plot"])
def test_names_that_a_star_import_leaves_out_are_listed(name):
    assert name in dir(rnggraph)
    assert getattr(rnggraph, name).__name__.endswith(name)


def test_every_name_and_parameter_of_the_first_release_still_exists():
    then = json.loads((Path(__file__).parents[1] / "fixtures" / released.INTERFACE).read_text())
    now = released.interface({"page": rnggraph.PageView, "estimate": rnggraph.neo4j.Estimate})
    assert set(then) <= set(now)
    for name, parameters in then.items():
        if parameters is not None:
            # A later version may add parameters, if they have defaults and move no other.
            assert set(parameters) <= set(now[name]), name
            assert all("=" in added for added in set(now[name]) - set(parameters)), name
            by_position = [p for p in parameters if p.startswith("POSITIONAL")]
            assert now[name][: len(by_position)] == by_position, name
