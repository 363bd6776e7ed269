// Record that a finished graph now has its indexes, and `graph` on all its points and clusters.
//
// $load  the load's token, which is `load` on its RngGraph node
CYPHER 5
MATCH (g:RngGraph {load: $load})
REMOVE g.needs_indexes, g.needs_names
