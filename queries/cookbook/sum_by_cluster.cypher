// How much was spent in each cluster, at $mpts and $eps?
// It reads your own relationships, ()-[:BOUGHT {amount}]->(:Point). Points that are noise, or in a
// component with fewer than min_cluster_size points, are left out.
MATCH (p:Point)-[i:IN_CLUSTER {mpts: $mpts}]->(:Cluster)-[:CHILD_OF*0..]->(c:Cluster)
WHERE i.eps <= $eps AND c.death_eps <= $eps AND $eps < c.birth_eps
MATCH ()-[b:BOUGHT]->(p)
RETURN c.rng_row AS cluster, count(*) AS purchases, sum(b.amount) AS total
ORDER BY total DESC, cluster
