// Write a value for each of a batch of points. It is safe to repeat.
//
// $load   the load's token, which is `load` on its RngGraph node
// $onto   'points', or 'nodes' for the user's nodes that the points represent
// $key    the property to write
// $copy   the point's property that gets a copy of the value
// $start  the rng_row of the first point
// $values a number for each point, or null to remove its property
CYPHER 5
UNWIND range(0, size($values) - 1) AS i
MATCH (p:Point {rng_load: $load, rng_row: $start + i}) USING INDEX p:Point(rng_load, rng_row)
UNWIND CASE $onto WHEN 'points' THEN [p]
  ELSE [(p)-[:REPRESENTS {rng_load: $load}]->(own) | own] END AS node
SET node[$key] = $values[i], p[$copy] = $values[i]
RETURN count(*) AS written
