// Record on some clusters of a load which cluster of the graph that it replaces each continues.
//
// $load   the load's token, which is `load` on its RngGraph node
// $pairs  a list of [the rng_row of the old cluster, that of the new one]
CYPHER 5
UNWIND $pairs AS pair
MATCH (c:Cluster {rng_load: $load, rng_row: pair[1]}) USING INDEX c:Cluster(rng_load, rng_row)
SET c.rng_continues = pair[0]
