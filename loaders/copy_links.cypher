// Copy the REPRESENTS links of some points of the graph that a load is to replace, to the load's
// points of the same ids. As in link_points, the copies are RNG_PENDING. It is safe to repeat.
//
// $load          the new load's token, which is `load` on its RngGraph node
// $old           the token of the graph that it replaces
// $start, $stop  the range of rng_row in that graph
// $same_ids      whether an id means the same point in both. If not, no link is copied.
//
// Returns how many links were not copied.
CYPHER 5
MATCH (old:Point {rng_load: $old}) USING INDEX old:Point(rng_load, rng_row)
WHERE $start <= old.rng_row < $stop
MATCH (old)-[link:REPRESENTS {rng_load: $old}]->(node)
OPTIONAL MATCH (new:Point {rng_load: $load, id: old.id}) WHERE $same_ids
CALL (new, link, node) {
  WITH * WHERE new IS NOT NULL
  MERGE (new)-[copy:RNG_PENDING]->(node)
  SET copy = link {.*, rng_load: $load}
}
RETURN count(*) - count(new) AS lost
