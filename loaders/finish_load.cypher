// Make a whole load the graph of its name, and abandon the one that was, in one transaction.
// Points and clusters get `graph` only here, so a match on it never sees part of a load, or two.
// $load: its token. $batches: how many it must have. $replace: whether it may displace a graph.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished = false AND size(g.batches) = $batches
OPTIONAL MATCH (old:RngGraph {name: g.name, finished: true})
WITH g, old
WHERE old IS NULL OR $replace
REMOVE old.finished, g.batches
SET g.finished = true
WITH g, old
CALL (g, old) {
  UNWIND [[old.load, null], [g.load, g.name]] AS change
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
RETURN old.load AS displaced
