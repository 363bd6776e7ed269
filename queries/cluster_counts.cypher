// How many clusters are there at each eps, for every mpts that is stored?
// A cluster counts if it has at least the min_cluster_size that the graph was written with.
//
// Parameters
//   graph       the graph's name
//   eps_values  a list of finite distances
//
// Example
//   :param {graph: 'airports', eps_values: [25, 50, 100]}
//   mpts  counts
//   1     [47, 57, 13]
//   2     [47, 57, 13]
//   3     [30, 37, 12]
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
UNWIND g.mpts AS mpts
OPTIONAL MATCH (c:Cluster {rng_load: g.load, mpts: mpts}) WHERE c.rng_start >= 0
WITH mpts, collect(c {.birth_eps, .death_eps}) AS lives
RETURN mpts,
       [eps IN $eps_values | size([c IN lives WHERE c.death_eps <= eps < c.birth_eps])] AS counts
ORDER BY mpts;
