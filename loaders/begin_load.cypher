// Begin a load. A constraint refuses it while another of that name is unfinished.
// $header: the graph's settings, with its `name` and a new token, `load`.
CYPHER 5
MERGE (g:RngGraph {load: $header.load})
ON CREATE SET g += $header, g.finished = false, g.batches = []
