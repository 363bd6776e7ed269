// Do two points share a cluster at (mpts, eps)?
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   b      another point's id
//   mpts   one of the stored values
//   eps    a finite distance
//
// Example
//   :param {graph: 'airports', a: 'JFK', b: 'BOS', mpts: 4, eps: 50}
//   same_cluster
//   true
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
UNWIND [$a, $b] AS id
MATCH (p:Point {rng_load: g.load, id: id})
WITH g, min(p.rng_place[$mpts - 1]) AS low, max(p.rng_place[$mpts - 1]) AS high,
     max(p.core[$mpts - 1]) AS core, count(p) AS found
WHERE found = 2

// Two core points share a cluster unless a gap between their places in dendrogram order exceeds
// eps. The block of the later place stores the largest such gap. See docs/cypher.md.
MATCH (block:RngBlock {rng_load: g.load, mpts: $mpts, start: high - high % 128})
WITH low, high, core, block.places AS places, block.gaps AS gaps
RETURN core <= $eps
   AND none(i IN range(0, size(gaps) - 1) WHERE low < places[i] <= high AND gaps[i] > $eps)
   AS same_cluster;
