// Does the server have Graph Data Science?
CYPHER 5
SHOW PROCEDURES YIELD name WHERE name = 'gds.spanningTree.stream'
RETURN count(*) > 0 AS installed
