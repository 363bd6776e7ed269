// Which pairs of the points $ids share a selected cluster at every mpts from $first to $last?
// Every mpts in that range must have IN_CLUSTER relationships.
MATCH (p:Point)-[i:IN_CLUSTER]->(own:Cluster)
WHERE p.id IN $ids AND $first <= i.mpts AND i.mpts <= $last
WITH DISTINCT p.id AS id, own
MATCH (own)-[:CHILD_OF*0..]->(c:Cluster {selected: true})
WITH c.rng_row AS cluster, collect(id) AS members
UNWIND members AS a
UNWIND members AS b
WITH a, b, count(*) AS shared
WHERE a < b AND shared > $last - $first
RETURN a, b ORDER BY a, b
