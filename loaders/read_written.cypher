// For each point in a range of rows, what write_property last wrote, and what is there now.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
// $onto          'points', or 'nodes' for the user's nodes that the points represent
// $key           the property that was written
// $copy          the point's property that holds a copy of the value
CYPHER 5
MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
WHERE $start <= p.rng_row < $stop
RETURN p[$copy] AS written, CASE $onto WHEN 'points' THEN p[$key]
  ELSE head([(p)-[:REPRESENTS {rng_load: $load}]->(node) | node[$key]]) END AS now
ORDER BY p.rng_row
