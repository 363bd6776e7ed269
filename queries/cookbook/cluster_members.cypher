// Who shares a cluster with the point $a, at $mpts and $eps?
// The point itself is listed. There are no rows if it is noise, or in a component with fewer than
// min_cluster_size points.
MATCH (c:Cluster {mpts: $mpts})<-[:CHILD_OF*0..]-(below:Cluster)
WHERE c.death_eps <= $eps AND $eps < c.birth_eps
WITH DISTINCT c.rng_row AS cluster, below
MATCH (below)<-[i:IN_CLUSTER]-(p:Point) WHERE i.eps <= $eps
WITH cluster, collect(p.id) AS members WHERE $a IN members
UNWIND members AS id
RETURN id ORDER BY id
