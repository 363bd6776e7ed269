// Store one batch of nodes.
//
// $label  Point, Cluster, RngBlock or RngArchive
// $nodes  a map of properties for each node
//
// Returns how many were created. Run admit_batch next, in the same transaction.
CYPHER 5
UNWIND $nodes AS properties
CREATE (n:$($label))
SET n = properties
RETURN count(*) AS made
