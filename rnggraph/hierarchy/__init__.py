"""From a graph to clusters: the stages of HDBSCAN* that follow the neighbour search.

The neighbour lists, core distances and edges of a graph enter. Labels, condensed trees, membership
probabilities and outlier scores leave. The stages, in order:

- mst.py: a minimum spanning tree under mutual reachability, for every mpts.
- dendrogram.py: the single-linkage dendrogram of such a tree, and its cut at one eps.
- condense.py: the condensed tree, which keeps the clusters of at least `min_cluster_size` points.
- select.py: a flat clustering from the condensed tree, by excess of mass or by leaves.
- outliers.py: GLOSH outlier scores, and membership probabilities.

Start reading at hierarchy.py, whose `Hierarchy` calls these stages for one mpts. The stages work on
the L locations (the distinct points); labels.py turns their results into results for the n rows.
contents.py defines `Contents`, the arrays behind a `Graph`. labelling.py checks a user's labels.
"""
