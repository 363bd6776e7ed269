// For what share of the stored mpts is each point in the same selected cluster as a given point?
// They are sorted by descending share, then by row. The point itself is left out, and so are
// points that never share its cluster.
// Clusters have the min_cluster_size that the graph was written with.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//
// Example
//   :param {graph: 'airports', a: 'HNL'}
//   id      share
//   'HDH'   0.750
//   'HI01'  0.750
//   ...
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true})
MATCH (a:Point {rng_load: g.load, id: $a})
UNWIND g.mpts AS mpts
MATCH (c:Cluster {rng_load: g.load, mpts: mpts, label: a.rng_label[mpts - 1]})
WITH g, a, mpts, c.rng_start AS start, coalesce(c.rng_stop, c.rng_start + c.size) AS stop

UNWIND range(start - start % 128, stop - 1, 128) AS first
MATCH (block:RngBlock {rng_load: g.load, mpts: mpts, start: first})
UNWIND block.rows[CASE WHEN start > first THEN start - first ELSE 0 END..stop - first] AS row
WITH g, a, row, count(*) AS times
MATCH (p:Point {rng_load: g.load, rng_row: row}) WHERE p <> a
RETURN p.id AS id, toFloat(times) / size(g.mpts) AS share
ORDER BY share DESC, row;
