// Which points are in the same selected cluster as a given point, at one mpts?
// They are in row order, and include the point itself. There are no rows if it is noise.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   mpts   one of the stored values
//
// Example
//   :param {graph: 'airports', a: 'HNL', mpts: 4}
//   id      label
//   'HDH'   4
//   'HI01'  4
//   'HNL'   4
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
MATCH (a:Point {rng_load: g.load, id: $a})
MATCH (c:Cluster {rng_load: g.load, mpts: $mpts, label: a.rng_label[$mpts - 1]})
WITH g, c.label AS label, c.rng_start AS start, coalesce(c.rng_stop, c.rng_start + c.size) AS stop

UNWIND range(start - start % 128, stop - 1, 128) AS first
MATCH (block:RngBlock {rng_load: g.load, mpts: $mpts, start: first})
UNWIND block.rows[CASE WHEN start > first THEN start - first ELSE 0 END..stop - first] AS row
MATCH (p:Point {rng_load: g.load, rng_row: row})
RETURN p.id AS id, label
ORDER BY row;
