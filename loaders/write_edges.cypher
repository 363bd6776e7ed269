// Store one batch of the graph's edges, and return how many were made. admit_batch follows.
// $load: the load's token. $rows: the rng_row of each point that the batch touches.
// $starts, $ends: each edge's two ends, as positions in $rows. $properties: a map for each edge.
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
