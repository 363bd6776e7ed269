// Copy a graph into the memory of Graph Data Science, undirected and weighted for one mpts.
// Its nodes are the points' rows. Free it with gds_drop.
//
// $load        the `load` of the graph's RngGraph node
// $mpts        which `mrd_<m>` is the weight
// $projection  a name for the copy
//
// Returns `root`, a row that is not missing, for the spanning tree to grow from.
CYPHER 5
MATCH (a:Point {rng_load: $load})-[edge:RNG]->(b) WHERE a.rng_row IS NOT NULL
WITH min(a.rng_row) AS root, gds.graph.project(
  $projection, a.rng_row, b.rng_row,
  {relationshipProperties: {weight: edge['mrd_' + toString($mpts)]}},
  {undirectedRelationshipTypes: ['*']}
) AS projected
RETURN root, projected.nodeCount AS points
