// Join one batch of clusters to their parents, and return how many relationships were made.
// admit_batch follows.
// $load: the load's token. $children, $parents: the rng_row of each, side by side.
CYPHER 5
UNWIND range(0, size($children) - 1) AS i
MATCH (child:Cluster {rng_load: $load, rng_row: $children[i]})
USING INDEX child:Cluster(rng_load, rng_row)
MATCH (parent:Cluster {rng_load: $load, rng_row: $parents[i]})
USING INDEX parent:Cluster(rng_load, rng_row)
CREATE (child)-[:CHILD_OF {rng_load: $load}]->(parent)
RETURN count(*) AS made
