// In one transaction, mark a complete load as finished and abandon the graph that it replaces.
// Points and clusters get their `graph` property only now, so a match on that property never finds
// an unfinished load, or two loads at once. For the same reason, the load's RNG_PENDING links
// become REPRESENTS only now, and those of the graph that it replaces are deleted. After a
// refresh, the labels named in `rewrites` leave the old graph's nodes and reach the new graph's.
//
// $load        the load's token, which is `load` on its RngGraph node
// $batches     how many batches must have been stored
// $replace     whether it may replace a graph of the same name
// $most_nodes  if the two loads together have more nodes, name_nodes must set `graph` afterwards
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
SET g.finished = true, g.needs_names = CASE WHEN NOT fits THEN true END,
  old.rewrites = g.rewrites
WITH g, old, fits
CALL (g, old, fits) {
  UNWIND CASE WHEN fits THEN [[old.load, null], [g.load, g.name]] ELSE [] END AS change
  WITH g.rewrites AS rewrites, change[0] AS load, change[1] AS name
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
  WITH n, name, load, rewrites
  CALL (n, name, load, rewrites) {
    MATCH (n)-[link:REPRESENTS|RNG_PENDING {rng_load: load}]->(node)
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
}
RETURN properties(g) AS finished, properties(old) AS displaced
