"""Cypher that asks a stored graph one question a file, shipped as `rnggraph.neo4j.queries`.

The recipes in cookbook/ also run with no server, on LadybugDB.
"""
