// The minimum spanning tree of a projection, by Prim's algorithm in Graph Data Science.
//
// $projection, $root  as in gds_project
//
// Returns `edges`, as [weight, row, row].
CYPHER 5
CALL gds.spanningTree.stream($projection, {sourceNode: $root, relationshipWeightProperty: 'weight'})
YIELD nodeId, parentId, weight
WHERE nodeId <> parentId // The root comes as an edge to itself.
RETURN collect([weight, nodeId, parentId]) AS edges
