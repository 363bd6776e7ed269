// Who shares a cluster with the point $a, at $mpts and $eps?
// The point itself is listed. There are no rows if it is noise, or in a component with fewer than
// min_cluster_size points.
MATCH (a:Point {id: $a})-[i:IN_CLUSTER {mpts: $mpts}]->(:Cluster)-[:CHILD_OF*0..]->(c:Cluster)
WHERE i.eps <= $eps AND c.death_eps <= $eps AND $eps < c.birth_eps
WITH c
MATCH (c)<-[:CHILD_OF*0..]-(:Cluster)<-[j:IN_CLUSTER]-(p:Point)
WHERE j.eps <= $eps
RETURN p.id AS id ORDER BY id
