// The clusters at an eps, given the connected components of the MST's edges up to that eps. A point
// whose core distance exceeds eps is noise. So is a missing row, even if eps is Infinity.
//
// $load       the load's token, which is `load` on its RngGraph node
// $mpts       which core distances to use
// $eps        the distance at which to cut
// $component  each row's component, from the last mst_round or from gds_cut
//
// Returns the rows of each cluster, in the order of the labels: largest first, then by first row.
CYPHER 5
MATCH (p:Point {rng_load: $load})
WHERE p.rng_row IS NOT NULL AND p.rng_location >= 0 AND p.core[$mpts - 1] <= $eps
WITH $component[p.rng_row] AS component, collect(p.rng_row) AS rows, min(p.rng_row) AS first,
     sum(coalesce(p.rng_weight, 1)) AS points
RETURN rows ORDER BY points DESC, first
