// Which cluster is every point in at (mpts, eps)?
// Points are in row order. Clusters are numbered from 0, largest first and then by first row.
// Noise is -1.
//
// Parameters
//   graph  the graph's name
//   mpts   one of the stored values
//   eps    a finite distance
//
// Example
//   :param {graph: 'airports', mpts: 4, eps: 50}
//   id     cluster
//   '00M'  6
//   '00R'  -1
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
MATCH (block:RngBlock {rng_load: g.load, mpts: $mpts}) WHERE block.start >= 0
WITH g, block.start AS first, block.rows AS rows, block.places AS places, block.gaps AS gaps
WITH g, first, rows, [i IN range(0, size(gaps) - 1) WHERE gaps[i] > $eps | places[i]] AS cuts

// A point's cluster is identified by where it starts in dendrogram order: at the last gap above eps
// at or before the point's place. docs/cypher.md explains places, gaps and blocks.
UNWIND range(0, size(rows) - 1) AS i
MATCH (p:Point {rng_load: g.load, rng_row: rows[i]})
WITH CASE WHEN p.core[$mpts - 1] <= $eps THEN [c IN cuts WHERE c <= first + i][-1] END AS start,
     collect(p) AS members, sum(coalesce(p.rng_weight, 1)) AS points, min(rows[i]) AS first_row
ORDER BY start IS NULL, points DESC, first_row

WITH collect({members: members, noise: start IS NULL}) AS ranked
UNWIND range(0, size(ranked) - 1) AS rank
WITH ranked[rank].members AS members, CASE WHEN ranked[rank].noise THEN -1 ELSE rank END AS cluster
UNWIND members AS p
RETURN p.id AS id, cluster
ORDER BY p.rng_row;
