"""How alike the results of every two mpts are."""

from rnggraph.analysis.hierarchy_index import hierarchy_matrix
from rnggraph.analysis.rand_index import rand_matrix
from rnggraph.analysis.selections import selected_cells
from rnggraph.arguments import check_min_cluster_size, one_of
from rnggraph.arrays import Floats
from rnggraph.contents import Contents
from rnggraph.threads import Workers

INDEXES = ("hai", "ari")


def agreement(contents: Contents, index: str, min_cluster_size: int, workers: Workers) -> Floats:
    """(kmax, kmax) the agreement of whole hierarchies ("hai") or of selected clusters ("ari")."""
    smallest = check_min_cluster_size(min_cluster_size)
    if one_of("index", index, INDEXES) == "hai":
        return hierarchy_matrix(contents, workers)
    cells = selected_cells(contents, smallest, workers)
    return rand_matrix(cells.labels, cells.size, workers)
