// Which of the given ids are in the graph?
//
// Parameters
//   graph  the graph's name
//   ids    a list of ids
//
// Example
//   :param {graph: 'airports', ids: ['JFK', 'JKF', 'BOS']}
//   known
//   ['JFK', 'BOS']
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
UNWIND $ids AS id
MATCH (:Point {rng_load: g.load, id: id})
RETURN collect(id) AS known;
