"""What pictures of a graph show, worked out with no drawing library.

A `Graph` enters. Labels, colours and two-dimensional coordinates leave, for the matplotlib plots
in `rnggraph.plot` and for the interactive page in `explorer/`. Both therefore show the same
clusters in the same colours. Read in this order:

- clustering.py: which flat clustering is shown, computed once for every mpts.
- colours.py: a colour for each cluster, which it keeps from one mpts to the next.
- projection.py: where each point is drawn.

The explorer is here and not in plot/ because `import rnggraph.plot` must raise an error without
matplotlib, while `rnggraph.explore` works without it.
"""
