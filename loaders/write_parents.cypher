// Store one batch of CHILD_OF relationships, from clusters to their parents.
//
// $load      the load's token, which is `load` on its RngGraph node
// $children  the rng_row of each cluster
// $parents   the rng_row of each one's parent
//
// Returns how many were created. Run admit_batch next, in the same transaction.
CYPHER 5
UNWIND range(0, size($children) - 1) AS i
MATCH (child:Cluster {rng_load: $load, rng_row: $children[i]})
USING INDEX child:Cluster(rng_load, rng_row)
MATCH (parent:Cluster {rng_load: $load, rng_row: $parents[i]})
USING INDEX parent:Cluster(rng_load, rng_row)
CREATE (child)-[:CHILD_OF {rng_load: $load}]->(parent)
RETURN count(*) AS made
