// Which ids come just before and after a given id, in sorted order?
// It gives up to three on each side. The given id need not be in the graph.
//
// Parameters
//   graph  the graph's name
//   a      an id
//
// Example
//   :param {graph: 'airports', a: 'JKF'}
//   before                 after
//   ['JKA', 'JHW', 'JHM']  ['JKJ', 'JKL', 'JLN']
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
RETURN COLLECT {
  MATCH (p:Point {rng_load: g.load}) WHERE p.id < $a
  RETURN p.id ORDER BY p.rng_load DESC, p.id DESC LIMIT 3
} AS before, COLLECT {
  MATCH (p:Point {rng_load: g.load}) WHERE p.id > $a
  RETURN p.id ORDER BY p.rng_load, p.id LIMIT 3
} AS after;
