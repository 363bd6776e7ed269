// What is the smallest eps at which two points share a cluster?
// There is a row for each pair, with an eps for each mpts in ascending order.
//
// Parameters
//   graph  the graph's name
//   pairs  a list of pairs of ids
//   mpts   a list of mpts, or null for all that are stored
//
// Example
//   :param {graph: 'airports', pairs: [['JFK', 'BOS'], ['JFK', 'LAX']], mpts: [1, 4, 16]}
//   a      b      mpts        eps
//   'JFK'  'BOS'  [1, 4, 16]  [31.279, 37.690, 72.385]
//   'JFK'  'LAX'  [1, 4, 16]  [87.909, 100.622, 166.793]
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
UNWIND $pairs AS pair
MATCH (a:Point {rng_load: g.load, id: pair[0]})
MATCH (b:Point {rng_load: g.load, id: pair[1]})
CALL (g, a, b) {
  UNWIND [[a.rng_place, a.core], [b.rng_place, b.core]] AS point
  UNWIND coalesce($mpts, g.mpts) AS m
  WITH m, min(point[0][m - 1]) AS low, max(point[0][m - 1]) AS high, max(point[1][m - 1]) AS core

  // Two points merge at the largest gap between their places in dendrogram order. The block of the
  // later place stores that gap. docs/cypher.md explains places, gaps and blocks.
  MATCH (block:RngBlock {rng_load: g.load, mpts: m, start: high - high % 128})
  WITH m, low, high, core, block.places AS places, block.gaps AS gaps
  UNWIND [i IN range(0, size(gaps) - 1) WHERE low < places[i] <= high | gaps[i]] + core AS height
  WITH m, max(height) AS merge ORDER BY m
  RETURN collect(m) AS mpts, collect(merge) AS eps
}
RETURN a.id AS a, b.id AS b, mpts, eps;
