// The points in a range of rows, as columns.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
CYPHER 5
MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
WHERE $start <= p.rng_row < $stop
WITH p ORDER BY p.rng_row
RETURN collect(p.rng_row) AS rows, collect(p.id) AS ids, collect(p.rng_location) AS locations,
       collect(p.core) AS cores
