"""Cypher that stores a graph and runs algorithms on it, shipped as `rnggraph.neo4j.loaders`."""
