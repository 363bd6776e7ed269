"""Graphs kept as a folder of tables. docs/saved-graphs.md defines the format."""
