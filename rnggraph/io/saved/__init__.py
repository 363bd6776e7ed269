"""Saving a graph to a folder of Parquet tables, and loading it again.

A graph's `Contents` enter `writing.save`, and leave `reading.read_contents`: start reading at those
two functions. docs/saved-graphs.md defines the format.

- manifest.py: the names of the files, and the JSON file that describes the graph.
- folder.py: replacing the files atomically, so that an interrupted save loses nothing.
- damage.py: checksums, and the errors that report a damaged file.
- structure.py: checks that the arrays are safe for kernels. The Neo4j reader uses them too.
"""
