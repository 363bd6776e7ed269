// Link a batch of Points to the user's nodes that they were built from. It is safe to repeat.
// The links are RNG_PENDING until the points get `graph`, and then become REPRESENTS.
//
// Neo4j reuses the elementId of a deleted node. So a node is linked only if one of its properties
// still has the value that was read.
//
// $load   the load's token, which is `load` on its RngGraph node
// $key    the name of that property
// $links  a list of [the Point's row, the node's elementId, the value]. For a list property, the
//         value is its first entry. A null value is not checked.
CYPHER 5
UNWIND $links AS link
MATCH (node)
WHERE elementId(node) = link[1]
  AND node.rng_load IS NULL
  AND (link[2] IS NULL OR head([] + node[$key]) = link[2])
MATCH (point:Point {rng_load: $load, rng_row: link[0]})
MERGE (point)-[:RNG_PENDING {rng_load: $load}]->(node)
RETURN collect(point.rng_row) AS linked
