// Move the user's labels and properties from some points of a replaced graph to the new points of
// the same ids. Each is removed before it is set, so that a uniqueness constraint on it holds.
//
// $load          the new load's token. plan_move has marked its header.
// $start, $stop  the range of rng_row in the replaced graph
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g WHERE g.finished
MATCH (old:Point {rng_load: g.moves_from}) USING INDEX old:Point(rng_load, rng_row)
WHERE $start <= old.rng_row < $stop
WITH old, [label IN labels(old) WHERE label <> 'Point'] AS labels,
  [key IN g.moves_keys WHERE old[key] IS NOT NULL | {key: key, value: old[key]}] AS added
WHERE labels <> [] OR added <> []
MATCH (new:Point {rng_load: $load, id: old.id})
REMOVE old:$(labels)
FOREACH (property IN added |
  SET old[property.key] = null
  SET new[property.key] = coalesce(new[property.key], property.value)
)
SET new:$(labels)
