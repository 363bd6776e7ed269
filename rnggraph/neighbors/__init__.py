"""The nearest neighbours and core distances of every point.

In: coordinates and a metric, or a matrix of distances.
Out: the *locations* (the distinct points), each one's k nearest, and its core distance for every
mpts up to kmax.

Start with `prepare.py`, which turns the data into a `NeighbourSearch`, and `lists.py`, which
defines that interface. `tree_search.py`, `brute_force.py` and `pairwise_search.py` implement it.
`metrics.py` is the table of metrics, and `pairwise.py` gives blocks of distances under any of them.
`sparse.py` does the same for sparse rows.
"""
