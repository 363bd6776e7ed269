// For each point in a range of rows, its id and the user's node that it represents.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
//
// `element` is null if the node has been deleted.
CYPHER 5
MATCH (p:Point {rng_load: $load}) USING INDEX p:Point(rng_load, rng_row)
WHERE $start <= p.rng_row < $stop
RETURN p.id AS id, head([(p)-[:REPRESENTS {rng_load: $load}]->(node) | elementId(node)]) AS element
ORDER BY p.rng_row
