// Which points share a point's cluster at eps, and up to which of the stored mpts?
// They are sorted by descending max_mpts, then by row. The point itself is left out, and so are
// points that never share its cluster.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   eps    a finite distance
//
// Example
//   :param {graph: 'airports', a: 'SEA', eps: 50}
//   id     max_mpts
//   '2S1'  9
//   'BFI'  9
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
MATCH (a:Point {rng_load: g.load, id: $a})
UNWIND [m IN g.mpts WHERE a.core[m - 1] <= $eps] AS mpts
WITH g, a, mpts, a.rng_place[mpts - 1] AS place

// In dendrogram order, a cluster is the range of places between two gaps above eps. The block that
// has the second gap also stores the first. Blocks are read in index order, so the search stops
// at that block. docs/cypher.md explains places, gaps and blocks.
CALL (g, mpts, place) {
  MATCH (block:RngBlock {rng_load: g.load, mpts: mpts}) WHERE block.start > place - 128
  WITH block.places AS places, block.gaps AS gaps ORDER BY block.rng_load, block.mpts, block.start
  WITH [i IN range(0, size(gaps) - 1) WHERE gaps[i] > $eps | places[i]] AS cuts
  WHERE last(cuts) > place
  RETURN [c IN cuts WHERE c <= place][-1] AS start, [c IN cuts WHERE c > place][0] AS stop
  LIMIT 1
}
UNWIND range(start - start % 128, stop - 1, 128) AS first
MATCH (block:RngBlock {rng_load: g.load, mpts: mpts, start: first})
UNWIND block.rows[CASE WHEN start > first THEN start - first ELSE 0 END..stop - first] AS row
WITH g, a, row, max(mpts) AS max_mpts
MATCH (p:Point {rng_load: g.load, rng_row: row}) WHERE p <> a
RETURN p.id AS id, max_mpts
ORDER BY max_mpts DESC, row;
