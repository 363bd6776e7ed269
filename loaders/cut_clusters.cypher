// The clusters at an eps, from the components of the spanning tree's edges up to that eps.
// A point whose core distance is larger is noise, and so is a missing row, even at Infinity.
//
// $load       the `load` of the graph's RngGraph node
// $mpts, $eps the setting
// $component  each row's component, from the last mst_round or from gds_cut
//
// Returns the rows of each cluster, by falling size and then by first row: the order of labels.
CYPHER 5
MATCH (p:Point {rng_load: $load})
WHERE p.rng_row IS NOT NULL AND p.rng_location >= 0 AND p.core[$mpts - 1] <= $eps
WITH $component[p.rng_row] AS component, collect(p.rng_row) AS rows, min(p.rng_row) AS first,
     sum(coalesce(p.rng_weight, 1)) AS points
RETURN rows ORDER BY points DESC, first
