// Move the user's labels and properties from some points of a replaced graph to the new points of
// the same ids, and from its clusters to those that mark_continued has marked. Each is removed
// before it is set, so that a uniqueness constraint on it holds.
//
// $load          the new load's token. Its header's `moves_from` is the old load's.
// $start, $stop  the range of rng_row of the old points, and of the new clusters
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g WHERE g.finished
CALL (g) {
  MATCH (old:Point {rng_load: g.moves_from}) USING INDEX old:Point(rng_load, rng_row)
  WHERE $start <= old.rng_row < $stop
  MATCH (new:Point {rng_load: $load, id: old.id})
  RETURN old, new, 'Point' AS kind, g.moves_keys AS keys
  UNION ALL
  MATCH (new:Cluster {rng_load: $load}) USING INDEX new:Cluster(rng_load, rng_row)
  WHERE $start <= new.rng_row < $stop AND new.rng_continues IS NOT NULL
  MATCH (old:Cluster {rng_load: g.moves_from, rng_row: new.rng_continues})
  RETURN old, new, 'Cluster' AS kind, g.moves_cluster_keys AS keys
}
WITH old, new, [label IN labels(old) WHERE label <> kind] AS labels,
  [key IN keys WHERE old[key] IS NOT NULL | {key: key, value: old[key]}] AS added
WHERE labels <> [] OR added <> []
REMOVE old:$(labels)
FOREACH (property IN added |
  SET old[property.key] = null
  SET new[property.key] = coalesce(new[property.key], property.value)
)
SET new:$(labels)
