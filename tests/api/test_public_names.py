import subprocess
import sys

import pytest

import rnggraph

WITHOUT_EXTRAS = """
import inspect, sys
sys.modules.update(sklearn=None, matplotlib=None, neo4j=None)
from rnggraph import *
import rnggraph
inspect.getmembers(rnggraph)
assert callable(dbcv) and callable(explore)
assert not {"plot", "neo4j", "MultiHDBSCAN"} & set(globals())
"""


def test_a_star_import_and_help_need_no_optional_package():
    subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], check=True)


@pytest.mark.parametrize("name", ["MultiHDBSCAN", "neo4j", "plot"])
def test_names_that_a_star_import_leaves_out_are_listed(name):
    assert name in dir(rnggraph)
    assert getattr(rnggraph, name).__name__.endswith(name)
