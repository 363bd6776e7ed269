"""What every engine must give. Engines may differ in their MST's edges, and in nothing else."""

import pytest

from tests import samples
from tests.hierarchy import checks
from tests.twins import hierarchy as twin

CASES = [(shape, "euclidean") for shape in samples.SHAPES] + [
    (samples.grid, "manhattan"),
    (samples.small_integers, "chebyshev"),
    (samples.small_integers, "cosine"),
    (samples.piles, "haversine"),
    (samples.missing_rows, "precomputed"),
]


class EngineContract:
    """Subclass it as `Test...` with a fixture `engine`: (graph, mpts) -> hierarchy."""

    @pytest.fixture(params=CASES, ids=lambda case: f"{case[0].__name__}-{case[1]}")
    def hierarchies(self, request, engine):
        """The engine's hierarchy and the twin's mutual reachability matrix, for a few mpts."""
        sample = samples.draw(*request.param, kmax=6)
        return [(engine(sample.graph, mpts), sample.mrd(mpts)) for mpts in sample.some_mpts]

    def test_the_tree_spans_the_usable_rows_at_least_weight(self, hierarchies):
        for hierarchy, mrd in hierarchies:
            checks.assert_minimum_spanning_tree(hierarchy.mst, mrd)

    def test_the_linkage_attaches_missing_rows_last(self, hierarchies):
        for hierarchy, mrd in hierarchies:
            heights = twin.mst_weights(mrd).tolist()
            heights += [float("inf")] * (len(mrd) - 1 - len(heights))
            assert hierarchy.linkage[:, 2].tolist() == heights

    def test_cuts(self, hierarchies):
        for hierarchy, mrd in hierarchies:
            checks.assert_cuts(hierarchy, mrd)

    def test_selected_clusters_and_outlier_scores(self, hierarchies):
        for hierarchy, mrd in hierarchies:
            clusters = twin.condense(mrd, 3)
            for method in ("eom", "leaf"):
                checks.assert_selection(hierarchy.select(3, method), clusters, method=method)
            if clusters:
                checks.assert_outlier_scores(hierarchy.outlier_scores(3), clusters)
