// Note that a graph from the bulk importer now has its indexes.
// $load: its token.
CYPHER 5
MATCH (g:RngGraph {load: $load})
REMOVE g.needs_indexes
