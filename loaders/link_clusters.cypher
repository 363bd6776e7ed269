// Link a batch of points to the last cluster that holds each, for one mpts. It is safe to repeat.
//
// $load  the load's token, which is `load` on its RngGraph node
// $mpts  a stored mpts
// $rows  the rng_row of each point
// $eps   the eps at which each leaves that cluster
//
// Returns how many of the points have their link, which is 0 if the load was abandoned.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished IS NOT NULL
UNWIND range(0, size($rows) - 1) AS i
MATCH (p:Point {rng_load: $load, rng_row: $rows[i]}) USING INDEX p:Point(rng_load, rng_row)
CALL (p) {
  MATCH (c:Cluster {rng_load: $load, rng_row: p.rng_cluster[$mpts - 1]})
  USING INDEX c:Cluster(rng_load, rng_row)
  RETURN c
}
MERGE (p)-[link:IN_CLUSTER {rng_load: $load}]->(c)
SET link.mpts = $mpts, link.eps = $eps[i]
RETURN count(*) AS linked
