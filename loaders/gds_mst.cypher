// The minimum spanning tree of a projection, by Prim's algorithm in Graph Data Science.
//
// $projection  as given to gds_project
// $root        as returned by gds_project
//
// Returns `edges`, each as [weight, row, row].
CYPHER 5
CALL gds.spanningTree.stream($projection, {sourceNode: $root, relationshipWeightProperty: 'weight'})
YIELD nodeId, parentId, weight
WHERE nodeId <> parentId // The plugin reports the root as an edge to itself.
RETURN collect([weight, nodeId, parentId]) AS edges
