// Which mpts and min_cluster_size was a graph stored with?
// There are no rows if no finished graph has the name. `load` changes when the graph is replaced.
//
// Parameters
//   graph  the graph's name
//
// Example
//   :param {graph: 'airports'}
//   kmax  min_cluster_size  mpts  load
//   32    5                 ...   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
RETURN g.kmax AS kmax, g.min_cluster_size AS min_cluster_size, g.mpts AS mpts, g.load AS load;
