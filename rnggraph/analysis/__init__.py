"""Comparing the hierarchies of different mpts, choosing among them, and combining them.

A graph's `Contents` enter: the core distances and the MST of every mpts. Scores, rankings and
labels leave. Each module is behind the public name beside it:

- agreement.py: `Graph.agreement` and `Graph.mpts_ranges`, how alike the results of two mpts are.
- choosing.py: `Graph.choose`, which scores the clusterings that candidates.py lists.
- suggestion.py: `Graph.suggest`, a ranking of the mpts values.
- consensus.py: `Graph.consensus`, one flat clustering made from the clusters of every mpts.
- collapse.py: the warning from those two that one cluster has taken in many others.
- noise.py: `Graph.assign_noise`, the nearest cluster along the graph for each noise point.
- validity.py: `rnggraph.dbcv` and `Graph.validity`, the DBCV index. Its kernels are in density.py.
- tracking.py: `rnggraph.track`, which matches the clusters of two labellings.
- columns.py: the summaries of columns in `Graph.describe`.

Start with selections.py, which computes the flat clustering of every mpts for the others.
"""
