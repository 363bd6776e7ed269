// One round of Borůvka's algorithm: each component chooses its lightest edge to another component,
// and the components that those edges join are merged. It writes nothing and needs no plugin.
//
// Ties are broken by (weight, lower row, higher row). Under that total order the MST is unique, and
// the only cycle that a round can make is two components choosing the same edge.
//
// $load       the load's token, which is `load` on its RngGraph node
// $mpts       which `mrd_<m>` property is the weight
// $eps        heavier edges are ignored, which gives the MST's edges up to eps; Infinity for all
// $component  for each row, the row that represents its component; at first range(0, n - 1)
//
// Returns `edges`, each as [weight, row, row], and the next $component. Repeat until `edges` is
// empty. Each round at least halves the number of components that have an edge.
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

// Each component takes the lightest of its points' edges, and its `target` is the component at the
// other end. The null entries keep every row in the list, so that the list can be indexed by row.
UNWIND [[own, offer], [row, null]] AS bid
WITH bid[0] AS row, min(bid[1]) AS edge ORDER BY row
WITH row, edge, CASE
  WHEN edge IS NULL THEN $component[row]
  WHEN $component[edge[1]] = row THEN $component[edge[2]]
  ELSE $component[edge[1]]
END AS target
WITH collect(target) AS target, collect(DISTINCT edge) AS edges

// If two components are each other's target, the lower one becomes a root. Pointer jumping then
// replaces each row's parent (`towards`) by its grandparent, often enough to reach the root.
RETURN edges, reduce(
  towards = [row IN range(0, size(target) - 1) |
    CASE WHEN target[target[row]] = row AND row < target[row] THEN row ELSE target[row] END],
  doubling IN range(0, toInteger(ceil(log(size(edges) + 1) / log(2)))) |
  [next IN towards | towards[next]]
) AS component
