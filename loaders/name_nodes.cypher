// Set `graph` on some points and clusters of a finished load, or remove it if the load is not
// finished. This is for loads that are too large for finish_load to do it in one transaction.
// The points' REPRESENTS links appear and disappear with `graph`, as they do there, and so do the
// labels that a refresh writes again.
//
// $load          the load's token, which is `load` on its RngGraph node
// $start, $stop  the range of rng_row
//
// Returns how many nodes were in that range.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH CASE WHEN g.finished THEN g.name END AS name, g.rewrites AS rewrites
CALL () {
  MATCH (n:Point {rng_load: $load}) WHERE $start <= n.rng_row < $stop RETURN n
  UNION ALL
  MATCH (n:Cluster {rng_load: $load}) WHERE $start <= n.rng_row < $stop RETURN n
}
SET n.graph = name
WITH n, name, rewrites
CALL (n, name, rewrites) {
  MATCH (n)-[link:REPRESENTS|RNG_PENDING {rng_load: $load}]->(node)
  WHERE name IS NULL OR link:RNG_PENDING
  FOREACH (_ IN CASE WHEN name IS NULL THEN [] ELSE [1] END |
    CREATE (n)-[shown:REPRESENTS]->(node) SET shown = properties(link)
  )
  FOREACH (key IN rewrites |
    SET node[key] = CASE WHEN name IS NOT NULL THEN n['rng_wrote_nodes_' + key]
      WHEN node[key] = n['rng_wrote_nodes_' + key] THEN null ELSE node[key] END
  )
  DELETE link
}
RETURN count(*) AS found
