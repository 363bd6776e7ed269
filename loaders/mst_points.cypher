// What turns a spanning tree into a hierarchy: each row's location and core distance. Also the
// number of edges, by which a graph that has lost some is noticed.
//
// $load  the `load` of the graph's RngGraph node
// $mpts  whose core distances
CYPHER 5
MATCH (p:Point {rng_load: $load}) WHERE p.rng_row IS NOT NULL
WITH p ORDER BY p.rng_row
RETURN collect(p.rng_location) AS location, collect(p.core[$mpts - 1]) AS core,
  sum(COUNT { (p)-[:RNG]->() }) AS edges
