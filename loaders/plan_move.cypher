// Record in a load's header what is to be moved to its points once it has finished.
//
// $load  the load's token, which is `load` on its RngGraph node
// $old   the token of the graph that it replaces
// $keys  the properties that the user added to that graph's points
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.moves_from = $old, g.moves_keys = $keys
