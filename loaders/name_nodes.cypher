// For a load too large to finish in one transaction: give some of its points and clusters `graph`
// if it is finished, or take that off if it is not. Returns how many there were.
// $load: its token. $start, $stop: the range of rng_row.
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
