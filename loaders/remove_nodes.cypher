// Delete some nodes of an abandoned load, after its edges have been deleted. A node that has a
// relationship of the user's is kept, and relabelled :RngRemnant.
//
// $load   the load's token, which is `load` on its RngGraph node
// $limit  the most nodes to handle
//
// Repeat until `removed` is 0.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished IS NULL
CALL () {
  MATCH (n:Point {rng_load: $load}) WHERE n.rng_row >= 0 RETURN n LIMIT $limit
  UNION ALL
  MATCH (n:Cluster {rng_load: $load}) WHERE n.rng_row >= 0 RETURN n LIMIT $limit
  UNION ALL
  MATCH (n:RngBlock {rng_load: $load}) WHERE n.rng_row >= 0 RETURN n LIMIT $limit
  UNION ALL
  MATCH (n:RngArchive {rng_load: $load}) WHERE n.rng_row >= 0 RETURN n LIMIT $limit
}
WITH g, n LIMIT $limit
CALL (n) {
  MATCH (n)-[ours {rng_load: $load}]-()
  DELETE ours
}
WITH g, n, EXISTS { (n)--() } AS held
FOREACH (_ IN CASE WHEN held THEN [1] ELSE [] END |
  REMOVE n:Point:Cluster:RngBlock:RngArchive, n.graph, n.rng_load
  SET n:RngRemnant, n.rng_graph = g.name
)
FOREACH (_ IN CASE WHEN held THEN [] ELSE [1] END | DELETE n)
RETURN count(*) AS removed, count(CASE WHEN held THEN 1 END) AS kept
