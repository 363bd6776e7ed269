// Delete some edges of an abandoned load. An RNG relationship that lacks the load's weights, or
// that ends at a node outside the load, is the user's own and is kept.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row in which the edges start
// $limit         the most edges to delete
//
// Returns how many were deleted. Repeat until that is below $limit.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished IS NULL
WITH 'mrd_' + g.mpts[0] AS weight
MATCH (a:Point {rng_load: $load}) USING INDEX a:Point(rng_load, rng_row)
WHERE $start <= a.rng_row < $stop
MATCH (a)-[edge:RNG]->(b)
WHERE b.rng_load = $load AND edge[weight] IS NOT NULL
WITH edge LIMIT $limit
DELETE edge
RETURN count(*) AS removed
