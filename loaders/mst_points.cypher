// What is needed besides the MST to build a hierarchy: each row's location, its core distance and
// any sample weight. It also counts the edges, so that the caller can tell if some were deleted.
//
// $load  the load's token, which is `load` on its RngGraph node
// $mpts  which core distances to return
CYPHER 5
MATCH (p:Point {rng_load: $load}) WHERE p.rng_row IS NOT NULL
WITH p ORDER BY p.rng_row
RETURN collect(p.rng_location) AS location, collect(p.core[$mpts - 1]) AS core,
  collect(p.rng_weight) AS weights, sum(COUNT { (p)-[:RNG]->() }) AS edges
