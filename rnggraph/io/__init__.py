"""Input and output: everything that moves data between the package and files or other libraries.

- read/: arrays, data frames and files enter, and the points to cluster leave. It is the first stage
  of the pipeline.
- write/: writes tables of results, such as labels, to files.
- saved/: saves a graph as a folder, and loads it again.
- export/: converts a graph for other software, such as NetworkX, igraph and Gephi.

This module imports none of them, so that each can be loaded alone. Start with read/reading.py.
"""
