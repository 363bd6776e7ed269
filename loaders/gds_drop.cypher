// Free a projection's memory, if it exists.
//
// $projection  its name
CYPHER 5
CALL gds.graph.drop($projection, false) YIELD graphName
RETURN graphName
