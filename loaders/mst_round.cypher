// One round of Borůvka's algorithm: each component takes its lightest edge to another, and the
// components so joined become one. It writes nothing and needs no plugin.
//
// Ties are broken by (weight, lower row, higher row). Under that total order the tree is unique,
// and the only cycle that a round can make is two components taking the same edge.
//
// $load       the `load` of the graph's RngGraph node
// $mpts       which `mrd_<m>` is the weight
// $eps        heavier edges are left out, which leaves the tree's edges up to eps; Infinity for all
// $component  for each row, one row that stands for its component; at first range(0, n - 1)
//
// Returns `edges`, as [weight, row, row], and the next $component. Repeat until `edges` is empty:
// each round at least halves the components that have an edge.
CYPHER 5
MATCH (a:Point {rng_load: $load}) WHERE a.rng_row IS NOT NULL
WITH a, a.rng_row AS row, $component[a.rng_row] AS own
CALL (a, row, own) {
  MATCH (a)-[edge:RNG]-(b)
  WITH edge, b.rng_row AS other
  WHERE $component[other] <> own
  WITH other, edge['mrd_' + toString($mpts)] AS weight
  WHERE weight <= $eps
  RETURN min([weight] + CASE WHEN row < other THEN [row, other] ELSE [other, row] END) AS offer
}

// A point offers its edge to its component. The empty offer gives every row a place in the list.
UNWIND [[own, offer], [row, null]] AS bid
WITH bid[0] AS row, min(bid[1]) AS edge ORDER BY row
WITH row, edge, CASE
  WHEN edge IS NULL THEN $component[row]
  WHEN $component[edge[1]] = row THEN $component[edge[2]]
  ELSE $component[edge[1]]
END AS target
WITH collect(target) AS target, collect(DISTINCT edge) AS edges

// Of two components that point at each other, the lower becomes the root. Then every pointer
// doubles its reach until it must be at a root.
RETURN edges, reduce(
  towards = [row IN range(0, size(target) - 1) |
    CASE WHEN target[target[row]] = row AND row < target[row] THEN row ELSE target[row] END],
  doubling IN range(0, toInteger(ceil(log(size(edges) + 1) / log(2)))) |
  [next IN towards | towards[next]]
) AS component
