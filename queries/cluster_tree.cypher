// Which clusters of the condensed tree contain a point?
// There is a row for each, from the smallest to the root. `paths` joins the cluster to each of its
// children, so that Neo4j Browser can draw the tree.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   mpts   one of the stored values
//
// Example
//   :param {graph: 'airports', a: 'HNL', mpts: 4}
//   size  selected  paths
//   16    true      ...
//   24    false     ...
//   3376  false     ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true}) WHERE $mpts IN g.mpts
MATCH (a:Point {rng_load: g.load, id: $a})
MATCH (:Cluster {rng_load: g.load, rng_row: a.rng_cluster[$mpts - 1]})-[:CHILD_OF]->*(c)
RETURN c.size AS size, c.selected AS selected,
       COLLECT { MATCH path = (c)<-[:CHILD_OF]-{0,1}() RETURN path } AS paths
ORDER BY size;
