// Write a batch of the edges of a minimum spanning tree as relationships. It is safe to repeat.
//
// $load   the load's token, which is `load` on its RngGraph node
// $graph  the graph's name
// $onto   'points', or 'nodes' for the user's nodes that the points represent
// $type   the relationship type to write
// $mpts   the tree's mpts
// $edges  a list of [the rng_row of one end, that of the other, the weight]
CYPHER 5
UNWIND $edges AS edge
MATCH (p:Point {rng_load: $load, rng_row: edge[0]}) USING INDEX p:Point(rng_load, rng_row)
MATCH (q:Point {rng_load: $load, rng_row: edge[1]}) USING INDEX q:Point(rng_load, rng_row)
UNWIND CASE $onto WHEN 'points' THEN [p]
  ELSE [(p)-[:REPRESENTS {rng_load: $load}]->(own) | own] END AS a
UNWIND CASE $onto WHEN 'points' THEN [q]
  ELSE [(q)-[:REPRESENTS {rng_load: $load}]->(own) | own] END AS b
FOREACH (_ IN CASE WHEN $type IN [(a)-[old]->(b) | type(old)] THEN [] ELSE [1] END |
  CREATE (a)-[:$($type) {weight: edge[2], mpts: $mpts, rng_graph: $graph, rng_load: $load}]->(b)
)
RETURN count(*) AS written
