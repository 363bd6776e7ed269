"""Cypher with no server, on the embedded database LadybugDB.

A graph and a query enter, and an Arrow table leaves. Start at connection.py, which holds the public
class. It loads the tables of tables.py into the database of engine.py, and cache.py keeps that
database for a saved graph. properties.py makes the properties, for Neo4j too.
"""
