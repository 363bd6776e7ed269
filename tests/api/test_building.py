import subprocess
import sys

import numpy as np
import pytest

import rnggraph
from rnggraph import DataWarning, InputError

POINTS = np.random.default_rng(0).normal(size=(20, 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kmax": 21}, "kmax is 21, but the data has 20 usable rows"),
        ({"kmax": 0}, "kmax is 0, but the data has 20 usable rows"),
        ({"kmax": 2.5}, "kmax must be a whole number, not 2.5"),
        ({"metric": "euclidian"}, "unknown metric 'euclidian' .did you mean 'euclidean'"),
        (
            {"graph": "gabriel"},
            "unknown graph 'gabriel'.*choose one of rng, rng\\*, rng\\*\\*, core",
        ),
        ({"n_jobs": 0}, "n_jobs is 0"),
        ({"metric": "precomputed"}, "20 rows and 2 columns"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rnggraph.build(POINTS, **arguments)


@pytest.mark.parametrize("rows", [0, 1])
def test_too_few_rows_gives_both_numbers(rows):
    with pytest.raises(InputError, match=f"the data has {rows} and kmax is 1"):
        rnggraph.build(POINTS[:rows], kmax=1)


def test_missing_rows_are_counted_in_one_warning_that_points_at_the_caller():
    points = POINTS.copy()
    points[3, 0], points[7, 1] = np.nan, np.inf
    with pytest.warns(DataWarning, match="2 of 20 rows") as caught:
        rnggraph.build(points, kmax=4)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_graph_shares_no_memory_with_its_caller():
    points = POINTS.copy()
    graph = rnggraph.build(points, kmax=4)
    np.testing.assert_array_equal(points, POINTS)
    points[:] = 0
    np.testing.assert_array_equal(graph.coordinates, POINTS)
    for array in (graph.ids, graph.edges, graph.distances, graph.coordinates):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_progress_runs_through_each_stage_to_its_end():
    last = {}
    rnggraph.build(
        POINTS, 4, progress=lambda stage, done, total: last.update({stage: done / total})
    )
    assert last == {"neighbours": 1, "graph": 1, "spanning trees": 1}


@pytest.mark.slow
def test_importing_the_package_loads_nothing_heavy():
    heavy = "{'numba', 'pyarrow', 'igraph', 'networkx', 'neo4j', 'sklearn', 'matplotlib'}"
    code = f"import sys, rnggraph; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_public_name_exists():
    assert [name for name in rnggraph.__all__ if not hasattr(rnggraph, name)] == []
