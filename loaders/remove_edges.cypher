// Delete some edges of an abandoned load, and return how many. Repeat until that is below $limit.
// $load: its token. $start, $stop: the range of rng_row that the edges start in.
// An RNG relationship without our weights, or to another node, is someone else's.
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
