// Store one batch of the graph's edges.
//
// $load           the load's token, which is `load` on its RngGraph node
// $rows           the rng_row of each point that the batch touches, ascending
// $starts, $ends  the two ends of each edge, as positions in $rows
// $properties     a map of properties for each edge
//
// Returns how many were created. Run admit_batch next, in the same transaction.
CYPHER 5
UNWIND $rows AS row
MATCH (p:Point {rng_load: $load, rng_row: row})
USING INDEX p:Point(rng_load, rng_row)
WITH p ORDER BY row
WITH collect(p) AS points
WHERE size(points) = size($rows)
UNWIND range(0, size($starts) - 1) AS i
WITH i, points[$starts[i]] AS a, points[$ends[i]] AS b
CREATE (a)-[edge:RNG]->(b)
SET edge = $properties[i]
RETURN count(*) AS made
