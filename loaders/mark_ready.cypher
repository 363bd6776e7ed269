// Record that a finished graph now has its indexes, `graph` on all its points and clusters, and
// what the user had attached to the graph that it replaced.
//
// $load  the load's token, which is `load` on its RngGraph node
CYPHER 5
MATCH (g:RngGraph {load: $load})
REMOVE g.needs_indexes, g.needs_names, g.moves_from, g.moves_keys,
  g.moves_cluster_keys, g.rewrites
