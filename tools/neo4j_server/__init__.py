"""A Neo4j Community server from Maven Central, for `make neo4j` and for the tests.

It needs Java, Maven and the standard library, and nothing else.
"""
