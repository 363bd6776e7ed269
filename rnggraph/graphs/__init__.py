"""The graph that holds a minimum spanning tree (MST) for every mpts up to kmax.

In: a neighbour search over the locations, and kmax.
Out: a `LocationGraph`: the neighbour lists, which give the *k-NN edges*, the core distances, and
the remaining *long edges*.

Start with `rng.py`, the default graph, beside docs/algorithm.md. It finds candidate edges
(`candidates.py`) and tests their lunes (`lune.py`). `core_sg.py` is the smallest graph, and
`wspd.py` is the paper's Algorithm 1. `edges.py` has what all of them share.
"""
