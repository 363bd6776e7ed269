// Count the nodes on which write_property would change a value that it did not write.
//
// $load   the load's token, which is `load` on its RngGraph node
// $onto   'points', or 'nodes' for the user's nodes that the points represent
// $key    the property to write
// $copy   the point's property that holds a copy of the value that was last written
CYPHER 5
MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
WHERE p.rng_row >= 0
UNWIND CASE $onto WHEN 'points' THEN [p]
  ELSE [(p)-[:REPRESENTS {rng_load: $load}]->(own) | own] END AS node
WITH node[$key] AS value, p[$copy] AS copy
WHERE value IS NOT NULL AND (copy IS NULL OR value <> copy)
RETURN count(*) AS taken
