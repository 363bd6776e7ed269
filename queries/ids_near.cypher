// Which ids sort next to one, which need not be in the graph? Up to three on each side.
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
