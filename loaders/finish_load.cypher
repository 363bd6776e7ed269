// Make a whole load the graph of its name, and abandon the one that was, in one transaction.
// Points and clusters get `graph` only here, so a match on it never sees part of a load, or two.
// $load: its token. $batches: how many it must have. $replace: whether it may displace a graph.
// $most_nodes: past this many in the two loads together, `graph` is left to name_nodes.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished = false AND size(g.batches) = $batches
OPTIONAL MATCH (old:RngGraph {name: g.name, finished: true})
WITH g, old
WHERE old IS NULL OR $replace
WITH g, old, g.n_nodes + coalesce(old.n_nodes, 0) <= $most_nodes AS fits
REMOVE old.finished, g.batches
SET g.finished = true, g.needs_names = CASE WHEN NOT fits THEN true END
WITH g, old, fits
CALL (g, old, fits) {
  UNWIND CASE WHEN fits THEN [[old.load, null], [g.load, g.name]] ELSE [] END AS change
  WITH change[0] AS load, change[1] AS name
  CALL (load) {
    MATCH (n:Point {rng_load: load}) USING INDEX n:Point(rng_load, rng_row)
    WHERE n.rng_row >= 0
    RETURN n
    UNION ALL
    MATCH (n:Cluster {rng_load: load}) USING INDEX n:Cluster(rng_load, rng_row)
    WHERE n.rng_row >= 0
    RETURN n
  }
  SET n.graph = name
}
RETURN properties(g) AS finished, properties(old) AS displaced
