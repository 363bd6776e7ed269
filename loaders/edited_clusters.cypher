// The clusters of a load to which the user has added a label, a property or a relationship.
//
// $load  the load's token, which is `load` on its RngGraph node
// $keys  the properties that rnggraph gives a cluster, apart from those that start with rng_
CYPHER 5
MATCH (c:Cluster {rng_load: $load}) USING INDEX c:Cluster(rng_load, rng_row)
WHERE c.rng_row >= 0
WITH c, [key IN keys(c) WHERE NOT (key IN $keys OR key STARTS WITH 'rng_')] AS added
WHERE added <> [] OR size(labels(c)) > 1 OR EXISTS { (c)-[r]-() WHERE r.rng_load IS NULL }
RETURN c.rng_row AS row, added
