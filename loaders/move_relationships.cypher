// Move some of the user's relationships from the points of a replaced graph to the new points of
// the same ids, and from its clusters to those that mark_continued has marked. One of type RNG is
// not moved, because it would change the new graph.
//
// $load          the new load's token. Its header's `moves_from` is the old load's.
// $start, $stop  the range of rng_row of the old points, and of the new clusters
// $limit         the most relationships to move
//
// Repeat until `moved` is 0. A relationship between two such nodes is moved one end at a time.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g WHERE g.finished
CALL (g) {
  MATCH (old:Point {rng_load: g.moves_from}) USING INDEX old:Point(rng_load, rng_row)
  WHERE $start <= old.rng_row < $stop
  MATCH (new:Point {rng_load: $load, id: old.id})
  RETURN old, new
  UNION ALL
  MATCH (new:Cluster {rng_load: $load}) USING INDEX new:Cluster(rng_load, rng_row)
  WHERE $start <= new.rng_row < $stop AND new.rng_continues IS NOT NULL
  MATCH (old:Cluster {rng_load: g.moves_from, rng_row: new.rng_continues})
  RETURN old, new
}
MATCH (old)-[theirs:!RNG]-() WHERE theirs.rng_load IS NULL
WITH theirs, old, new LIMIT $limit
WITH theirs, head(collect({old: old, new: new})) AS point
WITH theirs, type(theirs) AS type, properties(theirs) AS properties,
  CASE startNode(theirs) WHEN point.old THEN point.new ELSE startNode(theirs) END AS a,
  CASE endNode(theirs) WHEN point.old THEN point.new ELSE endNode(theirs) END AS b
DELETE theirs
CREATE (a)-[moved:$(type)]->(b)
SET moved = properties
RETURN count(*) AS moved
