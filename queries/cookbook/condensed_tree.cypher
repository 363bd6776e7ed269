// What is the cluster tree of $mpts?
// `rng_row` identifies a cluster. The root comes first, and has no parent.
MATCH (c:Cluster {mpts: $mpts})
OPTIONAL MATCH (c)-[:CHILD_OF]->(above:Cluster)
RETURN c.rng_row AS cluster, above.rng_row AS parent, c.size AS size,
       c.birth_eps AS birth_eps, c.death_eps AS death_eps, c.label AS label
ORDER BY cluster
