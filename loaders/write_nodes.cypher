// Store one batch of nodes, and return how many were made.
// $load: the load's token. $batch: this batch's number. $label: Point, Cluster, RngBlock or RngArchive.
// $nodes: a map of properties for each node.
//
// The first SET locks the header. So a batch that is sent twice is stored once, and no batch is
// stored after its load was abandoned.
CYPHER 5
MATCH (g:RngGraph {load: $load})
SET g.touched = datetime()
WITH g
WHERE g.finished = false AND NOT $batch IN g.batches
SET g.batches = g.batches + $batch
WITH g
UNWIND $nodes AS properties
CREATE (n:$($label))
SET n = properties
RETURN count(*) AS made
