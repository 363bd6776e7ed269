// What is the smallest eps at which all the given points share one cluster?
// There is a row for each mpts that is stored.
//
// Parameters
//   graph  the graph's name
//   ids    a list of ids
//
// Example
//   :param {graph: 'airports', ids: ['JFK', 'BOS', 'ORD']}
//   mpts  eps
//   1     47.760
//   2     47.760
//   3     47.760
//   4     48.860
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
UNWIND $ids AS id
MATCH (p:Point {rng_load: g.load, id: id})
WITH g, p.rng_place AS place, p.core AS cores
UNWIND g.mpts AS mpts
WITH g, mpts, min(place[mpts - 1]) AS low, max(place[mpts - 1]) AS high,
     max(cores[mpts - 1]) AS core, count(*) AS found
WHERE found = size($ids)

// The points merge at the largest gap between the first and last of their places in dendrogram
// order. The block of the last place stores that gap. See docs/cypher.md.
MATCH (block:RngBlock {rng_load: g.load, mpts: mpts, start: high - high % 128})
WITH mpts, low, high, core, block.places AS places, block.gaps AS gaps
UNWIND [i IN range(0, size(gaps) - 1) WHERE low < places[i] <= high | gaps[i]] + core AS height
RETURN mpts, max(height) AS eps
ORDER BY mpts;
