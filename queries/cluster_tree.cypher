// What does the cluster tree look like around a point? As paths, for Browser to draw.
// Each cluster that holds the point, from the smallest to the root, with a path from each child.
//
// Parameters
//   graph  the graph's name
//   a      an id
//   mpts   one that is stored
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
