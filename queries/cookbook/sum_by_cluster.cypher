// How much was spent in each cluster, at $mpts and $eps?
// It reads your own relationships, ()-[:BOUGHT {amount}]->(:Point). Points that are noise, or in a
// component with fewer than min_cluster_size points, are left out.
MATCH (c:Cluster {mpts: $mpts})<-[:CHILD_OF*0..]-(below:Cluster)
WHERE c.death_eps <= $eps AND $eps < c.birth_eps
WITH DISTINCT c.rng_row AS cluster, below
MATCH (below)<-[i:IN_CLUSTER]-(:Point)<-[b:BOUGHT]-() WHERE i.eps <= $eps
RETURN cluster, count(*) AS purchases, sum(b.amount) AS total ORDER BY total DESC, cluster
