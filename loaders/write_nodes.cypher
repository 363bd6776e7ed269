// Store one batch of nodes, and return how many were made. admit_batch ends the transaction.
// $label: Point, Cluster, RngBlock or RngArchive. $nodes: a map of properties for each node.
CYPHER 5
UNWIND $nodes AS properties
CREATE (n:$($label))
SET n = properties
RETURN count(*) AS made
