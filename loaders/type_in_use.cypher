// Whether the nodes already have relationships of a type that this graph did not write.
//
// $load   the load's token, which is `load` on its RngGraph node
// $graph  the graph's name
// $onto   'points', or 'nodes' for the user's nodes that the points represent
// $type   the relationship type to write
CYPHER 5
MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
WHERE p.rng_row >= 0
UNWIND CASE $onto WHEN 'points' THEN [p]
  ELSE [(p)-[:REPRESENTS {rng_load: $load}]->(own) | own] END AS node
MATCH (node)-[other]-()
WHERE type(other) = $type AND coalesce(other.rng_graph, '') <> $graph
RETURN count(*) > 0 AS taken
