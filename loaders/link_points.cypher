// Link a batch of Points to the nodes that they were built from. Safe to repeat.
// $load:  the load's token
// $key:   a property of those nodes
// $links: for each, [the Point's row, the node's elementId, its $key or that list's first entry]
// Neo4j reuses the elementId of a deleted node, so the node must still be the one that was read.
CYPHER 5
UNWIND $links AS link
MATCH (node)
WHERE elementId(node) = link[1]
  AND node.rng_load IS NULL
  AND (link[2] IS NULL OR head([] + node[$key]) = link[2])
MATCH (point:Point {rng_load: $load, rng_row: link[0]})
MERGE (point)-[:REPRESENTS {rng_load: $load}]->(node)
RETURN collect(point.rng_row) AS linked
