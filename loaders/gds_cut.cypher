// The connected components of the MST's edges up to an eps, for cut_clusters. The edges are
// filtered here, because the `threshold` option of gds.wcc would keep the heavy ones instead.
//
// $projection  as given to gds_project
// $root        as returned by gds_project
// $eps         the largest weight to keep
// $forest      a name for the projection of those edges. Free it with gds_drop.
// $n           how many rows the graph has, including missing rows
CYPHER 5
CALL () {
  CALL gds.spanningTree.stream(
    $projection, {sourceNode: $root, relationshipWeightProperty: 'weight'}
  ) YIELD nodeId, parentId, weight
  WHERE weight <= $eps
  RETURN nodeId AS row, parentId AS parent
  UNION ALL
  UNWIND range(0, $n - 1) AS row
  RETURN row, null AS parent
}
WITH gds.graph.project($forest, row, parent) AS forest
CALL gds.wcc.stream(forest.graphName) YIELD nodeId, componentId
WITH componentId ORDER BY nodeId
RETURN collect(componentId) AS component
