// Set `graph` on some points and clusters of a finished load, or remove it if the load is not
// finished. This is for loads that are too large for finish_load to do it in one transaction.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
//
// Returns how many nodes were in that range.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH CASE WHEN g.finished THEN g.name END AS name
CALL () {
  MATCH (n:Point {rng_load: $load}) WHERE $start <= n.rng_row < $stop RETURN n
  UNION ALL
  MATCH (n:Cluster {rng_load: $load}) WHERE $start <= n.rng_row < $stop RETURN n
}
SET n.graph = name
RETURN count(*) AS found
