// Which path joins two points in the minimum spanning tree?
// The first row is a, with its core distance. Each later row has the mutual reachability distance
// of the edge that leads to it. The largest weight is the eps at which the two points merge. There
// are no rows if either point is a missing row.
//
// Parameters
//   graph  the graph's name
//   a      a point's id
//   b      another point's id
//   mpts   one of the stored values
//
// Example
//   :param {graph: 'airports', a: 'JFK', b: 'EWR', mpts: 4}
//   id     weight
//   'JFK'  19.900
//   'LGA'  19.900
//   '6N5'  11.603
//   '6N7'  5.556
//   'JRB'  5.933
//   'EWR'  15.264
CYPHER 5
MATCH (g:RngGraph {name: $graph, finished: true}) WHERE $mpts IN g.mpts
MATCH (a:Point {rng_load: g.load, id: $a})
MATCH (b:Point {rng_load: g.load, id: $b})
WITH a, b, $mpts - 1 AS m
WITH a, m, CASE WHEN a.rng_preorder[m] < b.rng_preorder[m] THEN [a, b] ELSE [b, a] END AS ends
WITH a, m, ends[0] AS early, ends[1] AS late
WHERE early.rng_preorder[m] >= 0

// Among a point's neighbours in the tree, only its parent has a lower preorder number. Climb from
// the later point until the number is at most the earlier point's: that is their lowest common
// ancestor. Then climb to it from the earlier point.
MATCH up = (late)
  ((x)-[r:RNG]-(y) WHERE x.rng_preorder[m] > early.rng_preorder[m]
                     AND $mpts IN r.mst AND y.rng_preorder[m] < x.rng_preorder[m])*
  (top WHERE top.rng_preorder[m] <= early.rng_preorder[m])
WITH a, m, early, up, top.rng_preorder[m] AS meeting
MATCH down = (early)
  ((x)-[r:RNG]-(y) WHERE x.rng_preorder[m] > meeting
                     AND $mpts IN r.mst AND y.rng_preorder[m] < x.rng_preorder[m])*
  (top WHERE top.rng_preorder[m] = meeting)

WITH a, m, CASE a WHEN early THEN [down, up] ELSE [up, down] END AS halves
WITH nodes(halves[0]) + tail(reverse(nodes(halves[1]))) AS points,
     [a.core[m]] + [r IN relationships(halves[0]) + reverse(relationships(halves[1]))
                    | r['mrd_' + $mpts]] AS weights
UNWIND range(0, size(points) - 1) AS step
RETURN points[step].id AS id, weights[step] AS weight
ORDER BY step;
