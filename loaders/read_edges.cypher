// The edges that start in a range of rows, as columns.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
// $mpts          any stored mpts. An RNG relationship without that weight is the user's own.
CYPHER 5
MATCH (a:Point {rng_load: $load}) USING INDEX a:Point(rng_load, rng_row)
WHERE $start <= a.rng_row < $stop
MATCH (a)-[edge:RNG]->(b)
WHERE b.rng_load = $load AND edge['mrd_' + $mpts] IS NOT NULL
RETURN collect(a.rng_row) AS starts, collect(b.rng_row) AS ends, collect(edge.distance) AS distances
