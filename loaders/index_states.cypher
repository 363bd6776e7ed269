// The indexes that rnggraph created, and whether each is ready for use.
CYPHER 5
SHOW INDEXES YIELD name, state
WHERE name STARTS WITH 'rnggraph_'
RETURN name, state
