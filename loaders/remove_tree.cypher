// Delete some of the relationships that write_tree wrote for a graph, under one type.
//
// $graph  the graph's name
// $onto   'points', or 'nodes' for the user's nodes that the points represent
// $type   their relationship type
// $limit  the most to delete
//
// Repeat until `removed` is 0.
CYPHER 5
MATCH (a)-[edge:$($type) {rng_graph: $graph}]->()
WHERE edge.rng_load IS NOT NULL AND (a.rng_load IS NULL) = ($onto = 'nodes')
WITH edge LIMIT $limit
DELETE edge
RETURN count(*) AS removed
