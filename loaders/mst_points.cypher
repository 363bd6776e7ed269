// What turns a spanning tree into a hierarchy: each row's location and core distance, and its
// weight if the graph has them. Also the number of edges, by which the loss of some is noticed.
//
// $load  the `load` of the graph's RngGraph node
// $mpts  whose core distances
CYPHER 5
MATCH (p:Point {rng_load: $load}) WHERE p.rng_row IS NOT NULL
WITH p ORDER BY p.rng_row
RETURN collect(p.rng_location) AS location, collect(p.core[$mpts - 1]) AS core,
  collect(p.rng_weight) AS weights, sum(COUNT { (p)-[:RNG]->() }) AS edges
