// Copy a graph into the memory of Graph Data Science, undirected and weighted for one mpts. The
// copy is called a projection, and its node ids are the points' rows. Free it with gds_drop.
//
// $load        the load's token, which is `load` on its RngGraph node
// $mpts        which `mrd_<m>` property is the weight
// $projection  a name for the copy
//
// Returns `root`, a row that is not missing, for Prim's algorithm to start from.
CYPHER 5
MATCH (a:Point {rng_load: $load})-[edge:RNG]->(b) WHERE a.rng_row IS NOT NULL
WITH min(a.rng_row) AS root, gds.graph.project(
  $projection, a.rng_row, b.rng_row,
  {relationshipProperties: {weight: edge['mrd_' + toString($mpts)]}},
  {undirectedRelationshipTypes: ['*']}
) AS projected
RETURN root, projected.nodeCount AS points
