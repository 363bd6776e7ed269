// Whether any point of a load is linked to a node of the user's.
//
// $load   the load's token, which is `load` on its RngGraph node
CYPHER 5
RETURN EXISTS {
  MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
  WHERE p.rng_row >= 0 AND EXISTS { (p)-[:REPRESENTS {rng_load: $load}]->() }
} AS found
