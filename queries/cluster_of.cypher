// Which points are in a point's cluster at (mpts, eps)?
// They are in row order, and include the point itself. There are no rows if it is noise.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   mpts   one of the stored values
//   eps    a finite distance
//
// Example
//   :param {graph: 'airports', a: 'SEA', mpts: 16, eps: 100}
//   id
//   '0S9'
//   '1S0'
//   '2S1'
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
MATCH (a:Point {rng_load: g.load, id: $a}) WHERE a.core[$mpts - 1] <= $eps
WITH g, a.rng_place[$mpts - 1] AS place

// In dendrogram order, a cluster is the range of places between two gaps above eps. The block that
// has the second gap also stores the first. Blocks are read in index order, so the search stops
// at that block. docs/cypher.md explains places, gaps and blocks.
CALL (g, place) {
  MATCH (block:RngBlock {rng_load: g.load, mpts: $mpts}) WHERE block.start > place - 128
  WITH block.places AS places, block.gaps AS gaps ORDER BY block.rng_load, block.mpts, block.start
  WITH [i IN range(0, size(gaps) - 1) WHERE gaps[i] > $eps | places[i]] AS cuts
  WHERE last(cuts) > place
  RETURN [c IN cuts WHERE c <= place][-1] AS start, [c IN cuts WHERE c > place][0] AS stop
  LIMIT 1
}
UNWIND range(start - start % 128, stop - 1, 128) AS first
MATCH (block:RngBlock {rng_load: g.load, mpts: $mpts, start: first})
UNWIND block.rows[CASE WHEN start > first THEN start - first ELSE 0 END..stop - first] AS row
MATCH (p:Point {rng_load: g.load, rng_row: row})
RETURN p.id AS id
ORDER BY row;
