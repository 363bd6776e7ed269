"""Exporting a graph to igraph, NetworkX, an Arrow table or a GraphML file.

A `Graph` and a list of mpts enter. A copy leaves, with the core distances and mutual reachability
distances of those mpts. Start reading at tables.py, which defines the columns that all the exports
share, and is itself the export to Arrow. igraph.py and networkx.py each import their library, which
is slow to load, so they are separate modules that are imported on first use.
"""
